"""A page's ink at one working resolution, so that sizes in pixels mean the same on every page."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box, Grey, Page
from sigindex_plugins.common.boxes import cut
from sigindex_plugins.papers.imaging.masks import Mask, ink_mask

# Pen strokes stay joined and printed letters stay apart at this resolution.
DPI = 150
# Without a resolution, a page is taken to be a letter.
LETTER_SQUARE_INCHES = 8.5 * 11
# A small image is more likely a part of a page than a whole one, and enlarging it adds no detail.
MAX_ENLARGEMENT = 1.5
# An A0 drawing fits. A file that understates its resolution cannot take more memory than that.
MAX_PIXELS = 36_000_000
# Shrinking by a whole factor is several times quicker, and worth this much error in scale.
WHOLE_FACTOR_SLACK = 0.1


@dataclass(frozen=True)
class Sheet:
    """`ink` is the page scaled by `scale`, then turned by `turn` degrees anticlockwise about its centre."""

    page: Page
    ink: Mask
    scale: float
    turn: float = 0.0

    @classmethod
    def of(cls, page: Page) -> "Sheet":
        dpi = page.dpi or math.sqrt(page.grey.size / LETTER_SQUARE_INCHES)
        factor = max(dpi / DPI, 1 / MAX_ENLARGEMENT, math.sqrt(page.grey.size / MAX_PIXELS))
        if abs(factor - round(factor)) <= WHOLE_FACTOR_SLACK * factor:
            factor = round(factor)
        grey = page.grey
        if factor == 1 or min(grey.shape) < factor:
            return cls(page, ink_mask(grey), 1.0)
        method = cv2.INTER_AREA if factor > 1 else cv2.INTER_LINEAR
        resized = cv2.resize(grey, None, fx=1 / factor, fy=1 / factor, interpolation=method)
        return cls(page, ink_mask(np.asarray(resized, np.uint8)), 1 / factor)

    def turned(self, degrees: float) -> "Sheet":
        """The same sheet, turned. It must not have been turned before."""
        if not degrees:
            return self
        ink = cv2.warpAffine(self.ink, self._rotation(degrees), self.ink.shape[::-1])
        return replace(self, ink=np.asarray(ink, np.uint8), turn=degrees)

    def from_page(self, box: Box) -> Box:
        return _bounds(_moved(_corners(box), self._matrix()))

    def to_page(self, box: Box) -> Box:
        """The box on the page that holds the ink of `box`."""
        points = _corners(box)
        if self.turn and (ink := np.argwhere(cut(self.ink, box))[:, ::-1] + np.maximum(box[:2], 0)).size:
            points = np.vstack([ink, ink + 1])
        height, width = self.page.grey.shape
        x, y, across, down = _bounds(_moved(points, cv2.invertAffineTransform(self._matrix())))
        left, top = min(max(x, 0), width - 1), min(max(y, 0), height - 1)
        return Box(left, top, max(min(x + across, width) - left, 1), max(min(y + down, height) - top, 1))

    def crop(self, box: Box) -> Grey:
        """What `box` shows, upright and at the page's own resolution."""
        if not self.turn:
            return cut(self.page.grey, self.to_page(box)).copy()
        matrix = self._matrix()
        matrix[:, 2] -= box[:2]
        size = math.ceil(box.width / self.scale), math.ceil(box.height / self.scale)
        crop = cv2.warpAffine(self.page.grey, matrix / self.scale, size, borderMode=cv2.BORDER_REPLICATE)
        return np.asarray(crop, np.uint8)

    def _rotation(self, degrees: float) -> NDArray[np.float64]:
        height, width = self.ink.shape
        return np.asarray(cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1), np.float64)

    def _matrix(self) -> NDArray[np.float64]:
        return self._rotation(self.turn) * [self.scale, self.scale, 1]


def _corners(box: Box) -> np.ndarray:
    return np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * box[2:] + box[:2]


def _moved(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return points @ matrix[:, :2].T + matrix[:, 2]


def _bounds(points: np.ndarray) -> Box:
    (left, top), (right, bottom) = points.min(axis=0), points.max(axis=0)
    return Box(round(left), round(top), round(right) - round(left), round(bottom) - round(top))
