"""Writes a trained network as ONNX, with its convolutions in 8-bit integers."""

import logging
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import onnx
import torch
from onnxruntime import quantization
from torch import nn

from sigindex_plugins.networks.runtime import Inputs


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
            op_types_to_quantize=["Conv", "Add", "Relu", "Resize", "MaxPool"],
            activation_type=quantization.QuantType.QUInt8,
            weight_type=quantization.QuantType.QInt8,
            reduce_range=True,  # 7-bit weights cannot overflow on processors without VNNI.
        )
        path.with_suffix(".part").write_bytes(Path(scratch, "integers.onnx").read_bytes())
        path.with_suffix(".part").replace(path)
