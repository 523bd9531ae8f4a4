"""Histograms of oriented gradients, as the gradient paper takes them: 8,100 values."""

from collections.abc import Sequence

import numpy as np

from sigindex.contracts import Grey, Vectors
from sigindex_plugins.papers.features.gradients import HOG_VALUES, SIDE, hog
from sigindex_plugins.papers.imaging.frames import stretched, windows


class Hog:
    version = "1"
    kind = "signature"
    metric = "cosine"
    threshold = None

    def encode(self, crops: Sequence[Grey]) -> Vectors:
        rows = [hog(stretched(window, SIDE, SIDE)) for window in windows(crops)]
        return np.array(rows, np.float32).reshape(len(crops), HOG_VALUES)
