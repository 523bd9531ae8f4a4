"""The arithmetic of scoring: overlaps, average precision and curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigindex.contracts import Box

Curve: TypeAlias = NDArray[np.float64]
"""Points as rows of x and y, from the highest threshold down. Empty when the labels allow no curve."""


@dataclass(frozen=True)
class Evaluation:
    """The `figures` of one `setup` of plugins. A figure is None when there was nothing to count.

    `roc` is the true against the false positive rate, and `precision_recall` precision against recall.
    """

    setup: dict[str, str | float]
    figures: dict[str, float | None]
    roc: Curve = field(repr=False, compare=False)
    precision_recall: Curve = field(repr=False, compare=False)


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def overlap(a: Box, b: Box) -> float:
    """Intersection over union."""
    across = max(min(a.x + a.width, b.x + b.width) - max(a.x, b.x), 0)
    down = max(min(a.y + a.height, b.y + b.height) - max(a.y, b.y), 0)
    return across * down / (a.width * a.height + b.width * b.height - across * down)


def average_precision(right: Sequence[bool], wanted: int, interpolated: bool = False) -> float:
    """Of a ranked list, when `wanted` things could have been found.

    `interpolated` raises the precision at each right entry to the best at any later one.
    """
    ranks = np.flatnonzero(right) + 1
    precisions = np.arange(1, len(ranks) + 1) / ranks
    if interpolated:
        precisions = np.maximum.accumulate(precisions[::-1])
    return float(precisions.sum() / wanted)


def roc_curve(scores: ArrayLike, right: ArrayLike, positives: int, negatives: int) -> Curve:
    """The counts include those that got no score, which make the last stretch to (1, 1)."""
    if not (positives and negatives):
        return np.empty((0, 2))
    true, false = _counts(scores, right)
    return np.vstack([(0, 0), np.column_stack([false / negatives, true / positives]), (1, 1)])


def precision_recall_curve(scores: ArrayLike, right: ArrayLike, positives: int) -> Curve:
    if not positives:
        return np.empty((0, 2))
    true, false = _counts(scores, right)
    return np.column_stack([true / positives, true / (true + false)])


def area_under(curve: Curve) -> float | None:
    return float(np.trapezoid(curve[:, 1], curve[:, 0])) if len(curve) else None


def _counts(scores: ArrayLike, right: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The right and the wrong entries that reach each distinct score, from the highest down."""
    levels, level = np.unique(-np.asarray(scores, float).ravel(), return_inverse=True)
    flags = np.asarray(right, bool).ravel()
    true, false = (np.bincount(level[chosen], minlength=len(levels)).cumsum() for chosen in (flags, ~flags))
    return true, false
