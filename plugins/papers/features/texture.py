"""Local ternary patterns, after Suruliandi and Ramar."""

import cv2
import numpy as np

from sigindex.contracts import Vectors
from sigindex_plugins.common.scaling import rooted
from sigindex_plugins.papers.features.gradients import cell_numbers
from sigindex_plugins.papers.imaging.frames import Frame

NEIGHBOURS = ((-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1))
RADIUS = 2
# A neighbour within this much ink of the centre counts as equal to it.
TOLERANCE = 0.03
# A pattern is uniform when its circle changes value at most this often.
MAX_TRANSITIONS = 3
# The 45 ways to divide eight neighbours into darker, equal and lighter, and one label for all the rest.
PATTERNS = 46


def ternary_patterns(frame: Frame) -> np.ndarray:
    """Each pixel's label: 0 where all is flat, 45 where the pattern is not uniform."""
    height, width = frame.shape
    padded = np.pad(frame, RADIUS, mode="edge")
    ring = np.stack([padded[RADIUS * (1 + y) :, RADIUS * (1 + x) :][:height, :width] for y, x in NEIGHBOURS])
    above, below = ring > frame + TOLERANCE, ring < frame - TOLERANCE
    signs = above.view(np.int8) - below.view(np.int8)
    transitions = (signs != np.roll(signs, 1, axis=0)).sum(axis=0, dtype=np.uint8)
    darker, lighter = above.sum(axis=0, dtype=np.uint8), below.sum(axis=0, dtype=np.uint8)
    unequal = darker + lighter
    # A straight edge passes through "equal" on both sides, which makes a fourth change.
    edge = (np.abs(signs - np.roll(signs, 1, axis=0)).sum(axis=0, dtype=np.uint8) == 4) & (
        darker * lighter > 0
    )
    return np.where(
        (transitions <= MAX_TRANSITIONS) | edge, unequal * (unequal + 1) // 2 + darker, PATTERNS - 1
    )


def ltp(frame: Frame, rows: int = 1, columns: int = 1) -> Vectors:
    """How often each pattern occurs in each cell of a grid. Flat pixels are left out: most are paper."""
    labels = ternary_patterns(np.asarray(cv2.GaussianBlur(frame, (0, 0), 1.0), np.float32))
    cells = cell_numbers(frame.shape[0], frame.shape[1], rows, columns)
    counts = np.bincount((cells * PATTERNS + labels).ravel(), minlength=rows * columns * PATTERNS)
    return rooted(counts.reshape(-1, PATTERNS)[:, 1:].ravel().astype(np.float32))
