"""Finds a page's skew by a Hough transform of the feet of its letters."""

import cv2
import numpy as np

from sigindex_plugins.papers.imaging.masks import Mask

ANGLES = np.linspace(-15, 15, 121)
# The heights of print from 6 to 20 points, in a sheet's pixels.
LETTER_HEIGHTS = (6, 30)
# Fewer letters line up by chance as well as by print.
MIN_LETTERS = 30
# A smaller skew does less harm than resampling.
MIN_SKEW = 0.75


def skew(ink: Mask) -> float:
    """The degrees to turn the ink anticlockwise so that its lines of print are level."""
    stats = cv2.connectedComponentsWithStats(ink)[2][1:]
    letters = stats[(stats[:, 3] >= LETTER_HEIGHTS[0]) & (stats[:, 3] <= LETTER_HEIGHTS[1])]
    if len(letters) < MIN_LETTERS:
        return 0.0
    x, y = letters[:, 0] + letters[:, 2] / 2, letters[:, 1] + letters[:, 3]
    radians = np.radians(ANGLES)[:, None]
    distances = y * np.cos(radians) - x * np.sin(radians)
    lines = ((distances - distances.min()) / 2).astype(np.intp)
    best = float(ANGLES[np.argmax([np.square(np.bincount(votes)).sum() for votes in lines])])
    return best if abs(best) >= MIN_SKEW else 0.0
