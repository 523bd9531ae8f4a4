"""Cuts upright parts out of a page that may lie turned or askew, at the scale at which print is read."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box, Grey

# Lengths are in widths of a letter's page, taken from the page itself while that fits the signature.
BESIDE, ABOVE, BELOW = 0.28, 0.045, 0.085
PAGE_IN_SIGNATURES = (2.5, 9.0)
PAGE_PIXELS = 1500
_HEAD = (0.02, 0.42)  # Where a memo says whom it is from, down from the top of the page.


class Window(NamedTuple):
    """An upright part of a page. `page` is a page's width in the window's pixels."""

    from_page: NDArray[np.float64]
    size: tuple[int, int]
    page: float

    def place(self, box: Box) -> Box:
        corners = np.array([(box.x + x, box.y + y, 1) for x in (0, box.width) for y in (0, box.height)])
        moved = corners @ self.from_page.T
        return Box(*moved.min(axis=0).round().astype(int), *np.ptp(moved, axis=0).round().astype(int))


def around(shape: tuple[int, ...], box: Box, angle: float) -> tuple[Window, Box]:
    """The surroundings of a signature, and its box in them."""
    centre = box.x + box.width / 2, box.y + box.height / 2
    turn = np.asarray(cv2.getRotationMatrix2D(centre, angle, 1), np.float64)
    width, height = _upright_size(box, abs(turn[0, 0]), abs(turn[0, 1]))
    least, most = (max(width, height) * share for share in PAGE_IN_SIGNATURES)
    page = min(max(min(shape), least), most)
    scale = min(PAGE_PIXELS / page, 1.5)
    turn[:, 2] -= (
        box.x + (box.width - width) / 2 - BESIDE * page,
        box.y + (box.height - height) / 2 - ABOVE * page,
    )
    size = round(scale * (width + 2 * BESIDE * page)), round(scale * (height + (ABOVE + BELOW) * page))
    own = Box(*(round(scale * value) for value in (BESIDE * page, ABOVE * page, width, height)))
    return Window(np.asarray(scale * turn, np.float64), size, scale * page), own


def head_of_page(shape: tuple[int, ...], angle: float) -> Window:
    """The top of the page. One that lies askew is taken to fill its picture."""
    height, width = shape[::-1] if round(angle / 90) % 2 else shape
    turn = np.asarray(cv2.getRotationMatrix2D((shape[1] / 2, shape[0] / 2), angle, 1), np.float64)
    turn[:, 2] -= np.array([(shape[1] - width) / 2, (shape[0] - height) / 2 + _HEAD[0] * width])
    scale = min(PAGE_PIXELS / width, 1.5)
    size = round(scale * width), max(round(scale * width * (_HEAD[1] - _HEAD[0])), 1)
    return Window(scale * turn, size, scale * width)


def _upright_size(box: Box, cos: float, sin: float) -> tuple[float, float]:
    """The size of a signature whose box on a turned page is `box`. Near 45 degrees it can only be guessed."""
    if abs(spread := cos**2 - sin**2) > 0.4:
        width, height = (
            (box.width * cos - box.height * sin) / spread,
            (box.height * cos - box.width * sin) / spread,
        )
        if min(width, height) > 0.15 * max(width, height) or min(cos, sin) < 0.01:
            return width, height
    both = (box.width + box.height) / (cos + sin)
    return 0.75 * both, 0.25 * both


def cut(grey: Grey, window: Window) -> Grey:
    """The window's pixels. A fine scan is first shrunk by a whole factor, which keeps thin strokes."""
    to_page = cv2.invertAffineTransform(window.from_page)
    corners = np.array([(x, y, 1) for x in (0, window.size[0]) for y in (0, window.size[1])]) @ to_page.T
    left, top = np.clip(corners.min(axis=0), 0, np.array(grey.shape[::-1]) - 1).astype(int)
    right, bottom = np.maximum(corners.max(axis=0).astype(int), (left, top)) + 1
    part = grey[top:bottom, left:right]
    factor = max(min(int(np.hypot(*to_page[0, :2]) + 0.35), *part.shape), 1)
    if factor > 1:
        height, width = (side // factor for side in part.shape)
        part = np.asarray(
            cv2.resize(
                part[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA
            ),
            np.uint8,
        )
    to_page[:, 2] -= left, top
    paper = float(np.median(part[::8, ::8]))
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.asarray(
        cv2.warpAffine(part, to_page / factor, window.size, flags=flags, borderValue=paper), np.uint8
    )
