"""Describes a signature by how high its ink lies, from left to right."""

from collections.abc import Sequence

import cv2
import numpy as np

from sigindex.contracts import Grey, Vectors

ROWS = 32


class InkProfile:
    version = "1"
    kind = "signature"
    metric = "cosine"
    threshold = None

    def __init__(self, columns: int = 32) -> None:
        if columns < 2:
            raise ValueError("columns must be at least 2")
        self.columns = columns

    def encode(self, crops: Sequence[Grey]) -> Vectors:
        size = (self.columns, ROWS)
        ink = 255.0 - np.array([cv2.resize(crop, size, interpolation=cv2.INTER_AREA) for crop in crops])
        heights = np.linspace(1, -1, ROWS)
        return (heights @ ink / (ink.sum(axis=1) + 1)).astype(np.float32)
