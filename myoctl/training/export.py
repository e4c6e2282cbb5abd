"""Freezing a fitted model into one ONNX file."""

import hashlib

import msgspec
import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from myoctl import __version__
from myoctl.base.arrays import Floats
from myoctl.model.file import BLANK_CHECKSUM, CHECKSUM_KEY, INPUT, FrozenModel, rewhitening
from myoctl.model.metadata import KEY, Metadata
from myoctl.model.needs import needs_of
from myoctl.training.fitting import Fitted, General, Linear, lda
from myoctl.training.graph import Graph
from myoctl.training.plugged import affine_map

OPSET, IR_VERSION = 17, 8  # old enough for the onnxruntime on any board


def export(fitted: Fitted, metadata: Metadata) -> bytes:
    needs = needs_of(metadata.recipe.features.names, metadata.framing, metadata.levels)
    metadata = msgspec.structs.replace(metadata, plugins=needs)
    graph = Graph()
    centred = graph.add("Sub", INPUT, graph.constant(fitted.centre, "centre"))
    scaled = graph.add("Div", centred, graph.constant(fitted.scale, "scale"))
    if isinstance(fitted, Linear):
        graph.add(
            "MatMul", scaled, graph.constant(fitted.projection, "projection"), name="projected"
        )
        whitening = np.eye(fitted.projection.shape[1])
        if metadata.updated_from:
            whitening = rewhitening(fitted.projection / fitted.scale[:, None], fitted.covariance)
        weights, biases = lda(fitted.project(fitted.means) @ whitening)
        weights = whitening @ weights
        constants = graph.constant(weights, "lda_weights"), graph.constant(biases, "lda_biases")
        graph.add("Gemm", "projected", *constants, name="scores")
    else:
        graph.add("Identity", _project(graph, scaled, fitted), name="projected")
        graph.add("Identity", fitted.head.build(graph, "projected"), name="scores")
        metadata = msgspec.structs.replace(metadata, linear=False)
    # As outputs, these can be fetched through any runtime, with no ONNX parser.
    graph.add("Identity", graph.constant(fitted.means, "stored_means"), name="class_means")
    graph.add("Identity", graph.constant(fitted.covariance, "stored_covariance"), name="covariance")

    classes, width = fitted.means.shape
    outputs = [
        _matrix("projected", "rows", fitted.project(fitted.means).shape[1]),
        _matrix("scores", "rows", classes),
        _matrix("class_means", classes, width),
        _matrix("covariance", width, width),
    ]
    model = helper.make_model(
        helper.make_graph(
            graph.nodes, "myoctl", [_matrix(INPUT, "rows", width)], outputs, graph.tensors
        ),
        producer_name="myoctl",
        producer_version=__version__,
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
    )
    return _seal(model, metadata)


def _project(graph: Graph, rows: str, fitted: General) -> str:
    fit = fitted.transformer
    if fit.form == "affine":
        return graph.affine(rows, *affine_map(fit.transform, len(fitted.centre)))
    if fit.form == "kernel":
        kernel = graph.gaussian_kernel(rows, fit.anchors_, fit.gamma_)
        return graph.affine(kernel, fit.dual_, np.asarray(fit.offset_))
    distances, indices = graph.nearest(rows, fit.anchors_, int(fit.n_neighbors_))
    weights = graph.add("Softmax", graph.add("Mul", distances, -float(fit.gamma_)))
    neighbours = graph.add("Gather", fit.embedding_, indices)
    blended = graph.add("MatMul", graph.add("Unsqueeze", weights, [1]), neighbours)
    return graph.add("Squeeze", blended, [1])


def with_new_classes(
    model: FrozenModel, means: Floats, covariance: Floats, metadata: Metadata
) -> bytes:
    """The same scaling and projection, with other class Gaussians behind them."""
    graph = onnx.load_from_string(model.data).graph
    tensors = {tensor.name: numpy_helper.to_array(tensor) for tensor in graph.initializer}
    frozen = {name: tensors[name] for name in ("centre", "scale", "projection")}
    return export(Linear(means, covariance, **frozen), metadata)


def _seal(model: onnx.ModelProto, metadata: Metadata) -> bytes:
    """The file's bytes, with its metadata and checksum."""
    properties = {KEY: msgspec.json.encode(metadata).decode(), CHECKSUM_KEY: BLANK_CHECKSUM}
    helper.set_model_props(model, properties)
    properties[CHECKSUM_KEY] = hashlib.sha256(model.SerializeToString()).hexdigest()
    helper.set_model_props(model, properties)
    onnx.checker.check_model(model, full_check=True)
    data: bytes = model.SerializeToString()
    return data


def _matrix(name: str, *shape: int | str) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.DOUBLE, shape)
