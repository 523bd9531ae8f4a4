"""Tells a seal from a pen of its own colour.

A seal has a closed outline, and its broad marks are evenly dark. Lengths are in the first look's pixels.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import square

SMALLEST = 45  # Across: about 14 mm, which is more than most loops of a signature.
GAP = 3  # In an outline, where the stamp did not touch the paper.
PEN = 2  # Marks wider than this have their true darkness, which blur takes from thinner ones.
RIM = 10  # The seal's darkness is measured this near its edge, where few strokes cross it.
LEAST_BROAD, LEAST_PEN = 100, 250  # The areas of a seal's broad marks, and of a signature's strokes on it.
GRAIN = 0.4
PALEST, DARKEST, SURELY_PEN = 0.6, 1.12, 1.3  # As shares of the seal's darkness.


def _enclosed(marks: Grey, scale: float) -> NDArray[np.bool_] | None:
    """The places that lie within an outline, and are large enough to be seals."""
    closed = cv2.morphologyEx(marks, cv2.MORPH_CLOSE, square(GAP / scale))
    outlines = cv2.findContours(closed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    radius = SMALLEST / 2 / scale
    large = [outline for outline in outlines if cv2.contourArea(outline) > np.pi * radius**2]
    if not large:
        return None
    filled = np.pad(cv2.drawContours(np.zeros_like(marks), large, -1, 1, cv2.FILLED), 1)
    # Shrinking and growing again takes off the strokes that reach out of a seal.
    shallow = cv2.distanceTransform(filled, cv2.DIST_L2, 3)[1:-1, 1:-1] < radius
    if shallow.all():
        return None
    return np.asarray(cv2.distanceTransform(shallow.view(np.uint8), cv2.DIST_L2, 3) < radius + GAP / scale)


def not_seal(marks: Grey, darkness: Grey, scale: float) -> NDArray[np.float32] | None:
    """How much of each pixel is no seal's, from 0 to 1.

    None unless the `marks` of one colour hold a seal, and darker strokes within it. With a paler pen, taking
    the seal away would leave only crumbs of both.
    """
    if (within := _enclosed(marks, scale)) is None:
        return None
    broad = cv2.erode(marks, np.ones((max(round(PEN / scale), 2),) * 2, np.uint8)).view(bool) & within
    rim = broad & ~cv2.erode(within.view(np.uint8), square(2 * RIM / scale), borderValue=(0,)).view(bool)
    if np.count_nonzero(broad) * scale**2 < LEAST_BROAD or not rim.any():
        return None
    smooth = cv2.GaussianBlur(darkness, (0, 0), GRAIN / scale).astype(np.float32)
    usual, dark = np.quantile(smooth[rim], (0.7, 0.85)) + 1
    if np.count_nonzero((smooth > SURELY_PEN * dark) & within & marks.view(bool)) * scale**2 < LEAST_PEN:
        return None
    even = broad & (smooth > PALEST * usual) & (smooth < DARKEST * usual)
    seal = cv2.dilate(even.view(np.uint8), square(GAP / scale)).view(bool) & within
    return np.where(seal, np.clip((smooth / usual - 1) / (SURELY_PEN - 1), 0, 1), 1).astype(np.float32)
