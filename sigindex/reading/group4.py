"""A short way for Group 4 pages, which most archives consist of.

Pillow spends two thirds of its time on such a page in spreading bits to bytes. NumPy does that far faster.
"""

from typing import BinaryIO

import numpy as np
from PIL import TiffImagePlugin as tiff

from sigindex.contracts import Grey
from sigindex.errors import UnreadableError
from sigindex.reading import libtiff

CORRUPT = "damaged TIFF: the Group 4 data of this page is corrupt"
# Each row starts out with these arbitrary bytes, so that the rows which the decoder never reached show.
UNTOUCHED = np.frombuffer(bytes.fromhex("9e3779b97f4a7c15"), np.uint8)
# Some scanners stop a few rows short of the height that they state.
MAX_MISSING_SHARE = 0.02


def decode_group4(file: BinaryIO, image: tiff.TiffImageFile, strips: list[tuple[int, int]]) -> Grey | None:
    """`image`, the first page of `file`, in grey. None if it is no plain Group 4 page, or libtiff fails."""
    tags = image.tag_v2
    width, height = image.size
    rows = tags.get(tiff.ROWSPERSTRIP, height)
    plain = image.info["compression"] == "group4" and image.mode == "1" and tiff.TILEWIDTH not in tags
    if not plain or rows < 1 or width < 8 * len(UNTOUCHED):
        return None
    packed = np.zeros((height, -(-width // 8)), np.uint8)
    row_starts = packed[:, : len(UNTOUCHED)]
    row_starts[:] = UNTOUCHED
    if not libtiff.decode_strips(file, strips, rows, packed):
        return None
    missing = (row_starts == UNTOUCHED).all(axis=1)
    if missing.mean() > MAX_MISSING_SHARE:
        raise UnreadableError(CORRUPT)
    row_starts[missing] = 0
    if tags.get(tiff.PHOTOMETRIC_INTERPRETATION, 0) == 0:
        np.invert(packed, out=packed)
    grey = np.unpackbits(packed, axis=1, count=width)
    return np.negative(grey, out=grey)  # 1 wraps round to 255.
