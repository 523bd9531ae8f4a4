"""The gradient paper's best features: 400 gradient values, with entropy, aspect ratio and energy."""

from collections.abc import Sequence

import numpy as np

from sigindex.contracts import Grey, Vectors
from sigindex_plugins.common.scaling import unit
from sigindex_plugins.papers.features.gradients import SIDE, gradient_400
from sigindex_plugins.papers.features.outline import global_features
from sigindex_plugins.papers.imaging.frames import stretched, windows

# Beside gradient values of length 1, the three global values should tip a balance and no more.
GLOBAL_WEIGHT = 0.1


class Gradient:
    version = "1"
    kind = "signature"
    metric = "cosine"
    threshold = 0.908  # `training/classical.py` prints it.

    def encode(self, crops: Sequence[Grey]) -> Vectors:
        rows = np.zeros((len(crops), 403), np.float32)
        for row, window in zip(rows, windows(crops), strict=True):
            gradients = gradient_400(stretched(window, SIDE, SIDE))
            row[:400] = unit(gradients - gradients.mean())
            row[400:] = GLOBAL_WEIGHT * global_features(window)
        return rows
