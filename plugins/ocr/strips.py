"""Sees an image's ink in upright strips, each about a letter wide, which leaves an eighth of the pixels."""

from typing import Any, NamedTuple, TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import DARKEST_PAPER, GRAIN, MAX_GAIN, level_at, tally

STEP = 8  # A strip starts every so many pixels, and reaches half-way into the next.
MIDDLE = 6
PAPER_CELL = 24  # The paper's tone is taken in squares of this side.
BAND = 8 * PAPER_CELL  # So many rows of pixels are compared at a time, which fit the processor's cache.
STRONG_INK = 0.995  # The share of the strips' pixels that are paler than full ink.
INK = 0.38  # Of full ink.
RULE = 9  # Ink across so many strips, without a break, is an underline or a border.
LOWEST, TALLEST = 6, 52  # A mark's height in pixels: from 4 to 24 points, at 180 dpi.

Numbers: TypeAlias = NDArray[np.intp]


class Strips(NamedTuple):
    """`inked` has a row for each strip. `paper` is the tone of each cell, of which full ink takes `full`."""

    inked: Grey
    paper: Grey
    full: float


class Marks(NamedTuple):
    """Runs of ink down a strip that have a letter's height: strip by strip, and from the top."""

    strip: Numbers
    top: Numbers
    bottom: Numbers


def strips_of(image: Grey) -> Strips:
    image = image[:, : image.shape[1] - image.shape[1] % STEP]
    sampled = image[::STEP].copy()
    paper = _paper(sampled)
    full, grain = _ink_and_grain(sampled, paper)
    limit = cv2.convertScaleAbs(paper, alpha=1 - INK * full - (1 - INK) * grain)
    dark = _dark_pixels(image, limit.repeat(PAPER_CELL, axis=1)[:, : image.shape[1]])

    solid = cv2.dilate((dark == 0xFF).view(np.uint8), np.ones((1, 3), np.uint8))
    inside = cv2.erode(solid, np.ones((RULE, 1), np.uint8), borderValue=(0,))
    rules = cv2.dilate(inside, np.ones((RULE + 2, 1), np.uint8))
    dark[:-1] |= dark[1:] & 0xF0
    return Strips(((dark > 0) > rules.view(bool)).view(np.uint8), paper, full)


def _paper(sampled: Grey) -> Grey:
    """The lightest tone in and around each cell, of an image with one row in `STEP` left."""
    across = PAPER_CELL // STEP
    lightest = cv2.dilate(sampled, np.ones((across, 1), np.uint8))[::across]
    lightest = cv2.dilate(lightest, np.ones((1, PAPER_CELL), np.uint8), anchor=(STEP, 0))[:, ::PAPER_CELL]
    paper = cv2.morphologyEx(lightest, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    return np.asarray(np.maximum(paper, max(1, int(DARKEST_PAPER * level_at(paper, 0.75)))), np.uint8)


def _ink_and_grain(sampled: Grey, paper: Grey) -> tuple[float, float]:
    """The shares of the paper's tone that they take, by the darkest pixels of a strip in each cell."""
    darkest = cv2.erode(sampled, np.ones((1, 2 * MIDDLE), np.uint8), anchor=(0, 0))[:, ::PAPER_CELL]
    tone = paper.repeat(PAPER_CELL // STEP, axis=0)[: len(sampled)]
    counts = tally(cv2.bitwise_not(cv2.divide(darkest, tone, scale=255)))
    usual, strong = counts.searchsorted((0.25 * counts[-1], STRONG_INK * counts[-1])).tolist()
    grain = (GRAIN + min(usual, 60)) / 255
    return max(strong / 255, grain + 1 / MAX_GAIN), grain


def _dark_pixels(image: Grey, limit: NDArray[Any]) -> Grey:
    """A row for each strip, and in it a byte for each eight pixels. `limit` has a row for each of cells."""
    dark = np.empty((len(image), image.shape[1] // STEP), np.uint8)
    for top in range(0, len(image), BAND):
        rows, limits = image[top : top + BAND], limit[top // PAPER_CELL : (top + BAND) // PAPER_CELL]
        dark[top : top + BAND] = np.packbits(rows < limits.repeat(PAPER_CELL, axis=0)[: len(rows)], axis=1)
    return np.asarray(cv2.transpose(dark), np.uint8)


def marks_in(inked: Grey) -> Marks:
    framed = cv2.copyMakeBorder(inked, 0, 0, 1, 1, cv2.BORDER_CONSTANT, value=0).ravel()
    edges = np.flatnonzero(framed[1:] != framed[:-1])
    starts, heights = edges[::2], edges[1::2] - edges[::2]
    fit = (heights >= LOWEST) & (heights <= TALLEST)
    strip, top = np.divmod(starts[fit], inked.shape[1] + 2)
    return Marks(strip, top, top + heights[fit])
