"""Freezing a fitted model into one ONNX file."""

import hashlib

import msgspec
import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from myoctl import __version__
from myoctl.arrays import Floats
from myoctl.model.file import BLANK_CHECKSUM, CHECKSUM_KEY, INPUT, Model
from myoctl.model.metadata import KEY, Metadata
from myoctl.training.fitting import Fitted, lda

OPSET, IR_VERSION = 17, 8  # old enough for the onnxruntime on any board


def export(fitted: Fitted, metadata: Metadata) -> bytes:
    weights, biases = lda(fitted.project(fitted.means))
    tensors = {
        "centre": fitted.centre,
        "scale": fitted.scale,
        "projection": fitted.projection,
        "lda_weights": weights,
        "lda_biases": biases,
        "stored_means": fitted.means,
        "stored_covariance": fitted.covariance,
    }
    nodes = [
        helper.make_node("Sub", [INPUT, "centre"], ["centred"]),
        helper.make_node("Div", ["centred", "scale"], ["scaled"]),
        helper.make_node("MatMul", ["scaled", "projection"], ["projected"]),
        helper.make_node("Gemm", ["projected", "lda_weights", "lda_biases"], ["scores"]),
        # As outputs, these reach the daemon through onnxruntime, with no ONNX parser.
        helper.make_node("Identity", ["stored_means"], ["class_means"]),
        helper.make_node("Identity", ["stored_covariance"], ["covariance"]),
    ]
    width, dimensions = fitted.projection.shape
    graph = helper.make_graph(
        nodes,
        "myoctl",
        [_matrix(INPUT, "rows", width)],
        [
            _matrix("projected", "rows", dimensions),
            _matrix("scores", "rows", len(biases)),
            _matrix("class_means", *fitted.means.shape),
            _matrix("covariance", width, width),
        ],
        [numpy_helper.from_array(np.ascontiguousarray(v), name) for name, v in tensors.items()],
    )
    model = helper.make_model(
        graph,
        producer_name="myoctl",
        producer_version=__version__,
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
    )
    return _seal(model, metadata)


def with_new_means(model: Model, means: Floats, metadata: Metadata) -> bytes:
    """The same scaling, projection and covariance, with other class means behind them."""
    graph = onnx.load_from_string(model.data).graph
    tensors = {tensor.name: numpy_helper.to_array(tensor) for tensor in graph.initializer}
    frozen = {name: tensors[name] for name in ("centre", "scale", "projection")}
    return export(Fitted(means, model.covariance, **frozen), metadata)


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
