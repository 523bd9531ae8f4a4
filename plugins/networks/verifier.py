"""The verifier: a deeper network judges each proposal from the page's own pixels, and mends its box.

It sees the proposal stretched to one size, and is told what the stretching hides. Around that lie the wider
surroundings, squeezed: enough to tell a closing and a typed name from the rest of a written line.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import level_at
from sigindex_plugins.networks.proposer import KINDS, Floats
from sigindex_plugins.networks.runtime import Network

# As (width, height), in the network's pixels: the box, the room around it, and the squeezed rim around that.
BOX, ROOM, RIM = np.array([120, 44]), np.array([12, 6]), np.array([24, 12])
SQUEEZE = 3
AROUND = (ROOM + SQUEEZE * RIM) / BOX  # The surroundings on each side, as shares of the box.
WIDTH, HEIGHT = (BOX + 2 * (ROOM + SQUEEZE * RIM)).tolist()  # Before the rim is squeezed.
LEAST_CONTRAST = 0.12  # Paler marks are not stretched to full ink.
GAMMA = 0.75  # Lifts a pale stroke that lies beside black print.
SHOWS_THROUGH = 0.35  # A mark this pale is on the other side of the paper, if it is in mirror image.
# By these log odds it must look more mirrored than its mirror image does. Of held-back signatures that were
# made pale, nine in ten do so when they are mirrored, and one in fifty when they are not.
SURELY_MIRRORED = 2.0
HOPELESS = -2  # Log odds below which the mirror image is not worth a run of the network.
USUAL_SIZE = 80  # Of a signature in the proposer's pixels: the square root of its area.

NETWORK = Network("verifier")


class Opinion(NamedTuple):
    """The log odds of each kind and of not being upright, and the box as the network would draw it."""

    log_odds: dict[str, float]
    turned: float
    corners: Floats


def _span(low: float, high: float, limit: int, size: int) -> tuple[slice, int, int]:
    """Along one axis: the part that is on the page, and its ends in a window of `size`."""
    low, high = math.floor(low), math.ceil(high)
    start = min(max(low, 0), limit - 1)
    end, scale = min(max(high, start + 1), limit), size / max(high - low, 1)
    first = min(max(round((start - low) * scale), 0), size - 1)
    return slice(start, end), first, min(max(round((end - low) * scale), first + 1), size)


def _stretched(piece: Grey, width: int, height: int) -> Grey:
    """Each side is halved while it is far too long, which keeps thin strokes in a fifth of the usual time."""
    while (down := 1 + (len(piece) > 1.5 * height)) * (across := 1 + (piece.shape[1] > 1.5 * width)) > 1:
        rows, columns = len(piece) // down, piece.shape[1] // across
        piece = np.asarray(cv2.resize(piece[: rows * down, : columns * across], (columns, rows)), np.uint8)
    return np.asarray(cv2.resize(piece, (width, height)), np.uint8)


def surroundings(grey: Grey, corners: Floats, around: NDArray[np.float64], size: tuple[int, int]) -> Grey:
    """The box and what is `around` it, at (width, height) `size`. Beyond the page lies more paper."""
    margin = around * (corners[2:] - corners[:2])
    edges = (corners[:2] - margin).tolist(), (corners[2:] + margin).tolist()
    (columns, left, right), (rows, top, bottom) = map(_span, *edges, grey.shape[::-1], size)
    piece = _stretched(grey[rows, columns], right - left, bottom - top)
    if piece.shape == size[::-1]:
        return piece
    window = np.full(size[::-1], level_at(piece, 0.8), np.uint8)
    window[top:bottom, left:right] = piece
    return window


def _squeezed(window: Grey) -> Grey:
    """With each edge squeezed into a rim."""
    rows = cv2.blur(window, (1, SQUEEZE))[SQUEEZE // 2 :: SQUEEZE]
    window = np.concatenate([rows[: RIM[1]], window[SQUEEZE * RIM[1] : -SQUEEZE * RIM[1]], rows[-RIM[1] :]])
    columns = cv2.blur(window, (SQUEEZE, 1))[:, SQUEEZE // 2 :: SQUEEZE]
    middle = window[:, SQUEEZE * RIM[0] : -SQUEEZE * RIM[0]]
    return np.concatenate([columns[:, : RIM[0]], middle, columns[:, -RIM[0] :]], axis=1, dtype=np.uint8)


def as_ink(window: Grey) -> tuple[Grey, float]:
    """The network's view of a window, with the box's darkest marks as full ink, and how dark those were."""
    left, top = SQUEEZE * RIM
    near = window[top:-top, left:-left]
    paper = max(level_at(near, 0.85), 128)
    contrast = max(1 - level_at(near[ROOM[1] : -ROOM[1], ROOM[0] : -ROOM[0]], 0.005) / paper, 0)
    ink = np.asarray(cv2.LUT(window, _darkening(paper, contrast)), np.uint8)
    return _squeezed(ink), contrast


@lru_cache(maxsize=1024)
def _darkening(paper: int, contrast: float) -> Grey:
    darkness = np.clip((1 - np.arange(256) / paper) / max(contrast, LEAST_CONTRAST), 0, 1)
    return (255 * darkness**GAMMA).astype(np.uint8)


def facts(size: Floats, contrast: float) -> Floats:
    """The box's proportions, its `size` in the proposer's pixels, and its contrast, each near 0."""
    width, height = np.maximum(size, 1)
    area = np.log(width * height / USUAL_SIZE**2) / 2
    return np.array([np.log(width / height / 2), area, np.log(max(contrast, 0.03) / 0.5)], np.float32)


def verify(grey: Grey, corners: Floats, scale: float) -> Opinion:
    """Judge a box on an upright page, which the proposer saw at `scale`."""
    size = corners[2:] - corners[:2]
    ink, contrast = as_ink(surroundings(grey, corners, AROUND, (WIDTH, HEIGHT)))
    told = facts(size * scale, contrast)
    log_odds, shifts, mirrored, turned = NETWORK(ink, facts=told)
    if contrast < SHOWS_THROUGH and log_odds.max() > HOPELESS:
        in_mirror = NETWORK(np.ascontiguousarray(ink[:, ::-1]), facts=told)[2]
        if (lead := mirrored - in_mirror) > SURELY_MIRRORED:
            log_odds = np.minimum(log_odds, 0) - lead
    mended = corners + shifts * np.concatenate([size, size])
    return Opinion(dict(zip(KINDS, log_odds.tolist(), strict=True)), float(turned), mended)
