"""Finds lines of print without a network: marks of a letter's height that stand in a row on one baseline.

All of an image's marks are handled at once, as arrays. Letters that a signature runs through are no marks, so
a row is followed through whatever ink continues it. This is far cheaper than a detection network, and passes
over most handwriting.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box, Grey, Line
from sigindex_plugins.ocr.strips import (
    LOWEST,
    MIDDLE,
    PAPER_CELL,
    STEP,
    TALLEST,
    Marks,
    Numbers,
    Strips,
    marks_in,
    strips_of,
)

FEWEST_MARKS = 2  # As in "s/".
ACCENT_MARKS = 3
MANY_MARKS = 10  # So many on one baseline are no chance, and tell its slope.
MANY_VOTES = 2000  # A few long lines, by which the image's slope is sure.
STEEPEST = 0.2
MOST_ROWS = 800  # More are a halftone or grain, of which the longest are kept.
TALL = 0.76  # The share of a row's marks that are lower than its tall letters.
AROUND = 0.35  # What ink above or below a row counts against it, where a mark on its baseline counts 1.
GRACE = 0.1  # For each strip, so that a short row may stand near other print.
STROKE = 160  # A crop's ink is darker.
# These are in heights of a letter.
GAP = 3.1  # A typewriter's full stop and space, but not the gap between columns.
SHORTEST = 0.7
OFF_BASELINE = 0.13
HANGING = 0.38  # The most of a letter that lies below the line.
MARGIN = 0.3
OVER, UNDER = (1.22, 1.38, 1.54, 1.7), (-0.42, -0.55, -0.7, -0.9)  # Where letters that stand out may end.
FEWEST_STROKES = 0.8  # Print has about two, and a ragged rule or a flourish fewer.
# The strips to the right in which a mark's neighbour is sought, in a few turns. Most are in the next one.
STEPS_AT_ONCE = np.split(np.arange(1, GAP * TALLEST / STEP + 1, dtype=np.intp)[:, None], [1, 3, 8])

Values: TypeAlias = NDArray[Any]


class Rows(NamedTuple):
    """Each baseline is at `level + slope * x`, and tall letters reach `height` above it.

    `first` and `last` are strips, and `standing` counts the marks on the baseline.
    """

    first: Numbers
    last: Numbers
    level: Values
    slope: Values
    height: Values
    standing: Values

    def only(self, kept: NDArray[np.bool] | Numbers) -> "Rows":
        return Rows._make(each[kept] for each in self)


def find_lines(image: Grey) -> list[Line]:
    """From the top."""
    if min(image.shape) < 2 * STEP:
        return []
    image = image if image.strides[1] == 1 else np.ascontiguousarray(image)
    strips = strips_of(image)
    marks = marks_in(strips.inked)
    if not len(marks.strip) or not len((rows := _rows(marks, _chains(marks))).first):
        return []
    rows = _distinct(_printed(_followed(rows, strips.inked), strips.inked))
    rows = rows._replace(height=rows.height * np.maximum(_clear_at(rows, strips.inked, OVER) - 0.1, 1))
    depth = np.maximum(-_clear_at(rows, strips.inked, UNDER), MARGIN)
    places = zip(*(each.tolist() for each in (*rows[:5], depth)), strict=True)
    lines = (_line(image, strips, *place) for place in places)
    return sorted((line for line in lines if _strokes(line) >= FEWEST_STROKES), key=lambda line: line.box.y)


def _chains(marks: Marks) -> Numbers:
    """A chain's number for each mark, which is linked to the nearest on its right of its size and level."""
    strip, top, bottom = marks
    height, span = bottom - top, int(bottom.max()) + 1
    ends, middles = strip * span + bottom, strip * span + (top + bottom) // 2
    following, unlinked = np.arange(len(strip)), np.arange(len(strip))
    for steps in STEPS_AT_ONCE:
        other = np.minimum(ends.searchsorted(middles[unlinked] + steps * span), len(strip) - 1)
        own, theirs = height[unlinked], height[other]
        taller = np.maximum(own, theirs)
        off = np.maximum(abs(top[other] - top[unlinked]), abs(bottom[other] - bottom[unlinked]))
        fits = (strip[other] == strip[unlinked] + steps) & (2 * off <= taller)
        fits &= (taller <= 2.4 * np.minimum(own, theirs)) & ((steps - 1) * STEP <= GAP * own)
        linked = np.flatnonzero(has_next := fits.any(axis=0))
        following[unlinked[linked]] = other[fits.argmax(axis=0)[linked], linked]
        unlinked = unlinked[~has_next & (steps[-1] * STEP <= GAP * own)]
    while not np.array_equal(further := following[following], following):
        following = further
    return (np.cumsum(following == np.arange(len(strip))) - 1)[following]


def _quantile(values: Values, chain: Numbers, counts: Numbers, share: float) -> Values:
    """Of each chain's values, by one sort of them all."""
    apart = 2.0 * abs(values).max() + 1
    ordered = np.sort(values + apart * chain)
    return ordered[counts.cumsum() - counts + (share * counts).astype(int)] - apart * np.arange(len(counts))


