"""The second look: a deeper network judges each finding from the page's own pixels, and mends its box.

It sees the finding with its surroundings, stretched to one size, and is told what the stretching hides.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey
from sigindex_plugins.networks.first_look import KINDS, Floats
from sigindex_plugins.networks.ink import level_at, resize
from sigindex_plugins.networks.runtime import Network

HEIGHT, WIDTH = 80, 192
AROUND = np.array([0.19, 0.33])  # The surroundings on each side, as shares of the box's width and height.
LEAST_CONTRAST = 0.12  # Paler marks are not stretched to full ink.
GAMMA = 0.75  # Lifts a pale stroke that lies beside black print.
# A mark this pale may be on the other side of the paper. Then it is a better signature in a mirror.
SHOWS_THROUGH, MIRROR_WEIGHT = 0.3, 3.0
USUAL_SIZE = 80  # Of a signature in the first look's pixels: the square root of its area.

NETWORK = Network("verifier")


class Opinion(NamedTuple):
    """The log odds of each kind, and the box as the network would draw it."""

    log_odds: dict[str, float]
    corners: Floats


def _span(low: float, high: float, limit: int, size: int) -> tuple[slice, int, int, float]:
    """Along one axis: the part that is on the page, its ends in a window of `size`, and the scale."""
    low, high = math.floor(low), math.ceil(high)
    start = min(max(low, 0), limit - 1)
    end, scale = min(max(high, start + 1), limit), size / max(high - low, 1)
    first = min(max(round((start - low) * scale), 0), size - 1)
    return slice(start, end), first, min(max(round((end - low) * scale), first + 1), size), scale


def surroundings(grey: Grey, corners: Floats, around: NDArray[np.float64], size: tuple[int, int]) -> Grey:
    """The box and what is `around` it, at (width, height) `size`. Beyond the page lies more paper."""
    margin = around * (corners[2:] - corners[:2])
    edges = (corners[:2] - margin).tolist(), (corners[2:] + margin).tolist()
    (columns, left, right, across), (rows, top, bottom, down) = map(_span, *edges, grey.shape[::-1], size)
    piece, scale = grey[rows, columns], max(across, down)
    if scale < 0.5:
        piece = resize(piece, 0.5 ** int(-np.log2(scale)))
    piece = np.asarray(
        cv2.resize(piece, (right - left, bottom - top), interpolation=cv2.INTER_AREA), np.uint8
    )
    if piece.shape == size[::-1]:
        return piece
    window = np.full(size[::-1], level_at(piece, 0.8), np.uint8)
    window[top:bottom, left:right] = piece
    return window


def as_ink(window: Grey) -> tuple[Grey, float]:
    """A window with the box's darkest marks as full ink, and how dark those were, from 0 to 1."""
    x, y = (AROUND / (1 + 2 * AROUND) * (WIDTH, HEIGHT)).astype(int)
    paper = max(level_at(window, 0.85), 128)
    contrast = max(1 - level_at(window[y:-y, x:-x], 0.005) / paper, 0)
    return np.asarray(cv2.LUT(window, _darkening(paper, contrast)), np.uint8), contrast


@lru_cache(maxsize=1024)
def _darkening(paper: int, contrast: float) -> Grey:
    darkness = np.clip((1 - np.arange(256) / paper) / max(contrast, LEAST_CONTRAST), 0, 1)
    return (255 * darkness**GAMMA).astype(np.uint8)


def facts(size: Floats, contrast: float) -> Floats:
    """The box's proportions, its `size` in the first look's pixels, and its contrast, each near 0."""
    width, height = np.maximum(size, 1)
    area = np.log(width * height / USUAL_SIZE**2) / 2
    return np.array([np.log(width / height / 2), area, np.log(max(contrast, 0.03) / 0.5)], np.float32)


def look_closely(grey: Grey, corners: Floats, scale: float) -> Opinion:
    """Judge a box on an upright page, which the first look saw at `scale`."""
    size = corners[2:] - corners[:2]
    ink, contrast = as_ink(surroundings(grey, corners, AROUND, (WIDTH, HEIGHT)))
    told = facts(size * scale, contrast)
    log_odds, shifts = NETWORK(ink, facts=told)
    if contrast < SHOWS_THROUGH and log_odds.max() > -2:
        mirrored = NETWORK(np.ascontiguousarray(ink[:, ::-1]), facts=told)[0]
        log_odds = log_odds - MIRROR_WEIGHT * np.maximum(mirrored - log_odds, 0)
    return Opinion(
        dict(zip(KINDS, log_odds.tolist(), strict=True)), corners + shifts * np.concatenate([size, size])
    )
