"""Tells ink from paper, whatever the paper's tone and the light on it."""

from typing import TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey

Mask: TypeAlias = NDArray[np.uint8]
"""1 where there is ink and 0 where there is paper."""

# Otsu's method splits blank paper too; its grain differs by fewer grey levels than this.
MIN_CONTRAST = 20
# The paper's tone is estimated on a grid this many cells long, so a cell is wider than any pen stroke.
LIGHT_CELLS = 24
# Darker than this share of the lightest paper is solid ink (a logo), not shadow.
DEEPEST_SHADOW = 0.45


def ink_mask(grey: Grey) -> Mask:
    """Otsu's threshold on the evenly lit image. Blank paper has no ink."""
    even = _evenly_lit(np.ascontiguousarray(grey))
    _, mask = cv2.threshold(even, 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)
    inked = cv2.countNonZero(mask)
    if inked in (0, mask.size) or cv2.mean(even, 1 - mask)[0] - cv2.mean(even, mask)[0] < MIN_CONTRAST:
        return np.zeros(grey.shape, np.uint8)
    return np.asarray(mask, np.uint8)


def as_grey(mask: NDArray[np.uint8] | NDArray[np.bool_]) -> Grey:
    """Black ink on white paper."""
    return np.where(mask, np.uint8(0), np.uint8(255))


def _evenly_lit(grey: Grey) -> Grey:
    height, width = grey.shape
    cell = max(1, max(height, width) // LIGHT_CELLS)
    step = max(1, cell // 4)
    sample = np.ascontiguousarray(grey[::step, ::step])
    paper = cv2.morphologyEx(sample, cv2.MORPH_CLOSE, np.ones((9, 9), np.uint8))
    paper = cv2.blur(np.maximum(paper, max(1, int(DEEPEST_SHADOW * paper.max()))), (5, 5))
    if paper.min() == paper.max():
        return grey
    return np.asarray(cv2.divide(grey, cv2.resize(paper, (width, height)), scale=255), np.uint8)
