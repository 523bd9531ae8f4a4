"""A part of a scan, straightened or turned, which knows the way back to the scan's own pixels."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box, Colour, Grey
from sigindex_plugins.common.boxes import cut, from_corners
from sigindex_plugins.networks.ink import level_at, resize, to_ink

MARK, FEW_MARKS = 100, 120  # Ink darker than paper's grain, and as many marks as about three lines of print.
LINE_OF_PRINT = 70  # Strokes that one row crosses.

Matrix: TypeAlias = NDArray[np.float64]


def shift(x: float, y: float) -> Matrix:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], float)


def mapped(matrix: NDArray[np.floating], points: NDArray[np.floating]) -> NDArray[np.float64]:
    moved = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(moved[:, :2] / moved[:, 2:], float)


def _around(matrix: NDArray[np.floating], corners: NDArray[np.floating]) -> NDArray[np.float64]:
    points = mapped(matrix, corners[[[0, 1], [2, 1], [2, 3], [0, 3]]])
    return np.concatenate([points.min(axis=0), points.max(axis=0)])


@dataclass(frozen=True)
class View:
    """The proposer sees `grey` at `scale`. `to_scan` maps a point of `grey` to the scan."""

    grey: Grey
    colour: Colour | None
    scale: float
    to_scan: Matrix = field(default_factory=lambda: np.eye(3))

    @cached_property
    def ink(self) -> Grey:
        """As the proposer sees it."""
        return to_ink(resize(self.grey, self.scale))

    @cached_property
    def has_few_marks(self) -> bool:
        """As a close-up has. Most pages have far too many along one row, or in one band."""
        rows = self.ink[::6] > MARK
        if (rows[:, 1:] > rows[:, :-1]).view(np.uint8).sum(axis=1, dtype=np.uint16).max() > LINE_OF_PRINT:
            return False
        marks = cv2.threshold(self.ink, MARK, 255, cv2.THRESH_BINARY)[1]
        if cv2.connectedComponents(marks[len(marks) // 3 : len(marks) // 2 + 1])[0] > 2 * FEW_MARKS:
            return False
        return 1 < cv2.connectedComponents(marks)[0] < FEW_MARKS

    def part(self, box: Box) -> Self:
        colour = None if self.colour is None else cut(self.colour, box)
        to_scan = self.to_scan @ shift(max(box.x, 0), max(box.y, 0))
        return replace(self, grey=cut(self.grey, box), colour=colour, to_scan=to_scan)

    def reduced(self, scale: float) -> Self:
        """With no more pixels than it takes for the proposer to see them at `scale`."""
        if self.scale >= 0.8 * scale:
            return self
        grey = resize(self.grey, self.scale / scale)
        colour = None if self.colour is None else resize(self.colour, self.scale / scale)
        back = np.diag([*np.divide(self.grey.shape, grey.shape)[::-1], 1])
        return replace(self, grey=grey, colour=colour, scale=scale, to_scan=self.to_scan @ back)

    def turned(self, quarters: int) -> Self:
        """Turned anticlockwise. The pixels are not copied."""
        if not quarters:
            return self
        back = np.array([[0, -1, self.grey.shape[1]], [1, 0, 0], [0, 0, 1]], float)
        colour = None if self.colour is None else np.rot90(self.colour)
        once = replace(self, grey=np.rot90(self.grey), colour=colour, to_scan=self.to_scan @ back)
        return once.turned(quarters - 1)

    def warped(self, back: Matrix, size: tuple[int, int]) -> Self:
        """The view of (width, height) `size` whose points `back` maps to this one. Beyond it lies paper."""
        centres = shift(-0.5, -0.5) @ back @ shift(0.5, 0.5)

        def warp(image: NDArray[np.uint8]) -> NDArray[np.uint8]:
            image = np.ascontiguousarray(image)
            paper = [level_at(plane, 0.8) for plane in cv2.split(np.ascontiguousarray(image[::8, ::8]))]
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            return np.asarray(
                cv2.warpPerspective(image, centres, size, flags=flags, borderValue=paper), np.uint8
            )

        colour = None if self.colour is None else warp(self.colour)
        return replace(self, grey=warp(self.grey), colour=colour, to_scan=self.to_scan @ back)

    def rotated(self, degrees: float) -> Self:
        """Turned anticlockwise by any angle, on a canvas that holds all of it."""
        forward = np.vstack([cv2.getRotationMatrix2D((0, 0), degrees, 1), [0, 0, 1]])
        height, width = self.grey.shape
        corners = mapped(forward, np.array([[0, 0], [width, 0], [0, height], [width, height]], float))
        across, down = np.ceil(np.ptp(corners, axis=0)).astype(int).tolist()
        return self.warped(np.asarray(np.linalg.inv(shift(*-corners.min(axis=0)) @ forward)), (across, down))

    def on_scan(self, corners: NDArray[np.floating]) -> Box:
        """The scan's box around (left, top, right, bottom) here."""
        return from_corners(_around(self.to_scan, corners))

    def from_view(self, other: "View", corners: NDArray[np.floating]) -> NDArray[np.float32]:
        """The corners here of a box on another view of the same scan."""
        return _around(np.linalg.inv(self.to_scan) @ other.to_scan, corners).astype(np.float32)

    def angle(self, corners: NDArray[np.floating]) -> float:
        """The degrees anticlockwise by which the scan has to be turned for this box to lie level."""
        middle = (corners[1] + corners[3]) / 2
        start, end = mapped(self.to_scan, np.array([[corners[0], middle], [corners[2], middle]]))
        return round(float(np.degrees(np.arctan2(*(end - start)[::-1]))), 1) % 360
