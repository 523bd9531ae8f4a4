"""Writes a trained network as ONNX, with its convolutions in 8-bit integers."""

import logging
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from numpy.typing import NDArray
from onnxruntime import quantization
from torch import nn

from sigindex.contracts import Grey
from sigindex_plugins.networks.runtime import as_input


class Examples(quantization.CalibrationDataReader):
    def __init__(self, inks: Iterable[Grey]) -> None:
        self.batches = map(as_input, inks)

    def get_next(self) -> dict[str, NDArray[np.float32]] | None:
        return next(self.batches, None)


class ChannelsLast(nn.Module):
    """Takes its input in the layout that the 8-bit kernels work in, which saves a transposition."""

    def __init__(self, model: nn.Module) -> None:
        super().__init__()
        self.model = model

    def forward(self, ink: torch.Tensor) -> object:
        return self.model(ink.permute(0, 3, 1, 2))


def export(model: nn.Module, inks: Sequence[Grey], path: Path, in_floats: Sequence[str] = ()) -> None:
    """`inks` set the range of each layer. Layers whose names hold one of `in_floats` stay as they are."""
    logging.getLogger().setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        floats = Path(scratch, "floats.onnx")
        torch.onnx.export(
            ChannelsLast(model).eval(),
            (torch.from_numpy(as_input(inks[0])["ink"]),),
            floats,
            input_names=["ink"],
            opset_version=17,
            dynamo=False,
            dynamic_axes={"ink": {1: "height", 2: "width"}},
        )
        nodes = [n.name for n in onnx.load(floats).graph.node if any(f in n.name for f in in_floats)]
        quantization.quantize_static(
            floats,
            Path(scratch, "integers.onnx"),
            Examples(inks),
            per_channel=True,
            nodes_to_exclude=nodes,
            op_types_to_quantize=["Conv", "Add", "Relu", "Resize", "MaxPool"],
            activation_type=quantization.QuantType.QUInt8,
            weight_type=quantization.QuantType.QInt8,
            reduce_range=True,  # 7-bit weights cannot overflow on processors without VNNI.
        )
        path.with_suffix(".part").write_bytes(Path(scratch, "integers.onnx").read_bytes())
        path.with_suffix(".part").replace(path)
