"""Local ternary patterns. The gradient paper's single histogram is `columns=1,rows=1`."""

from collections.abc import Sequence

import numpy as np

from sigindex.contracts import Grey, Vectors
from sigindex_plugins.common.settings import within
from sigindex_plugins.papers.features.gradients import SIDE
from sigindex_plugins.papers.features.texture import PATTERNS, ltp
from sigindex_plugins.papers.imaging.frames import stretched, windows


class Ltp:
    version = "1"
    kind = "signature"
    metric = "cosine"
    threshold = None

    def __init__(self, columns: int = 6, rows: int = 4) -> None:
        within("columns", columns, 1, 16)
        within("rows", rows, 1, 16)
        self.columns, self.rows = columns, rows

    def encode(self, crops: Sequence[Grey]) -> Vectors:
        vectors = [ltp(stretched(window, SIDE, SIDE), self.rows, self.columns) for window in windows(crops)]
        return np.array(vectors, np.float32).reshape(len(crops), self.rows * self.columns * (PATTERNS - 1))
