"""The gradient paper's feature sets that need no fitting, by name."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sigindex.contracts import Vectors
from sigindex_plugins.papers.features.gradients import SIDE, gradient_400, hog
from sigindex_plugins.papers.features.outline import global_features
from sigindex_plugins.papers.features.texture import ltp
from sigindex_plugins.papers.imaging.frames import stretched
from sigindex_plugins.papers.imaging.masks import Mask

# Every other set has length 1. At this weight the three global values vary about as much as one of them.
GLOBAL_WEIGHT = 0.4

FEATURE_SETS: Mapping[str, Callable[[Mask], Vectors]] = {
    "gradient": lambda shape: gradient_400(stretched(shape, SIDE, SIDE)),
    "hog": lambda shape: hog(stretched(shape, SIDE, SIDE)),
    "ltp": lambda shape: ltp(stretched(shape, SIDE, SIDE)),
    "global": lambda shape: GLOBAL_WEIGHT * global_features(shape),
}


def feature_rows(name: str, shapes: Sequence[Mask]) -> Vectors:
    """One row a shape. With no shapes, the result still has the set's width."""
    rows = [FEATURE_SETS[name](shape) for shape in shapes or [np.zeros((1, 1), np.uint8)]]
    return np.array(rows, np.float32)[: len(shapes)]