def _commonest(values: Values, chain: Numbers, counts: Numbers, spread: Values) -> Values:
    """The middle of the most values of each chain that lie within its `spread`; of equals, the least."""
    apart = 2.0 * (abs(values).max() + spread.max()) + 1
    ordered, places = np.sort(values + apart * chain), np.arange(len(values))
    support = ordered.searchsorted(ordered + spread.repeat(counts), "right") - places
    best = np.maximum.reduceat(support * len(values) - places, counts.cumsum() - counts)
    start = -best % len(values)
    return ordered[start + support[start] // 2] - apart * np.arange(len(counts))


def _fitted(x: Values, y: Numbers, chain: Numbers, used: NDArray[np.bool]) -> tuple[Values, Values]:
    """Each chain's slope by least squares, and how far its marks spread along it."""
    run = (x - (np.bincount(chain, used * x) / (np.bincount(chain, used) + 1e-9))[chain]) * used
    spread = np.bincount(chain, run * run) + 1e-9
    return np.clip(np.bincount(chain, run * y) / spread, -STEEPEST, STEEPEST), spread


def _baselines(marks: Marks, chain: Numbers, counts: Numbers) -> tuple[Values, Values, Values]:
    """The level and slope of each chain, and how many of its marks stand there.

    A chain is level, or has the slope of the whole image or its own, whichever comes first and fits as well.
    """
    x, bottom = marks.strip * float(STEP) + MIDDLE, marks.bottom
    reach = np.maximum(OFF_BASELINE * _quantile(bottom - marks.top, chain, counts, 0.5), 1.5)

    def at(slope: Values) -> tuple[Values, NDArray[np.bool]]:
        levels = bottom - slope[chain] * x
        level = _commonest(levels, chain, counts, 2 * reach)
        return level, abs(levels - level[chain]) <= reach[chain]

    rough, _ = _fitted(x, bottom, chain, np.ones(len(x), bool))
    own, spread = _fitted(x, bottom, chain, at(rough)[1])  # Without the letters that hang below the line.
    own_level, stands = at(own)
    own_standing = np.bincount(chain, stands)
    votes = np.sqrt(spread) * (own_standing >= 0.6 * counts) * (counts >= MANY_MARKS)
    order = own.argsort()
    running = votes[order].cumsum()
    usual = own[order[running.searchsorted(running[-1] / 2)]] if running[-1] else 0.0
    slope, (level, stands) = np.zeros(len(counts)), at(np.zeros(len(counts)))
    standing = np.bincount(chain, stands)
    usual_level, stands = at(slope + usual)
    for other, gain in (
        ((usual_level, slope + usual, np.bincount(chain, stands)), 1 if running[-1] > MANY_VOTES else 1.1),
        ((own_level, own, own_standing * (counts >= MANY_MARKS)), 1.15),
    ):
        level, slope, standing = np.where(other[2] >= gain * standing, other, (level, slope, standing))
    return level, slope, standing


def _rows(marks: Marks, chain: Numbers) -> Rows:
    """The chains in which most marks stand on one straight line, as print does. The longest come first."""
    whole = np.bincount(chain)
    level, slope, standing = _baselines(marks, chain, whole)
    baseline = level[chain] + slope[chain] * (marks.strip * STEP + MIDDLE)
    # A chain may run on into a signature, whose marks must not set the row's height or its ends.
    own = abs(marks.bottom - baseline) <= np.maximum(HANGING * (marks.bottom - marks.top), 1.5)
    strip, top, bottom = (each[own] for each in marks)
    baseline, chain = baseline[own], chain[own]
    counts = np.bincount(chain)
    height = _quantile(baseline - top, chain, counts, TALL)
    # A short word such as "gez." may have no tall letter. One that hangs below the line then tells its size.
    hanging = _quantile(bottom - baseline, chain, counts, 0.85)
    short = counts < MANY_MARKS
    height = np.where(short, np.clip(hanging / MARGIN, height, 1.4 * height), height)
    first, last = np.full(len(counts), strip[-1]), np.zeros(len(counts), np.intp)
    np.minimum.at(first, chain, strip)
    np.maximum.at(last, chain, strip)
    enough = np.minimum(np.where(short, 0.25, 0.5) * whole, MANY_MARKS)
    kept = (counts >= FEWEST_MARKS) & (standing >= enough) & (height >= LOWEST)
    kept &= STEP * counts >= SHORTEST * height
    rows = Rows(first, last, level, slope, height, standing).only(kept)
    return rows.only(np.argsort(-rows.standing, kind="stable")[:MOST_ROWS])


def _ink_along(rows: Rows, inked: Grey, row: Numbers, strip: Numbers, heights: Sequence[float]) -> Values:
    """For each of the heights above the baseline, whether each `row` has ink in its `strip`."""
    baseline = (rows.level[row] + rows.slope[row] * (strip * STEP + MIDDLE)).astype(np.intp) - 1
    y = baseline - np.multiply.outer(heights, rows.height).astype(np.intp).take(row, axis=1)
    y = np.minimum(np.maximum(y, 0, out=y), inked.shape[1] - 1, out=y)
    return inked.view(bool).take(y + strip * inked.shape[1])


def _followed(rows: Rows, inked: Grey) -> Rows:
    """The rows as far as ink goes on at their level."""
    strips, numbers = np.arange(len(inked)), np.arange(len(rows.first))
    goes_on = _ink_along(rows, inked, numbers[:, None], strips, (0.15, 0.45)).all(axis=0)
    goes_on |= (strips >= rows.first[:, None]) & (strips <= rows.last[:, None])
    row, strip = np.divmod(np.flatnonzero(goes_on), len(strips))
    parted = (np.diff(row) > 0) | (np.diff(strip) * STEP - STEP // 2 > GAP * rows.height[row[1:]])
    starts = np.flatnonzero(np.r_[True, parted])
    ends = np.r_[starts[1:], len(strip)] - 1
    own = (strip[starts] <= rows.first[row[starts]]) & (rows.first[row[starts]] <= strip[ends])
    return rows._replace(first=strip[starts[own]], last=strip[ends[own]])


def _inked_strips(rows: Rows, inked: Grey, heights: Sequence[float]) -> Numbers:
    """For each of the heights, how many of each row's own strips have ink there."""
    lengths = rows.last - rows.first + 1
    row, starts = np.arange(len(lengths)).repeat(lengths), lengths.cumsum() - lengths
    ink = _ink_along(rows, inked, row, np.arange(len(row)) + (rows.first - starts)[row], heights)
    return np.add.reduceat(ink, starts, axis=1, dtype=np.intp)


def _clear_at(rows: Rows, inked: Grey, heights: Sequence[float]) -> Values:
    """The first of the heights at which a row has no ink, or 0 if that is the very first or none.

    Cyrillic has few tall letters, Devanagari has vowels over its line, and Arabic hangs far below it.
    """
    return np.array([0, *heights[1:]])[(_inked_strips(rows, inked, heights) == 0).argmax(axis=0)]


def _printed(rows: Rows, inked: Grey) -> Rows:
    """Not the parts of a signature or a picture, whose ink goes on above and below."""
    around = _inked_strips(rows, inked, (1.3, -0.55)).sum(axis=0)
    regular = rows.standing * np.minimum(rows.standing / MANY_MARKS, 1)
    return rows.only(AROUND * around <= regular + GRACE * (rows.last - rows.first + 1))


def _strokes(line: Line) -> float:
    """How many strokes cross the middle of the small letters, in a length of the line's height."""
    middle = line.crop[int(0.96 * line.box.height)] < STROKE
    return np.count_nonzero(middle[1:] > middle[:-1]) * line.box.height / line.box.width


def _distinct(rows: Rows) -> Rows:
    """Of the rows that run through the same print, the first. A few marks close to it are its accents."""
    middle = (rows.first + rows.last) / 2
    x = STEP * middle + MIDDLE
    y = rows.level + rows.slope * x - rows.height / 2
    above = (rows.level[:, None] + rows.slope[:, None] * x - y) / rows.height[:, None]
    earlier, later = np.nonzero(abs(above - 0.5) <= np.where(rows.standing > ACCENT_MARKS, 0.5, 1))
    covers = (
        (earlier < later) & (rows.first[earlier] <= middle[later]) & (middle[later] <= rows.last[earlier])
    )
    return rows.only(np.bincount(later[covers], minlength=len(x)) == 0)


def _line(
    image: Grey,
    strips: Strips,
    first: int,
    last: int,
    level: float,
    slope: float,
    height: float,
    depth: float,
) -> Line:
    """Its crop is black on white, whatever the ink and the paper."""
    left, right, margin = STEP * first + MIDDLE - 2, STEP * last + MIDDLE + 2, MARGIN * height
    baseline = level + slope * (left + right) / 2
    row, column = min(max(int(baseline), 0), len(image) - 1), (left + right) // 2
    tone = int(strips.paper[row // PAPER_CELL, column // PAPER_CELL])
    cos = 1 / math.hypot(1, slope)
    beside = 2 * margin + STEP  # A full stop or a dash at its end is no mark.
    sin, reach, start = slope * cos, height + margin, left - beside
    width, tall = round((right - left + 2 * beside) / cos), round(reach + depth * height)
    x, y = round(start), round(baseline - reach)
    if abs(slope) * width < 0.15 * height and min(x, y) >= 0 and y + tall <= len(image):
        crop = image[y : y + tall, x : x + width].copy()
    else:
        to_image = np.array(
            [[cos, -sin, start + sin * reach], [sin, cos, level + slope * start - cos * reach]]
        )
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        crop = np.asarray(
            cv2.warpAffine(image, to_image, (width, tall), flags=flags, borderValue=tone), np.uint8
        )
    if (gain := 255 / (strips.full * tone)) > 1.01:
        crop = np.asarray(cv2.addWeighted(crop, gain, crop, 0, 255 - gain * tone), np.uint8)
    box = Box(left, round(baseline - height), right - left, round(height))
    return Line(box, crop, math.degrees(math.atan(slope)))
