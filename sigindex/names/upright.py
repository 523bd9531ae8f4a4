"""Cuts upright parts out of a page that may lie turned or askew, at the scale at which print is read."""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box, Grey

# Lengths are in widths of a letter's page, taken from the page itself while that fits the signature.
BESIDE, ABOVE, BELOW = 0.28, 0.045, 0.085
PAGE_IN_SIGNATURES = (2.5, 9.0)
PAGE_PIXELS = 1500
_MOST_ENLARGED = 1.5
_AS_IT_IS = (0.84, 1.2)  # Print is read as well this near to the best scale, and scaling takes time.
_SAME = 1e-3


class Rect(NamedTuple):
    """A rectangle in an upright part of a page."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def of(cls, box: Box) -> "Rect":
        return cls(box.x, box.y, box.x + box.width, box.y + box.height)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def x(self) -> float:
        return (self.left + self.right) / 2

    @property
    def y(self) -> float:
        return (self.top + self.bottom) / 2

    def apart(self, other: "Rect") -> float:
        """The gap between their columns, or less than 0 by the width that they share."""
        return max(self.left, other.left) - min(self.right, other.right)

    def shared(self, other: "Rect") -> float:
        """The share of this one's area that lies in the other."""
        height = min(self.bottom, other.bottom) - max(self.top, other.top)
        return max(-self.apart(other), 0) * max(height, 0) / max(self.width * self.height, 1)

    def grown(self, sideways: float, vertically: float) -> "Rect":
        return Rect(
            self.left - sideways, self.top - vertically, self.right + sideways, self.bottom + vertically
        )


class UprightPart(NamedTuple):
    """A part of a page, turned by `angle`. `page` is a page's width in the part's pixels."""

    from_page: NDArray[np.float64]
    size: tuple[int, int]
    page: float
    angle: float

    def place(self, box: Box) -> Rect:
        """Where something lies that is upright in this part, and has that box on the page."""
        (a, b, right), (c, d, down) = self.from_page.tolist()
        if not self.angle:
            left, top = a * box.x + right, d * box.y + down
            return Rect(left, top, left + a * box.width, top + d * box.height)
        x, y, scale = box.x + box.width / 2, box.y + box.height / 2, (a * a + b * b) ** 0.5
        x, y = a * x + b * y + right, c * x + d * y + down
        width, height = _upright_size(box, abs(a) / scale, abs(b) / scale)
        return Rect(x, y, x, y).grown(scale * width / 2, scale * height / 2)

    def on_page(self, rect: Rect, shape: tuple[int, ...]) -> Box:
        """The box around `rect` on a page of that shape, at least a pixel large."""
        corners = np.array([(x, y, 1) for x in (rect.left, rect.right) for y in (rect.top, rect.bottom)])
        moved, size = corners @ cv2.invertAffineTransform(self.from_page).T, np.array(shape[::-1])
        low = np.clip(moved.min(axis=0).round(), 0, size - 1)
        return Box(*map(int, (*low, *np.clip(moved.max(axis=0).round(), low + 1, size) - low)))

    def cut(self, grey: Grey, rect: Rect | None = None) -> Grey:
        """The pixels, or those of `rect`. Shrinking by a whole factor first keeps thin strokes."""
        if rect is None and self.size == grey.shape[::-1] and _only_scales(self.from_page, 1, 1):
            return grey
        rect = rect or Rect(0, 0, *self.size)
        x, y, width, height = self.on_page(rect.grown(1, 1), grey.shape)
        part = grey[y : y + height, x : x + width]
        to_page = cv2.invertAffineTransform(self.from_page - [[0, 0, rect.left], [0, 0, rect.top]])
        factor = max(min(int(np.hypot(*to_page[0, :2]) + 0.35), *part.shape), 1)
        if factor > 1:
            height, width = height // factor, width // factor
            whole = part[: height * factor, : width * factor]
            part = np.asarray(cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA), np.uint8)
        to_page[:, 2] -= x, y
        size = max(round(rect.width), 1), max(round(rect.height), 1)
        if size == part.shape[::-1] and _only_scales(to_page, factor, factor):
            return part
        if _only_scales(to_page, factor * part.shape[1] / size[0], factor * len(part) / size[1]):
            return np.asarray(cv2.resize(part, size, interpolation=cv2.INTER_LINEAR), np.uint8)
        paper, flags = float(np.median(part[::8, ::8])), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return np.asarray(
            cv2.warpAffine(part, to_page / factor, size, flags=flags, borderValue=paper), np.uint8
        )


def _only_scales(matrix: NDArray[Any], across: float, down: float) -> bool:
    return max(map(abs, (matrix - [[across, 0, 0], [0, down, 0]]).ravel().tolist())) < _SAME


def whole_page(shape: tuple[int, ...], angle: float) -> UprightPart:
    """A page that lies askew is taken to fill its picture."""
    height, width = shape[::-1] if round(angle / 90) % 2 else shape
    turn = np.asarray(cv2.getRotationMatrix2D((shape[1] / 2, shape[0] / 2), angle, 1), np.float64)
    turn[:, 2] -= np.array([shape[1] - width, shape[0] - height]) / 2
    scale = min(PAGE_PIXELS / min(shape), _MOST_ENLARGED)
    factor = max(round(1 / scale), 1)
    if _AS_IT_IS[0] <= factor * scale <= _AS_IT_IS[1]:
        scale = 1 / factor
    size = max(int(scale * width), 1), max(int(scale * height), 1)
    return UprightPart(scale * turn, size, scale * min(shape), angle)


def around(shape: tuple[int, ...], box: Box, angle: float) -> UprightPart:
    """The surroundings of a signature."""
    centre = box.x + box.width / 2, box.y + box.height / 2
    turn = np.asarray(cv2.getRotationMatrix2D(centre, angle, 1), np.float64)
    width, height = _upright_size(box, abs(turn[0, 0]), abs(turn[0, 1]))
    least, most = (max(width, height) * share for share in PAGE_IN_SIGNATURES)
    page = min(max(min(shape), least), most)
    scale = min(PAGE_PIXELS / page, _MOST_ENLARGED)
    turn[:, 2] -= centre[0] - width / 2 - BESIDE * page, centre[1] - height / 2 - ABOVE * page
    size = round(scale * (width + 2 * BESIDE * page)), round(scale * (height + (ABOVE + BELOW) * page))
    return UprightPart(np.asarray(scale * turn, np.float64), size, scale * page, angle)


def _upright_size(box: Box, cos: float, sin: float) -> tuple[float, float]:
    """The size of what has that box on a turned page. Near 45 degrees it can only be guessed."""
    if abs(spread := cos**2 - sin**2) > 0.4:
        width, height = (
            (box.width * cos - box.height * sin) / spread,
            (box.height * cos - box.width * sin) / spread,
        )
        if min(width, height) > 0.5 * min(cos, sin) * max(width, height):
            return width, height
    both = (box.width + box.height) / (cos + sin)
    return 0.75 * both, 0.25 * both
