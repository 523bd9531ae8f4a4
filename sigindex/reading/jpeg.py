"""JPEG data within a PDF: reduced while it is decoded, and never passed as whole when it stops early."""

import io

import numpy as np
from numpy.typing import NDArray
from PIL import JpegImagePlugin

from sigindex.reading.tones import plain_pixels

START_OF_IMAGE, END_OF_IMAGE = b"\xff\xd8", b"\xff\xd9"
# What libjpeg paints where the data has ended.
FILL = 128
# The decoder reads a few bytes beyond the last that it needs.
LOOK_AHEAD = bytes(16)


def open_jpeg(data: bytes) -> JpegImagePlugin.JpegImageFile:
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))


def decode_jpeg(data: bytes, size: tuple[int, int], rows: int | None = None) -> NDArray[np.uint8]:
    """At `size` or larger. Raises OSError if the data ends within the first `rows`, by default all."""
    closed = END_OF_IMAGE in data[-4096:]
    image = open_jpeg(data if closed else data + END_OF_IMAGE)
    share = min(1, (rows or image.height) / image.height)
    image.draft(None, size)
    pixels = plain_pixels(image)
    # A scanner may really pad a short sheet with this grey, so the decoder is asked without the end mark.
    filled = bool((pixels[max(0, int(share * len(pixels)) - 1), -2:] == FILL).all()) or image.mode == "CMYK"
    progressive = "progressive" in image.info
    if (filled and not progressive) or not closed:
        again = open_jpeg((data[: data.rindex(END_OF_IMAGE)] if closed else data) + LOOK_AHEAD)
        again.draft(None, (1, 1))
        again.load()
    return pixels
