"""The gradient paper's three global features."""

import numpy as np

from sigindex.contracts import Vectors
from sigindex_plugins.papers.imaging.masks import Mask


def global_features(mask: Mask) -> Vectors:
    """Entropy in bits, aspect ratio and energy (of a two-tone image: its share of ink).

    The ratio is given as its logarithm, so that twice as wide is the same step for every shape.
    """
    energy = np.count_nonzero(mask) / mask.size
    entropy = -sum(share * np.log2(share) for share in (energy, 1 - energy) if share > 0)
    return np.array([entropy, np.log(mask.shape[1] / mask.shape[0]), energy], np.float32)
