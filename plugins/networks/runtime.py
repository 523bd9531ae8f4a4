"""Runs an ONNX network on one thread, with nothing reported to anyone."""

import hashlib
import os
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey
from sigindex_plugins.weights import FOLDER

Inputs: TypeAlias = dict[str, NDArray[np.float32]]


def as_input(ink: Grey, **others: NDArray[np.float32]) -> Inputs:
    """A batch of one, with the ink's channels last and from 0 to 1."""
    batch = np.multiply(ink.reshape(1, *ink.shape[:2], -1), np.float32(1 / 255), dtype=np.float32)
    return {"ink": batch} | {name: values[None] for name, values in others.items()}


def open_session(path: Path) -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # Read when the library is imported.
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # It would keep a plan for every input size.
    options.log_severity_level = 3
    # From its path a network loads in half the time and memory, but not every path can be handed over.
    source = str(path) if str(path).isascii() else path.read_bytes()
    return onnxruntime.InferenceSession(source, options, ["CPUExecutionProvider"])


class Network:
    """One of the shipped networks, loaded on first use."""

    def __init__(self, name: str, folder: Path = FOLDER) -> None:
        self.path = folder / f"{name}.onnx"

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.path.read_bytes()).hexdigest()[:8]

    @cached_property
    def _session(self) -> Any:
        return open_session(self.path)

    @cached_property
    def _takes_bytes(self) -> bool:
        return bool(self._session.get_inputs()[0].type == "tensor(uint8)")

    def __call__(self, ink: Grey, **others: NDArray[np.float32]) -> list[NDArray[np.float32]]:
        """Each output for one image. 8-bit layers see one image at a time as fast as a batch."""
        given = {"ink": np.atleast_3d(ink)[None]} if self._takes_bytes else as_input(ink, **others)
        return [output[0] for output in self._session.run(None, given)]
