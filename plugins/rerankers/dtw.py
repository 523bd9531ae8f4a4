"""Dynamic time warping along the signature (the bag-of-words paper's equations 10 and 11).

A signer keeps the slant of the strokes but not their spacing, so columns of gradient histograms are
aligned before they are compared.
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np

from sigindex.contracts import Grey, Query, Shortlist, Vectors
from sigindex_plugins.common.scaling import rooted, unit
from sigindex_plugins.common.settings import within
from sigindex_plugins.papers.features.gradients import cell_histograms, gaussian_windows, pooled, slopes
from sigindex_plugins.papers.imaging.frames import stretched, windows

# On training signatures, half and half ranks better than either score alone.
BLEND = 0.5
# At that blend. `training/classical.py` prints them.
MATCH = MappingProxyType({"bovw": 0.595, "gradient": 0.830})

# About four columns a letter, each with five overlapping bands that are pooled from thin strips.
WIDTH, HEIGHT = 192, 64
COLUMNS, ROWS, STRIPS, DIRECTIONS = 48, 5, 16, 12
# A path's cost and length share one integer, the length in the low bits, so one minimum carries both.
LENGTH_BITS = 8
COST_STEPS = 2**13
UNREACHABLE = 2**30


class Dtw:
    """`blend` is the share of the first score in the new one."""

    version = "1"

    def __init__(self, blend: float = BLEND) -> None:
        within("blend", blend, 0, 1)
        self.blend = blend
        self.thresholds: Mapping[str, float] = MATCH if blend == BLEND else {}

    def describe(self, crops: Sequence[Grey]) -> Vectors:
        down = gaussian_windows((np.arange(ROWS) + 0.5) * STRIPS / ROWS - 0.5, STRIPS, STRIPS / ROWS / 2)
        across = gaussian_windows(np.arange(float(COLUMNS)), COLUMNS, 1.0)
        columns = np.zeros((len(crops), COLUMNS, ROWS * DIRECTIONS), np.float32)
        for sequence, window in zip(columns, windows(crops), strict=True):
            cells = cell_histograms(
                *slopes(stretched(window, WIDTH, HEIGHT), 1.0), STRIPS, COLUMNS, DIRECTIONS
            )
            roots = rooted(pooled(cells, down, across).transpose(1, 0, 2).reshape(COLUMNS, -1))
            sequence[:] = unit(roots - roots.mean(axis=1, keepdims=True))
        return columns

    def rerank(self, query: Query, shortlist: Shortlist) -> Vectors:
        sought = self.describe([query.crop])[0] if query.description is None else query.description
        others = self.describe(shortlist.crops) if shortlist.descriptions is None else shortlist.descriptions
        likeness = 1 - warped_distances(sought, others) / 2
        return (self.blend * shortlist.scores + (1 - self.blend) * likeness).astype(np.float32)


def warped_distances(sought: Vectors, others: Vectors) -> Vectors:
    """The mean squared distance along the cheapest path from `sought` to each of `others`.

    All sequences have one length, of 128 at most, and no element is longer than 1.
    """
    count, length, _ = others.shape
    costs = others @ (-2 * sought.T)
    costs += np.einsum("nif,nif->ni", others, others)[:, :, None]
    costs += np.einsum("jf,jf->j", sought, sought)
    side = length + 1
    table = np.full((side, side, count), UNREACHABLE, np.int32)
    table[0, 0] = 0
    table[1:, 1:] = (((costs * COST_STEPS + 0.5).astype(np.int32) << LENGTH_BITS) + 1).transpose(1, 2, 0)
    # The cells of an anti-diagonal need only the two diagonals before it, and lie `length` apart.
    cells = table.reshape(side * side, count)
    for diagonal in range(2, 2 * length + 1):
        start = diagonal + max(1, diagonal - length) * length
        stop = diagonal + min(length, diagonal - 1) * length + 1
        best = np.minimum(cells[start - 1 : stop - 1 : length], cells[start - side : stop - side : length])
        np.minimum(best, cells[start - side - 1 : stop - side - 1 : length], out=best)
        cells[start:stop:length] += best
    cost, steps = np.divmod(cells[-1], 1 << LENGTH_BITS)
    return (cost / (steps * COST_STEPS)).astype(np.float32)
