"""Writes a trained network as ONNX, with its convolutions in 8-bit integers."""

import logging
import math
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import onnx
import torch
from onnxruntime import quantization
from torch import nn

from sigindex_plugins.networks.runtime import Inputs

IN_INTEGERS = ["Conv", "Add", "Relu", "Clip", "MaxPool", "Reshape", "Expand", "Transpose"]


class Examples(quantization.CalibrationDataReader):
    def __init__(self, batches: Iterable[Inputs]) -> None:
        self.batches = iter(batches)

    def get_next(self) -> Inputs | None:
        return next(self.batches, None)


class ChannelsLast(nn.Module):
    """Takes its input in the layout that the 8-bit kernels work in, which saves a transposition."""

    def __init__(self, model: nn.Module) -> None:
        super().__init__()
        self.model = model

    def forward(self, ink: torch.Tensor, *others: torch.Tensor) -> object:
        return self.model(ink.permute(0, 3, 1, 2), *others)


def _taking_bytes(model: onnx.ModelProto) -> onnx.ModelProto:
    """If its first step only turns the ink back into the levels that it came from, it is given those."""
    graph = model.graph
    values = {each.name: onnx.numpy_helper.to_array(each) for each in graph.initializer}
    turned = [node.output[0] for node in graph.node if node.op_type == "Transpose" and "ink" in node.input]
    users = [node for node in graph.node if node.input and node.input[0] in turned]
    steps = [values[node.input[1]] for node in users if node.op_type == "QuantizeLinear"]
    if len(users) == len(steps) == 1 and math.isclose(steps[0], 1 / 255, rel_tol=1e-6):
        users[0].op_type = "Identity"
        del users[0].input[1:], users[0].attribute[:]
        del graph.value_info[:]
        graph.input[0].type.tensor_type.elem_type = onnx.TensorProto.UINT8
    return model


def _with_cheap_shapes(model: onnx.ModelProto) -> onnx.ModelProto:
    """A tensor's shape is taken from its integers, or the runtime would turn all of it into floats first."""
    integers = {
        node.output[0]: node.input[0] for node in model.graph.node if node.op_type == "DequantizeLinear"
    }
    for node in model.graph.node:
        if node.op_type == "Shape":
            node.input[0] = integers.get(node.input[0], node.input[0])
    return model


def export(model: nn.Module, examples: Sequence[Inputs], path: Path, in_floats: Sequence[str] = ()) -> None:
    """`examples` set the range of each layer. Layers whose names hold one of `in_floats` stay as they are."""
    logging.getLogger().setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        floats = Path(scratch, "floats.onnx")
        torch.onnx.export(
            ChannelsLast(model).eval(),
            tuple(map(torch.from_numpy, examples[0].values())),
            floats,
            input_names=list(examples[0]),
            opset_version=17,
            dynamo=False,
            dynamic_axes={"ink": {1: "height", 2: "width"}},
        )
        nodes = [n.name for n in onnx.load(floats).graph.node if any(f in n.name for f in in_floats)]
        quantization.quantize_static(
            floats,
            Path(scratch, "integers.onnx"),
            Examples(examples),
            per_channel=True,
            nodes_to_exclude=nodes,
            op_types_to_quantize=IN_INTEGERS,
            activation_type=quantization.QuantType.QUInt8,
            weight_type=quantization.QuantType.QInt8,
            reduce_range=True,  # 7-bit weights cannot overflow on processors without VNNI.
        )
        written = _taking_bytes(_with_cheap_shapes(onnx.load(Path(scratch, "integers.onnx"))))
        path.with_suffix(".part").write_bytes(written.SerializeToString())
        path.with_suffix(".part").replace(path)
