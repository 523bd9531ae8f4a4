"""Connected components of a sheet's ink, which the detectors classify. Sizes are in a sheet's pixels."""

from dataclasses import dataclass

import cv2
import numpy as np

from sigindex.contracts import Box
from sigindex_plugins.papers.imaging.masks import Mask

# No signature or logo is over 6 by 4 inches; frames, tables and scanner borders are.
MAX_WIDTH, MAX_HEIGHT = 900, 600
# Bounds the time that a page of noise or halftone takes. The largest components are kept.
MAX_COMPONENTS = 400
# A pen does not run level for 0.7 inch; a rule does, and it is under a millimetre thick.
RULE_LENGTH, RULE_THICKNESS = 101, 5


@dataclass(frozen=True)
class Component:
    """`mask` has the size of `box` and holds this component's ink alone."""

    box: Box
    mask: Mask


def components(
    ink: Mask, min_pixels: int, min_height: int = 0, join: tuple[int, int] = (1, 1)
) -> list[Component]:
    """The components, largest first. Ink that a dilation by `join` (width, height) connects is one."""
    joined = cv2.dilate(ink, np.ones(join[::-1], np.uint8))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
    widths, heights, pixels = stats[:, 2:].T
    fits = (pixels >= min_pixels) & (heights >= min_height) & (widths <= MAX_WIDTH) & (heights <= MAX_HEIGHT)
    fits[0] = False
    found = []
    for label in sorted(np.flatnonzero(fits), key=lambda n: -widths[n] * heights[n])[:MAX_COMPONENTS]:
        x, y, width, height = stats[label, :4].tolist()
        place = np.s_[y : y + height, x : x + width]
        found.append(Component(Box(x, y, width, height), ink[place] & (labels[place] == label)))
    return found


def without_rules(ink: Mask) -> Mask:
    """Takes out thin level and upright lines, and leaves the strokes that cross them."""
    for shape in (1, -1), (-1, 1):
        lines = cv2.morphologyEx(ink, cv2.MORPH_OPEN, np.ones(RULE_LENGTH, np.uint8).reshape(shape))
        if cv2.countNonZero(lines):
            across = np.ones(RULE_THICKNESS + 2, np.uint8).reshape(shape[::-1])
            ragged = cv2.dilate(lines, across)
            crossing = cv2.morphologyEx(ink, cv2.MORPH_OPEN, across)
            ink = np.asarray(ink * ((ragged == 0) | (crossing > 0)), np.uint8)
    return ink
