"""Histograms of gradient directions: the 400 values of Shi et al., HOG, and columns for DTW."""

from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex_plugins.common.scaling import rooted, unit
from sigindex_plugins.papers.imaging.frames import Frame

# The side that the gradient paper resizes every shape to: nine blocks of 14 pixels.
SIDE = 126
BLOCKS = 9
DIRECTIONS = 16
# Dalal and Triggs' HOG: 16 x 16 cells make the paper's 15 x 15 blocks of four cells, and 8,100 values.
HOG_CELLS = 16
HOG_DIRECTIONS = 9
HOG_CLIP = 0.2
HOG_VALUES = (HOG_CELLS - 1) ** 2 * 4 * HOG_DIRECTIONS


def direction_votes(
    across: Frame, down: Frame, directions: int, turn: float = 2 * np.pi
) -> tuple[tuple[NDArray[np.intp], Frame], ...]:
    """Each pixel's gradient strength, shared between the two nearest of `directions` bins over `turn`."""
    strength, angle = cv2.cartToPolar(across, down)
    place = np.asarray(angle, np.float32) * np.float32(directions / turn)
    lower = place.astype(np.int32)
    upper_share = strength * (place - lower.astype(np.float32))
    wrapped = np.arange(2 * directions + 2) % directions
    return (wrapped.take(lower), strength - upper_share), (wrapped.take(lower + 1), upper_share)


def slopes(frame: Frame, blur: float) -> tuple[Frame, Frame]:
    """The gradient, across and down, after a Gaussian blur."""
    smooth = cv2.GaussianBlur(frame, (0, 0), blur)
    across, down = (cv2.Sobel(smooth, cv2.CV_32F, dx, 1 - dx, ksize=1) for dx in (1, 0))
    return np.asarray(across, np.float32), np.asarray(down, np.float32)


def cell_histograms(
    across: Frame, down: Frame, rows: int, columns: int, directions: int, turn: float = 2 * np.pi
) -> Vectors:
    """Gradient strength by cell and direction, of shape (rows, columns, directions)."""
    first_bin = cell_numbers(across.shape[0], across.shape[1], rows, columns) * directions
    total = sum(
        np.bincount((first_bin + bins).ravel(), votes.ravel(), rows * columns * directions)
        for bins, votes in direction_votes(across, down, directions, turn)
    )
    return np.asarray(total, np.float32).reshape(rows, columns, directions)


def gaussian_windows(centres: NDArray[np.floating], length: int, spread: float) -> Vectors:
    """One row of weights over `length` places for each centre."""
    return np.exp(-0.5 * ((np.arange(length) - centres[:, None]) / spread) ** 2).astype(np.float32)


def gradient_400(frame: Frame) -> Vectors:
    """Roberts' gradient in 16 directions on 9 x 9 blocks, brought down to 5 x 5 by a Gaussian."""
    smooth = np.asarray(cv2.GaussianBlur(frame, (0, 0), 1.5), np.float32)
    falling, rising = smooth[1:, 1:] - smooth[:-1, :-1], smooth[1:, :-1] - smooth[:-1, 1:]
    blocks = cell_histograms(falling, rising, BLOCKS, BLOCKS, DIRECTIONS)
    every_other = gaussian_windows(np.arange(0.0, BLOCKS, 2), BLOCKS, 0.9)
    return rooted(pooled(blocks, every_other, every_other).ravel())


def hog(frame: Frame) -> Vectors:
    """Nine unsigned directions a cell, in overlapping blocks of 2 x 2 cells, normalised and clipped."""
    cells = cell_histograms(*slopes(frame, 2.0), HOG_CELLS, HOG_CELLS, HOG_DIRECTIONS, np.pi)
    blocks = np.concatenate([cells[:-1, :-1], cells[:-1, 1:], cells[1:, :-1], cells[1:, 1:]], axis=2)
    # The 1 keeps the faint edge of a blur, in an otherwise empty block, from counting as a stroke.
    blocks /= np.sqrt((blocks**2).sum(axis=2, keepdims=True) + 1)
    return unit(np.minimum(blocks, HOG_CLIP).ravel())


def pooled(cells: Vectors, down: Vectors, across: Vectors) -> Vectors:
    """Weighted sums of (rows, columns, values) cells, with one row of weights for each new row and column."""
    rows, columns, values = cells.shape
    return across @ (down @ cells.reshape(rows, -1)).reshape(-1, columns, values)


@cache
def cell_numbers(height: int, width: int, rows: int, columns: int) -> NDArray[np.intp]:
    return (np.arange(height) * rows // height)[:, None] * columns + np.arange(width) * columns // width
