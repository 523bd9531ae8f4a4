"""A signature's background: its loops, and the water reservoirs of Pal et al."""

import cv2
import numpy as np

from sigindex_plugins.papers.imaging.frames import stretched
from sigindex_plugins.papers.imaging.masks import Mask

# Cavities are found at this size: large enough to keep small loops open, small enough to be quick.
WIDTH, HEIGHT = 256, 128


def background(mask: Mask) -> Mask:
    """The loops and the reservoirs from all four sides, as one shape."""
    ink = (stretched(mask, WIDTH, HEIGHT) > 0.1).astype(np.uint8)
    cavities = loops(ink)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(ink)
    for label, (x, y, width, height, _) in enumerate(stats[1:].tolist(), 1):
        if min(width, height) > 3:  # Anything thinner is a speck.
            place = np.s_[y : y + height, x : x + width]
            stroke, found = (labels[place] == label).view(np.uint8), cavities[place]
            for side, water in zip(_four_sides(stroke), _four_sides(found), strict=True):
                water |= reservoir(side)
    return cavities & (1 - ink)


def loops(ink: Mask) -> Mask:
    """Paper that is enclosed by ink."""
    paper = np.pad(1 - ink, 1, constant_values=1)
    cv2.floodFill(paper, None, (0, 0), (0,))
    return paper[1:-1, 1:-1]


def reservoir(stroke: Mask) -> Mask:
    """Where water poured from the top stays on one connected stroke, given in its bounding box."""
    floor = stroke.view(np.bool_).argmax(axis=0).astype(np.int16)
    level = np.maximum(np.minimum.accumulate(floor), np.minimum.accumulate(floor[::-1])[::-1])
    rows = np.arange(len(stroke), dtype=np.int16)[:, None]
    return ((rows >= level) & (rows < floor)).view(np.uint8)


def _four_sides(mask: Mask) -> tuple[Mask, ...]:
    """Views with the top, the bottom, the left and the right uppermost."""
    return mask, mask[::-1], mask.T, mask.T[::-1]
