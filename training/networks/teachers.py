"""Earlier networks, whose mean is steadier than any one of them, and so teaches the next on real pages."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sigindex.contracts import Grey
from sigindex_plugins.networks.proposer import Floats
from sigindex_plugins.networks.runtime import Network
from sigindex_plugins.weights import FOLDER


def as_it_began(work: Path, name: str) -> Path:
    """A copy of the shipped network, which stays the same when the new one is shipped."""
    if not (file := work / f"{name}-teacher.onnx").exists():
        shutil.copy(FOLDER / f"{name}.onnx", file)
    return file


class Teachers:
    def __init__(self, files: Sequence[Path]) -> None:
        self._networks = [Network(file.stem, file.parent) for file in files]

    def __call__(self, ink: Grey, **others: Floats) -> Floats:
        """The mean of their first outputs."""
        return np.asarray(np.mean([each(ink, **others)[0] for each in self._networks], axis=0), np.float32)
