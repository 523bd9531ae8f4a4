"""Finds lines of print without a network: marks of a letter's size that stand in a row on one baseline.

Letters that a signature runs through are no marks of their own, so a row is followed through whatever ink
continues it. This is far cheaper than RapidOCR's detection network, and passes over most handwriting.
"""

import math
from typing import NamedTuple, TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box, Grey, Line
from sigindex_plugins.networks.ink import to_ink

INK = 90
LOWEST, TALLEST = 6, 48  # A letter's height in pixels: from 4 to 24 points, at 180 dpi.
WIDEST = 12  # In its own heights: bold letters run together into words.
RULE = 70  # A straight run of more pixels is an underline or a border.
MOST_MARKS = 1000  # More are a halftone or grain, of which the tallest are kept.
FEWEST_LETTERS = 3
# These are in heights of a letter.
GAP = 2.6  # A typewriter's full stop and space, but not the gap between columns.
CROSSED_GAP = 2.4
OFF_BASELINE = 0.13
MARGIN = 0.3

Marks: TypeAlias = NDArray[np.float32]
"""A row of left, top, width and height for each."""


class Row(NamedTuple):
    """The baseline is at `level + slope * x`, and the tall letters reach `height` above it."""

    left: float
    right: float
    level: float
    slope: float
    height: float

    def covers(self, x: float, y: float) -> bool:
        return self.left <= x <= self.right and 0 <= self.level + self.slope * x - y <= self.height


def find_lines(image: Grey) -> list[Line]:
    ink = to_ink(image)
    mask = (ink > INK).view(np.uint8)
    rules = cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((1, RULE), np.uint8))
    mask = np.asarray(cv2.subtract(mask, cv2.dilate(rules, np.ones((3, 1), np.uint8))), np.uint8)
    marks = _marks(mask)
    rows: list[Row] = []
    for chain in sorted(_chains(marks), key=len, reverse=True):
        left, top, width, height = marks[chain[len(chain) // 2]]
        if not any(row.covers(left + width / 2, top + height / 2) for row in rows) and (
            row := _row(marks[chain])
        ):
            rows.append(_followed(row, mask))
    return [_line(row, ink) for row in rows]


def _marks(mask: Grey) -> Marks:
    """Outlines are found several times as fast as connected components, on paper that is mostly bare."""
    outlines, family = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    outer = [outlines[n] for n in np.flatnonzero(family[0, :, 3] < 0).tolist()] if outlines else []
    boxes = np.array([cv2.boundingRect(outline) for outline in outer], np.float32).reshape(-1, 4)
    width, height = boxes[:, 2], boxes[:, 3]
    boxes = boxes[(height >= LOWEST) & (height <= TALLEST) & (width <= WIDEST * height)]
    return boxes[np.argsort(-boxes[:, 3], kind="stable")[:MOST_MARKS]]


def _chains(marks: Marks) -> list[list[int]]:
    """Each mark is linked to the nearest on its right that is of its size and at its level."""
    if not len(marks):
        return []
    left, top, width, height = marks.T
    bottom = top + height
    lower, taller = np.minimum.outer(height, height), np.maximum.outer(height, height)
    shared = np.minimum.outer(bottom, bottom) - np.maximum.outer(top, top)
    gap = left - (left + width)[:, None]
    fits = (left > left[:, None]) & (gap <= GAP * taller) & (shared >= 0.6 * lower) & (taller <= 2 * lower)
    following = np.where(fits, gap + 2 * (taller - shared), np.inf).argmin(axis=1)
    last = np.where(fits.any(axis=1), following, np.arange(len(marks)))
    while not np.array_equal(last, last[last]):
        last = last[last]
    chains: dict[int, list[int]] = {}
    for mark, end in enumerate(last.tolist()):
        chains.setdefault(end, []).append(mark)
    return [chain for chain in chains.values() if len(chain) > 1]


def _row(marks: Marks) -> Row | None:
    """None unless most of the marks stand on one straight line, as print does."""
    left, top, width, height = marks.T
    x, bottom, usual = left + width / 2, top + height, _middle(height)
    if np.maximum(width / height, 1).sum() < FEWEST_LETTERS:
        return None
    run = x - x[:, None]
    far = run > 3 * usual
    tilt = _middle((bottom - bottom[:, None])[far] / run[far]) if far.sum() > 3 else 0.0
    # The baseline runs through one of the marks, level or at the tilt of them all.
    slopes = np.array([0, tilt], np.float32)
    levels = bottom - slopes[:, None] * x
    agree = np.abs(levels[:, :, None] - levels[:, None, :]) <= max(OFF_BASELINE * usual, 1.5)
    way, mark = np.unravel_index(agree.sum(axis=2).argmax(), levels.shape)
    standing = agree[way, mark]
    slope, level = float(slopes[way]), _middle(levels[way, standing])
    if standing.mean() < (0.7 if len(marks) < 6 else 0.5):
        return None
    tall = float(np.sort(height[standing])[int(0.85 * standing.sum())])
    return Row(float(left.min()), float((left + width).max()), level, slope, tall)


def _middle(values: Marks) -> float:
    return float(np.sort(values)[len(values) // 2])


def _levelled(image: Grey, row: Row, left: float, right: float, margin: float) -> Grey:
    cos = 1 / math.hypot(1, row.slope)
    sin = row.slope * cos
    reach = row.height + margin
    to_image = np.array(
        [[cos, -sin, left + sin * reach], [sin, cos, row.level + row.slope * left - cos * reach]]
    )
    size = max(round((right - left) / cos), 1), max(round(reach + margin), 1)
    return np.asarray(
        cv2.warpAffine(image, to_image, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP), np.uint8
    )


def _followed(row: Row, mask: Grey) -> Row:
    """The row as far as ink goes on at its level."""
    band = _levelled(mask, row, 0, mask.shape[1], 0)
    stretch = math.hypot(1, row.slope)
    columns = cv2.reduce(band, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32S)[0] >= 0.3 * row.height
    columns[int(row.left * stretch) : int(row.right * stretch)] = True
    inked = np.flatnonzero(columns) / stretch
    breaks = np.flatnonzero(inked[1:] - inked[:-1] > CROSSED_GAP * row.height).tolist()
    starts, ends = inked[[0, *(at + 1 for at in breaks)]], inked[[*breaks, -1]]
    own = np.searchsorted(starts, row.left, side="right") - 1
    return row._replace(left=float(starts[own]), right=float(ends[own]) + 1)


def _line(row: Row, ink: Grey) -> Line:
    margin = MARGIN * row.height
    crop = 255 - _levelled(ink, row, row.left - 2 * margin, row.right + 2 * margin, margin)
    top = row.level + row.slope * (row.left + row.right) / 2 - row.height
    return Line(Box(round(row.left), round(top), round(row.right - row.left), round(row.height)), crop)
