"""Brings ink to a fixed size, so that shapes can be compared cell by cell."""

from collections.abc import Sequence
from typing import TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey
from sigindex_plugins.papers.imaging.masks import Mask, ink_mask

Frame: TypeAlias = NDArray[np.float32]
"""The share of each pixel that is ink, from 0 to 1."""

# A frame reaches this many standard deviations from the ink's centre. Evenly spread ink ends at 1.73.
REACH_ACROSS = 2.0
REACH_DOWN = 2.2


def stretched(mask: Mask, width: int, height: int) -> Frame:
    """The whole mask, resized."""
    frame = mask.astype(np.float32)
    # Area averaging keeps thin strokes, but OpenCV applies it only when no side grows.
    shrunk = min(width, mask.shape[1]), min(height, mask.shape[0])
    small = cv2.resize(frame, shrunk, interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.resize(small, (width, height)), np.float32)


def centred(mask: Mask) -> Mask:
    """The window around the ink's centre of mass whose size follows from the ink's spread.

    Unlike a bounding box, it hardly moves for a margin, a speck or a long flourish.
    """
    if not mask.any():
        return mask
    left, right = _span(mask.sum(axis=0), REACH_ACROSS)
    top, bottom = _span(mask.sum(axis=1), REACH_DOWN)
    inside = mask[max(top, 0) : bottom, max(left, 0) : right]
    window = np.zeros((bottom - top, right - left), np.uint8)
    y, x = max(-top, 0), max(-left, 0)
    window[y : y + inside.shape[0], x : x + inside.shape[1]] = inside
    return window


def windows(crops: Sequence[Grey]) -> list[Mask]:
    """Each crop's ink, centred."""
    return [centred(ink_mask(crop)) for crop in crops]


def _span(profile: NDArray[np.uint64], reach: float) -> tuple[int, int]:
    places = np.arange(len(profile)) + 0.5
    centre = np.average(places, weights=profile)
    half = max(1.0, reach * np.sqrt(np.average((places - centre) ** 2, weights=profile)))
    return int(np.floor(centre - half)), int(np.ceil(centre + half))
