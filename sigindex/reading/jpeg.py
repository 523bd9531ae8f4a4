"""JPEG data, which is never passed as whole when it stops early.

libjpeg takes an end mark at any place, and paints the rest of the picture grey.
"""

import io
import os
from collections.abc import Callable
from contextlib import suppress

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image, JpegImagePlugin

from sigindex.defaults import IN_WORKER
from sigindex.reading.tones import plain_pixels

START_OF_IMAGE, END_OF_IMAGE = b"\xff\xd8", b"\xff\xd9"
# What libjpeg paints where the data has ended, and to within a level the grey that this makes in CMYK.
FILL, CMYK_FILL = 128, 64
# Some scanners stop a few rows short of the height that they state.
MAX_MISSING_SHARE = 0.02
# The decoder reads a few bytes beyond the last that it needs.
LOOK_AHEAD = bytes(16)
# So much may follow the end mark.
TAIL_BYTES = 4096
# For each factor by which the decoder can reduce a picture, how OpenCV is told so.
_REDUCED = {
    1: 0,
    2: cv2.IMREAD_REDUCED_GRAYSCALE_2,
    4: cv2.IMREAD_REDUCED_GRAYSCALE_4,
    8: cv2.IMREAD_REDUCED_GRAYSCALE_8,
}
_RGB = getattr(cv2, "IMREAD_COLOR_RGB", None)  # From OpenCV 4.11.


def open_jpeg(data: bytes) -> JpegImagePlugin.JpegImageFile:
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))


def is_closed(data: bytes) -> bool:
    """Whether JPEG or JPEG 2000 data ends with its end mark."""
    return END_OF_IMAGE in data[-TAIL_BYTES:]


def decode_jpeg(data: bytes, size: tuple[int, int], rows: int) -> NDArray[np.uint8]:
    """At `size` or larger. Raises OSError if the data ends within the first `rows`."""
    image = open_jpeg(data if is_closed(data) else data + END_OF_IMAGE)
    share = min(1, rows / image.height)
    pixels = jpeg_pixels(image, size, lambda: data)
    if looks_filled(pixels[: max(1, int(share * len(pixels)))], image.mode) or not is_closed(data):
        require_whole(data)
    return pixels


def jpeg_pixels(image: Image.Image, size: tuple[int, int], data: Callable[[], bytes]) -> NDArray[np.uint8]:
    """At `size` or larger. `data` gives the bytes that the `image` was opened from.

    OpenCV gives the same colours as Pillow in three quarters of the time. But it prints libjpeg's warnings,
    so it is used only in a worker, and whatever it refuses is left to Pillow.
    """
    width = image.width
    drafted = image.draft(None, size)
    if drafted and image.mode == "RGB" and _RGB and IN_WORKER in os.environ and is_closed(coded := data()):
        flags = _RGB | _REDUCED[round(width / drafted[1][2])] | cv2.IMREAD_IGNORE_ORIENTATION
        with suppress(cv2.error):
            pixels = cv2.imdecode(np.frombuffer(coded, np.uint8), flags)
            if pixels is not None and pixels.shape[1::-1] == image.size:
                return np.asarray(pixels, np.uint8)
    return plain_pixels(image)


def looks_filled(pixels: NDArray[np.uint8], mode: str) -> bool:
    """A scanner may really pad a short sheet with this grey, so `require_whole` has the last word."""
    edge = pixels[:, -2:].reshape(len(pixels), -1).T.copy()
    filled = abs(edge.astype(np.int16) - CMYK_FILL) <= 1 if mode == "CMYK" else edge == FILL
    return bool(filled.all(axis=0).mean() > MAX_MISSING_SHARE)


def require_whole(data: bytes) -> None:
    """Asks the decoder without the end mark, and without any zeros that fill the place of lost data."""
    data = data.rstrip(b"\0")
    if is_closed(data):
        if "progressive" in open_jpeg(data).info:  # Its first scans cover the whole picture.
            return
        data = data[: data.rindex(END_OF_IMAGE)]
    image = open_jpeg(data + LOOK_AHEAD)
    image.draft(None, (1, 1))
    image.load()
