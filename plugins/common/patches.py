"""The directions of edges in small patches all over a crop, at several sizes.

A patch is like an upright SIFT descriptor whose directions have no sign, so a shape and its negative give the
same. They lie on a grid and not at keypoints, of which plain shapes and blotchy scans have too few.
"""

from typing import NamedTuple

import cv2
import numpy as np

from sigindex.contracts import Grey, Vectors

AREA, LONGEST = 128**2, 480  # Pixels of a crop's outline, as it is looked at.
MARGIN = 6
LEVELS, STEP = 6, 2 ** (-1 / 3)  # Each level is this much smaller than the last.
CELL, CELLS, DIRECTIONS = 4, 4, 4  # A patch has 4 x 4 cells of 4 x 4 pixels.
LENGTH = CELLS**2 * DIRECTIONS
_LEAST_STRENGTH = 0.25  # Of the strongest patch of its level. Less is the rim of a shape, or dirt.
_ROWS, _COLUMNS = np.divmod(np.arange(CELLS**2), CELLS)  # Of a patch's cells.
_SUM = np.ones((1, DIRECTIONS), np.float32)


class Patches(NamedTuple):
    """A row for each: its `values` at length 1, the place of its middle in the image, and its level."""

    values: Vectors
    places: Vectors
    levels: Vectors


def scaled(image: Vectors, scale: float) -> Vectors:
    size = max(round(image.shape[1] * scale), 1), max(round(len(image) * scale), 1)
    if scale < 0.7:
        image = np.asarray(cv2.GaussianBlur(image, (0, 0), 0.4 / scale), np.float32)
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_LINEAR), np.float32)


def outlined(crop: Grey) -> Vectors:
    """All that has edges, at the standard size and with a margin. The tone of the rim becomes 0."""
    rim = np.median(np.concatenate([crop[0], crop[-1], crop[:, 0], crop[:, -1]]))
    edges = cv2.morphologyEx(cv2.blur(crop, (3, 3)), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    x, y, width, height = cv2.boundingRect((edges >= edges.max() / 4).view(np.uint8))
    image = (crop[y : y + height, x : x + width].astype(np.float32) - np.float32(rim)) / 255
    return np.pad(scaled(image, min(np.sqrt(AREA / image.size), LONGEST / max(image.shape))), MARGIN)


def directions(image: Vectors, blur: float = 0.8) -> tuple[Vectors, Vectors, Vectors]:
    """Each pixel's edge as a vector of twice its angle, which is the same in a negative; and its length."""
    smooth = cv2.GaussianBlur(image, (0, 0), blur)
    across, down = cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1)
    # Not `cv2.magnitude`, whose last bit depends on where the arrays lie in memory.
    strength = np.sqrt(across * across + down * down) + np.float32(1e-6)
    straight = np.asarray((across * across - down * down) / strength, np.float32)
    return straight, 2 * across * down / strength, strength


def patches(image: Vectors) -> Patches:
    """Of an `outlined` image. Blank ones are left out."""
    parts = []
    for level in range(LEVELS):
        small = scaled(image, STEP**level)
        straight, slanted, _ = directions(small)
        planes = cv2.merge([straight, slanted, -straight, -slanted])
        cv2.threshold(planes, 0, 0, cv2.THRESH_TOZERO, planes)
        rim = CELL * CELLS // 2
        padded = cv2.copyMakeBorder(planes, rim, rim, rim, rim, cv2.BORDER_CONSTANT, value=0)
        cells = cv2.pyrDown(cv2.pyrDown(padded))
        strength = cv2.boxFilter(cv2.transform(cells, _SUM), -1, (CELLS, CELLS), anchor=(0, 0))
        strength, width = strength[: 1 - CELLS, : 1 - CELLS], cells.shape[1]
        rows, columns = np.nonzero(strength >= _LEAST_STRENGTH * strength.max())
        within = (rows * width + columns)[:, None] + (_ROWS * width + _COLUMNS)
        middles = CELL * np.array([columns, rows]).T - (CELL - 1) / 2
        spots = middles * (image.shape[1] / small.shape[1], len(image) / len(small)) - 0.5
        windows = cells.reshape(-1, DIRECTIONS).take(within, axis=0).reshape(-1, LENGTH)
        parts.append((windows, spots, np.full(len(rows), level)))
    values, places, levels = (np.concatenate(each, dtype=np.float32) for each in zip(*parts, strict=True))
    values *= 1 / (np.einsum("pv->p", values)[:, None] + np.float32(1e-12))
    return Patches(np.sqrt(values, out=values), places, levels)
