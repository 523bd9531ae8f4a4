"""A bag of visual words: dense SIFT, a k-means codebook, and Lazebnik et al.'s spatial pyramid."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.errors import UsageError
from sigindex_plugins.common.scaling import unit
from sigindex_plugins.common.settings import within
from sigindex_plugins.papers.features.sift import dense_sift, frame_side
from sigindex_plugins.papers.imaging.frames import stretched
from sigindex_plugins.papers.imaging.masks import Mask
from sigindex_plugins.papers.learning.models import Arrays

# Three levels of 1, 4 and 16 cells, weighted as in the pyramid match kernel.
LEVEL_WEIGHTS = np.repeat([0.25, 0.25, 0.5], [1, 4, 16]).astype(np.float32)[:, None]
CELLS = len(LEVEL_WEIGHTS)
# k-means gains little from more descriptors than this for each word.
DESCRIPTORS_PER_WORD = 100
MAX_SHAPES = 1500


def check_codebook(words: int, dimensions: int) -> None:
    within("words", words, 2, 4096)
    within("dimensions", dimensions, 0, words)


class Codebook:
    """Turns masks into pyramids of word counts: square-rooted, centred, and reduced cell by cell."""

    def __init__(self, arrays: Arrays) -> None:
        self.grid = int(arrays["grid"])
        self.words = arrays["words"].astype(np.float32)
        self.mean = arrays["mean"].astype(np.float32)
        self.axes = arrays["axes"].astype(np.float32) if "axes" in arrays else None
        self._half_squares = (self.words**2).sum(axis=1) / 2

    def describe(self, masks: Sequence[Mask]) -> Vectors:
        """One row of length 1 a mask."""
        width = len(self.words) if self.axes is None else self.axes.shape[1]
        rows = np.zeros((len(masks), CELLS, width), np.float32)
        for row, mask in zip(rows, masks, strict=True):
            cells = self.pyramid(mask) - self.mean
            row[:] = cells if self.axes is None else cells @ self.axes
        return unit(rows.reshape(len(masks), CELLS * width))

    def pyramid(self, mask: Mask) -> Vectors:
        """Shape (21, words). Empty patches are no word."""
        descriptors = _descriptors(mask, self.grid)
        inked = np.einsum("pf->p", descriptors) > 0
        closeness = descriptors[inked] @ self.words.T
        closeness -= self._half_squares
        nearest = closeness.argmax(axis=1)
        size = len(self.words)
        fine = np.bincount(_finest_cells(self.grid)[inked] * size + nearest, minlength=16 * size)
        quarters = fine.reshape(2, 2, 2, 2, size).sum(axis=(1, 3)).reshape(4, size)
        counts = np.vstack([quarters.sum(axis=0), quarters, fine.reshape(16, size)], dtype=np.float32)
        return np.sqrt(counts * LEVEL_WEIGHTS / max(len(nearest), 1))


def fit_codebook(masks: Sequence[Mask], grid: int, words: int, dimensions: int) -> Arrays:
    """The arrays of a `Codebook`. `dimensions` principal axes are kept of each cell; 0 keeps the counts."""
    from sklearn.cluster import KMeans

    random = np.random.default_rng(0)
    masks = [masks[place] for place in random.permutation(len(masks))[:MAX_SHAPES]]
    share = -(-words * DESCRIPTORS_PER_WORD // len(masks))
    each = (_descriptors(mask, grid) for mask in masks)
    sample = np.unique(np.vstack([random.permutation(d[d.any(axis=1)])[:share] for d in each]), axis=0)
    if len(sample) < words:
        raise UsageError(
            f"The labelled regions are too few for {words} words; label more, or set fewer words."
        )
    centres = KMeans(words, init="random", n_init=1, max_iter=15, random_state=0).fit(sample).cluster_centers_
    arrays = {"grid": np.array(grid), "words": centres.astype(np.float16), "mean": np.zeros((CELLS, words))}
    uncentred = Codebook(arrays)
    pyramids = np.stack([uncentred.pyramid(mask) for mask in masks])
    arrays["mean"] = pyramids.mean(axis=0).astype(np.float16)
    if dimensions:
        cells = (pyramids - arrays["mean"]).reshape(-1, words)
        arrays["axes"] = np.linalg.eigh(cells.T @ cells)[1][:, : -dimensions - 1 : -1].astype(np.float16)
    return arrays


def _descriptors(mask: Mask, grid: int) -> Vectors:
    return dense_sift(stretched(mask, frame_side(grid), frame_side(grid)), grid)


@cache
def _finest_cells(grid: int) -> NDArray[np.intp]:
    quarter = (2 * np.arange(grid) + 1) * 2 // grid
    return (quarter[:, None] * 4 + quarter).ravel()
