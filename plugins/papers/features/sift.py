"""Upright SIFT descriptors on a regular grid.

Neighbouring patches lie one spatial bin apart and so share their bins. All bins then come from one
separable filter over eight planes of gradient votes, as in VLFeat's dense SIFT.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sigindex.contracts import Vectors
from sigindex_plugins.common.scaling import unit
from sigindex_plugins.papers.features.gradients import direction_votes, pooled, slopes
from sigindex_plugins.papers.imaging.frames import Frame

# Lowe's values: 4 x 4 spatial bins of 8 directions, clipped at 0.2, under a Gaussian of half the patch.
BINS, DIRECTIONS, CLIP = 4, 8, 0.2
_FALLOFF = np.exp(-0.5 * ((np.arange(BINS) - 1.5) / 2) ** 2)
WINDOW = np.repeat(np.outer(_FALLOFF, _FALLOFF), DIRECTIONS).astype(np.float32)
# Four pixels a bin make the papers' patches of 16 x 16 pixels.
BIN_PIXELS = 4
BLUR = 1.0
# A patch with less gradient than this holds only the faint edge of a blur.
MIN_STRENGTH = 0.15


def frame_side(grid: int) -> int:
    """The side of the frame that holds `grid` x `grid` patches."""
    return (grid + BINS - 1) * BIN_PIXELS


def dense_sift(frame: Frame, grid: int) -> Vectors:
    """One row of 128 values a patch, row by row. An empty patch gives zeros."""
    planes = np.zeros(frame.size * DIRECTIONS, np.float32)
    first = np.arange(0, planes.size, DIRECTIONS)
    for directions, votes in direction_votes(*slopes(frame, BLUR), DIRECTIONS):
        planes[first + directions.ravel()] = votes.ravel()
    down, across = (_triangles(grid + BINS - 1, side) for side in frame.shape)
    bins = pooled(planes.reshape(*frame.shape, DIRECTIONS), down, across)
    patches = sliding_window_view(bins, (BINS, BINS, DIRECTIONS)).reshape(grid * grid, -1) * WINDOW
    strength = np.sqrt(np.einsum("pf,pf->p", patches, patches))[:, None]
    return unit(np.minimum(patches, CLIP * strength * (strength >= MIN_STRENGTH), out=patches))


@cache
def _triangles(bins: int, length: int) -> Vectors:
    """Shares each pixel between its two nearest bins."""
    places = (np.arange(length) + 0.5) * bins / length - 0.5
    return np.maximum(0, 1 - np.abs(places - np.arange(bins)[:, None])).astype(np.float32)
