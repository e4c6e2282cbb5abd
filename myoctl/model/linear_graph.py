"""A linear model's graph, read and run without onnxruntime, which would cost a daemon 30 MB.

Only the very graph that training writes is taken. Any other file is onnxruntime's to run or refuse.
The numbers of the fields are those of `onnx.proto`.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from myoctl.base.arrays import Floats

# Inputs, output and operator of each node.
NODES = [
    "features centre value0 Sub",
    "value0 scale value1 Div",
    "value1 projection projected MatMul",
    "projected lda_weights lda_biases scores Gemm",
    "stored_means class_means Identity",
    "stored_covariance covariance Identity",
]
MODEL_GRAPH, MODEL_PROPERTIES, GRAPH_NODES, GRAPH_TENSORS = 7, 14, 1, 5
NODE_FIELDS = [1, 2, 4]  # and so no attribute
TENSOR_SHAPE, TENSOR_TYPE, TENSOR_NAME, TENSOR_BYTES, DOUBLE = 1, 2, 8, 9, 11
NUMBER, BYTES = 0, 2  # the two wire types in such a file
MOST_FIELDS = 1000  # of one message, so that a large file of another kind is soon given up


class LinearGraph:
    def __init__(self, data: bytes) -> None:
        """Raises `ValueError` unless the file holds that graph."""
        try:
            model = _fields(memoryview(data))
            (graph,) = map(_fields, model[MODEL_GRAPH])
            if [_spelled(_fields(node)) for node in graph[GRAPH_NODES]] != NODES:
                raise ValueError("another graph")
            entries = map(_fields, model[MODEL_PROPERTIES])
            self.properties = {_text(each[1][0]): _text(each[2][0]) for each in entries}
            tensors = dict(_tensor(_fields(each)) for each in graph[GRAPH_TENSORS])
            self._centre, self._scale = tensors["centre"], tensors["scale"]
            self._projection = tensors["projection"]
            self._weights, self._biases = tensors["lda_weights"], tensors["lda_biases"]
            self._statistics = [tensors["stored_means"], tensors["stored_covariance"]]
        except (LookupError, TypeError, OverflowError):
            raise ValueError("cut short, or another kind of file") from None

    def statistics(self, width: int) -> list[Floats]:
        return self._statistics

    @np.errstate(all="ignore")  # the caller looks for overflow
    def run(self, features: Floats) -> list[Floats]:
        projected = (features - self._centre) / self._scale @ self._projection
        return [projected, projected @ self._weights + self._biases]


def _fields(message: memoryview) -> dict[int, list[Any]]:
    """A Protocol Buffers message: the values of each field, as numbers or as views of bytes."""
    fields, at = defaultdict[int, list[Any]](list), 0
    for _ in range(MOST_FIELDS):
        if at == len(message):
            return fields
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key & 7 == NUMBER:
            fields[key >> 3].append(value)
        elif key & 7 == BYTES and at + value <= len(message):
            fields[key >> 3].append(message[at : at + value])
            at += value
        else:
            break
    raise ValueError("not a message of a linear model")


def _varint(message: memoryview, start: int) -> tuple[int, int]:
    """The number that starts here, and where it ends."""
    value = 0
    for count, byte in enumerate(message[start : start + 10]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return value, start + count + 1
    raise ValueError("a number without an end")


def _text(value: memoryview) -> str:
    return str(value, "utf-8")


def _spelled(node: dict[int, list[Any]]) -> str:
    if sorted(node) != NODE_FIELDS:
        raise ValueError("another node")
    return " ".join(_text(value) for field in NODE_FIELDS for value in node[field])


def _tensor(tensor: dict[int, list[Any]]) -> tuple[str, Floats]:
    if tensor[TENSOR_TYPE] != [DOUBLE]:
        raise ValueError("another type")
    values = np.frombuffer(tensor[TENSOR_BYTES][0], "<f8").reshape(tensor[TENSOR_SHAPE])
    return _text(tensor[TENSOR_NAME][0]), values.astype(np.float64)  # a copy, and so aligned
