"""Arithmetic on boxes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box


def cut(image: NDArray[np.uint8], box: Box, margin: int = 0) -> NDArray[np.uint8]:
    """The part of the box and its margin that lies on the image."""
    box = widened(box, margin)
    return image[max(box.y, 0) : max(box.y + box.height, 0), max(box.x, 0) : max(box.x + box.width, 0)]


def on_image(box: Box, shape: tuple[int, ...]) -> Box:
    """The part of the box that lies on an image of this shape."""
    left, right = (min(max(x, 0), shape[1]) for x in (box.x, box.x + box.width))
    top, bottom = (min(max(y, 0), shape[0]) for y in (box.y, box.y + box.height))
    return Box(left, top, right - left, bottom - top)


def widened(box: Box, margin: int) -> Box:
    return Box(box.x - margin, box.y - margin, box.width + 2 * margin, box.height + 2 * margin)


def from_corners(corners: NDArray[np.floating]) -> Box:
    """From (left, top, right, bottom)."""
    left, top, right, bottom = map(round, corners.tolist())
    return Box(left, top, right - left, bottom - top)


def corners_of(box: Box) -> NDArray[np.float32]:
    return np.array([box.x, box.y, box.x + box.width, box.y + box.height], np.float32)


def area(box: Box) -> int:
    return box.width * box.height


def common_area(a: Box, b: Box) -> int:
    width = min(a.x + a.width, b.x + b.width) - max(a.x, b.x)
    height = min(a.y + a.height, b.y + b.height) - max(a.y, b.y)
    return max(width, 0) * max(height, 0)


def overlap(a: Box, b: Box) -> float:
    """Intersection over union."""
    common = common_area(a, b)
    return common / max(area(a) + area(b) - common, 1)


def enclosing(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*((x, y, x + w, y + h) for x, y, w, h in boxes), strict=True)
    return Box(min(lefts), min(tops), max(rights) - min(lefts), max(bottoms) - min(tops))
