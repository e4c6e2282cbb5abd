"""A small builder of ONNX graphs, in float64 throughout."""

from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from myoctl.base.arrays import Floats


class Graph:
    """Each method adds nodes, and gives the name of their result. Arrays become constants."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.tensors: list[onnx.TensorProto] = []

    def constant(self, value: Any, name: str = "") -> str:
        name = name or f"constant{len(self.tensors)}"
        self.tensors.append(numpy_helper.from_array(np.array(value, order="C"), name))
        return name

    def add(self, operator: str, *inputs: Any, name: str = "", **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self.constant(each) for each in inputs]
        name = name or f"value{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [name], **attributes))
        return name

    def affine(self, rows: str, weights: Floats, biases: Floats) -> str:
        return self.add("Gemm", rows, weights.astype(np.float64), biases.astype(np.float64))

    def squared_distances(self, rows: str, anchors: Floats) -> str:
        """(n, d) rows -> (n, anchors)."""
        norms = self.add("ReduceSumSquare", rows, axes=[1])
        return self.add("Add", norms, self.affine(rows, -2 * anchors.T, (anchors**2).sum(axis=1)))

    def gaussian_kernel(self, rows: str, anchors: Floats, gamma: float) -> str:
        return self.add(
            "Exp", self.add("Mul", self.squared_distances(rows, anchors), -float(gamma))
        )

    def nearest(self, rows: str, anchors: Floats, count: int) -> tuple[str, str]:
        """The squared distances to the nearest anchors, and their indices: each (n, count)."""
        inputs = [self.squared_distances(rows, anchors), self.constant([count])]
        distances, indices = f"distances{len(self.nodes)}", f"indices{len(self.nodes)}"
        self.nodes.append(helper.make_node("TopK", inputs, [distances, indices], largest=0))
        return distances, indices

    def reduce_groups(self, operator: str, rows: str, groups: int, size: int) -> str:
        """(n, groups × size) -> (n, groups)."""
        grouped = self.add("Reshape", rows, [-1, groups, size])
        return self.add(operator, grouped, axes=[2], keepdims=0)
