"""JPEG data, which is never passed as whole when it stops early.

libjpeg takes an end mark at any place, and paints the rest of the picture grey.
"""

import io

import numpy as np
from numpy.typing import NDArray
from PIL import JpegImagePlugin

from sigindex.reading.tones import plain_pixels

START_OF_IMAGE, END_OF_IMAGE = b"\xff\xd8", b"\xff\xd9"
# What libjpeg paints where the data has ended, and the greys that this makes in CMYK.
FILL, CMYK_FILLS = 128, (63, 64, 65)
# Some scanners stop a few rows short of the height that they state.
MAX_MISSING_SHARE = 0.02
# The decoder reads a few bytes beyond the last that it needs.
LOOK_AHEAD = bytes(16)
# So much may follow the end mark.
TAIL_BYTES = 4096


def open_jpeg(data: bytes) -> JpegImagePlugin.JpegImageFile:
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))


def is_closed(data: bytes) -> bool:
    """Whether JPEG or JPEG 2000 data ends with its end mark."""
    return END_OF_IMAGE in data[-TAIL_BYTES:]


def decode_jpeg(data: bytes, size: tuple[int, int], rows: int) -> NDArray[np.uint8]:
    """At `size` or larger. Raises OSError if the data ends within the first `rows`."""
    image = open_jpeg(data if is_closed(data) else data + END_OF_IMAGE)
    share = min(1, rows / image.height)
    image.draft(None, size)
    pixels = plain_pixels(image)
    if looks_filled(pixels[: max(1, int(share * len(pixels)))], image.mode) or not is_closed(data):
        require_whole(data)
    return pixels


def looks_filled(pixels: NDArray[np.uint8], mode: str) -> bool:
    """A scanner may really pad a short sheet with this grey, so `require_whole` has the last word."""
    edge = np.isin(pixels[:, -2:], CMYK_FILLS if mode == "CMYK" else FILL)
    return bool(edge.reshape(len(pixels), -1).all(axis=1).mean() > MAX_MISSING_SHARE)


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
