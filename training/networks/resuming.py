"""Reads a shipped ONNX file back into its network, so that training can go on from it."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from sigindex_plugins.weights import FOLDER

# Behind a batch norm the size of the weights only sets how fast they learn. Training settles near this.
USUAL_WEIGHT = 0.07
EPSILON = 1e-5  # A batch norm's default.


def _shipped_layers(graph: onnx.GraphProto) -> dict[str, tuple[Tensor, ...]]:
    """The weights and the bias of each convolution, by the name of its node."""
    values = {each.name: numpy_helper.to_array(each).astype(np.float32) for each in graph.initializer}
    for node in graph.node:
        if node.op_type == "DequantizeLinear" and node.input[0] in values:
            integers, scale = values[node.input[0]], values[node.input[1]]
            values[node.output[0]] = integers * scale.reshape(-1, *[1] * (integers.ndim - 1))
    layers = [node for node in graph.node if node.op_type == "Conv"]
    by_path = {node.name: (values[node.input[1]], values[node.input[2]]) for node in layers}
    return {path: tuple(map(torch.from_numpy, pair)) for path, pair in by_path.items()}


def widths_of(file: Path, *layers: str) -> tuple[int, ...]:
    widths = {
        _module_of(node): len(bias) for node, (_, bias) in _shipped_layers(onnx.load(file).graph).items()
    }
    return tuple(widths[layer] for layer in layers)


def set_folded(layer: nn.Conv2d, norm: nn.Module, weight: Tensor, bias: Tensor, seen: Tensor) -> None:
    """Makes a layer and its batch norm compute this one convolution. `seen` gives the norm its statistics."""
    factor = weight.square().mean((1, 2, 3)).sqrt().clamp(min=1e-8) / USUAL_WEIGHT
    layer.load_state_dict({"weight": weight / factor[:, None, None, None]})
    variance, mean = torch.var_mean(layer.forward(seen), (0, 2, 3))
    state = {"running_mean": mean, "running_var": variance}
    state |= {"weight": factor * (variance + EPSILON).sqrt(), "bias": bias + factor * mean}
    norm.load_state_dict(state, strict=False)


def start_from_shipped(model: nn.Module, name: str, *examples: Tensor) -> None:
    start_from(model, FOLDER / f"{name}.onnx", *examples)


def start_from(model: nn.Module, file: Path, *examples: Tensor) -> None:
    """Export folds each batch norm into its convolution. `examples` give it its statistics back."""
    graph = onnx.load(file).graph
    in_floats = {each.name.rpartition("model.")[2]: numpy_helper.to_array(each) for each in graph.initializer}
    own = model.state_dict().keys() & in_floats.keys()
    model.load_state_dict({key: torch.tensor(in_floats[key]) for key in own}, strict=False)
    shipped, modules = _shipped_layers(graph), list(model.named_modules())
    hooks = []
    for (path, layer), (_, following) in zip(modules, [*modules[1:], modules[0]], strict=True):
        if not isinstance(layer, nn.Conv2d):
            continue
        ((weight, bias),) = [pair for node, pair in shipped.items() if _module_of(node) == path]
        if layer.bias is not None:
            layer.load_state_dict({"weight": weight, "bias": bias})
            continue
        if weight.shape != layer.weight.shape:  # It was exported as a `FoldedStem`.
            weight = nn.functional.pixel_shuffle(weight, 2)[..., 1:, 1:]
        restore = partial(set_folded, layer, following, weight, bias)
        hooks.append(layer.register_forward_pre_hook(lambda _, seen, restore=restore: restore(*seen)))
    with torch.no_grad():
        model.eval()(*examples)
    for hook in hooks:
        hook.remove()


def average(model: nn.Module, other: Mapping[str, Tensor], share: float, batches: Iterable[Tensor]) -> None:
    """Move the weights a `share` of the way to the `other`. `batches` renew the batch norms."""
    with torch.no_grad():
        for name, value in model.state_dict().items():
            if value.is_floating_point():
                value.lerp_(other[name], share)
        for batch in batches:
            model.train()(batch)
    model.eval()


def _module_of(node: str) -> str:
    """`down8.2.body.0` for the node `/model/down8/down8.2/body/body.0/Conv`."""
    parts = [part for part in node.split("/")[:-1] if part not in ("", "model")]
    nexts = [*parts[1:], ""]
    return ".".join(
        part for part, after in zip(parts, nexts, strict=True) if not after.startswith(f"{part}.")
    )
