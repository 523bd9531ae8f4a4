"""The wavelet paper's features: energy and standard deviation of each sub-band, level by level.

The paper's 16 values are `levels=2,columns=1,rows=1`. The default takes them in each cell of a grid.
"""

from collections.abc import Sequence

import numpy as np

from sigindex.contracts import Grey, Vectors
from sigindex_plugins.common.settings import within
from sigindex_plugins.papers.features.wavelets import check_wavelet, subband_statistics
from sigindex_plugins.papers.imaging.frames import stretched, windows

# About the proportions of a signature, with strokes two or three pixels wide.
WIDTH, HEIGHT = 256, 96


class Dwt:
    version = "1"
    kind = "signature"
    metric = "cityblock"
    threshold = None

    def __init__(self, levels: int = 3, wavelet: str = "db2", columns: int = 8, rows: int = 4) -> None:
        within("levels", levels, 1, 5)
        within("columns", columns, 1, 32)
        within("rows", rows, 1, 16)
        check_wavelet(wavelet)
        self.levels, self.wavelet, self.columns, self.rows = levels, wavelet, columns, rows

    def encode(self, crops: Sequence[Grey]) -> Vectors:
        width, height = self._whole_cells(WIDTH, self.columns), self._whole_cells(HEIGHT, self.rows)
        vectors = np.zeros((len(crops), 8 * self.levels * self.rows * self.columns), np.float32)
        for vector, window in zip(vectors, windows(crops), strict=True):
            frame = stretched(window, width, height)
            roots = np.sqrt(subband_statistics(frame, self.wavelet, self.levels, self.rows, self.columns))
            vector[:] = roots.ravel() / max(roots.sum(), 1e-9)
        return vectors

    def _whole_cells(self, side: int, cells: int) -> int:
        """The least length from `side` up that every level divides evenly among the cells."""
        step = cells << self.levels
        return -(-side // step) * step
