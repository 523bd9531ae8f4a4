"""The way from a stored image to a page: decoded, reduced, made square and turned by its tag."""

from abc import abstractmethod
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from sigindex.reading.colour import page_of
from sigindex.reading.document import Document
from sigindex.reading.pillow_guard import pillow_guard
from sigindex.reading.resolution import Resolution
from sigindex.reading.scan import Scan
from sigindex.reading.tones import flatten, plain_mode

# For each value of the orientation tag: whether to transpose, and then OpenCV's code for how to flip.
ORIENTATIONS = {
    2: (False, 1),
    3: (False, -1),
    4: (False, 0),
    5: (True, None),
    6: (True, 1),
    7: (True, -1),
    8: (True, 0),
}


class RasterDocument(Document):
    """A document whose pages are images that Pillow decodes."""

    @abstractmethod
    def _open_page(self, index: int) -> Image.Image:
        """The page as it is stored, not yet decoded."""

    @abstractmethod
    def _resolution(self, image: Image.Image) -> Resolution: ...

    @abstractmethod
    def _orientation(self, image: Image.Image) -> Any:
        """The value of the orientation tag, valid or not."""

    def _decode(self, image: Image.Image, mode: str) -> NDArray[np.uint8]:
        return np.array(flatten(image, mode))

    def _read(self, index: int) -> Scan:
        with pillow_guard():
            image = self._open_page(index)
            width, height = image.size
            resolution = self._resolution(image)
            factor = resolution.reduction(width, height)
            size = (
                max(1, round(width * resolution.stretch[0] / factor)),
                max(1, round(height * resolution.stretch[1] / factor)),
            )
            image.draft(None, (max(1, width // factor), max(1, height // factor)))
            pixels = self._decode(image, plain_mode(image))
            transpose, flip = ORIENTATIONS.get(self._orientation(image), (False, None))
        if transpose:
            width, height = height, width
        page = page_of(
            _turn(_resize(pixels, size), transpose, flip), resolution.dpi and resolution.dpi / factor
        )
        return Scan(page, width, height, resolution.dpi if resolution.square else None)

    def _view(self, index: int, max_side: int) -> Image.Image:
        with pillow_guard():
            image = self._open_page(index)
            scale = min(1, max_side / max(image.size))
            size = (max(1, round(image.width * scale)), max(1, round(image.height * scale)))
            image.draft(None, size)
            pixels = self._decode(image, plain_mode(image))
            transpose, flip = ORIENTATIONS.get(self._orientation(image), (False, None))
        return Image.fromarray(_turn(_resize(pixels, size), transpose, flip)).convert("RGB")


def _resize(pixels: NDArray[Any], size: tuple[int, int]) -> NDArray[Any]:
    rows, columns = pixels.shape[:2]
    if (columns, rows) == size:
        return pixels
    shrinks = size[0] < columns or size[1] < rows
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR)


def _turn(pixels: NDArray[Any], transpose: bool, flip: int | None) -> NDArray[Any]:
    if transpose:
        pixels = cv2.transpose(pixels)
    return pixels if flip is None else cv2.flip(pixels, flip)
