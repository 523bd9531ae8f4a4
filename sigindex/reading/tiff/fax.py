"""Pages in the fax codings, which most archives consist of: Group 4, Group 3 and CCITT RLE.

Their decoders pass over data that stops early, so the rows that were never reached are counted here.
Pillow spends two thirds of its time on such a page in spreading bits to bytes. Here that is far faster.
"""

import io
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL import TiffImagePlugin as tiff

from sigindex.contracts import Grey
from sigindex.errors import UnreadableError
from sigindex.reading import libtiff
from sigindex.reading.jpeg import MAX_MISSING_SHARE
from sigindex.reading.tiff import lone_page as lone
from sigindex.reading.tiff.lone_page import LonePage

CODINGS = (lone.CCITT_RLE, lone.GROUP_3, lone.GROUP_4, lone.CCITT_RLE_WORDS)
# Each row starts out with these arbitrary bytes, so that the rows which the decoder never reached show.
UNTOUCHED = np.frombuffer(bytes.fromhex("9e3779b97f4a7c15"), np.uint8)
# Group 4 never recovers from a bad code, yet libtiff carries on and returns noise for the rest.
FATAL_ROUTINE = b"Fax4Decode"
# In Group 3 each row follows a one after at least this many zeros, which no other code has.
END_OF_LINE_ZEROS = 11
# No CCITT RLE data has so many zeros in a row, but libtiff makes blank rows of them.
NO_RUN_LENGTHS = bytes(4)
# The eight pixels of each byte as one word. OpenCV's tables take words of that length only as floats.
SPREAD = (255 * np.unpackbits(np.arange(256, dtype=np.uint8))).view(np.float64)


class CorruptDataError(UnreadableError):
    def __init__(self, message: str = "damaged TIFF: the data of this page is corrupt or cut off") -> None:
        super().__init__(message)


def is_fax(page: LonePage) -> bool:
    """Whether it is a page for `decode_fax`. Pillow alone decodes the odd ones."""
    plain = page.value(tiff.BITSPERSAMPLE, 1) == page.value(tiff.SAMPLESPERPIXEL, 1) == 1
    plain &= page.value(tiff.PHOTOMETRIC_INTERPRETATION) in (0, 1)
    width = page.value(tiff.TILEWIDTH, page.size[0])
    return plain and page.value(tiff.COMPRESSION) in CODINGS and width >= 8 * len(UNTOUCHED)


def decode_fax(page: LonePage) -> Grey:
    """Call it under `pillow_guard`."""
    if tiff.TILEWIDTH in page.tags:
        return _from_tiles(page)
    width, height = page.size
    needed = -(-height // page.rows_a_strip)
    if len(page.strips) < needed:
        raise CorruptDataError
    strips = page.strips[:needed]
    if page.value(tiff.COMPRESSION) in (lone.CCITT_RLE, lone.CCITT_RLE_WORDS):
        strips = [b"".join(strip.partition(NO_RUN_LENGTHS)[:2]) for strip in strips]
    page = replace(page, strips=strips)
    packed = np.zeros((height, -(-width // 8)), np.uint8)
    packed[:, : len(UNTOUCHED)] = UNTOUCHED
    with libtiff.watching_errors() as errors:
        if not libtiff.decode_strips(page.file(), page.strips, page.rows_a_strip, packed):
            packed = _by_pillow(page)
    missing = (packed[:, : len(UNTOUCHED)] == UNTOUCHED).all(axis=1)
    if page.value(tiff.COMPRESSION) == lone.GROUP_3:
        missing |= _rows_without_data(page)
    if missing.mean() > MAX_MISSING_SHARE or FATAL_ROUTINE in errors:
        raise CorruptDataError
    packed[missing] = 0
    if page.value(tiff.PHOTOMETRIC_INTERPRETATION) == 0:
        np.invert(packed, out=packed)
    if width % 8 == 0:
        return cv2.LUT(packed, SPREAD).view(np.uint8)
    grey = np.unpackbits(packed, axis=1, count=width)
    return np.negative(grey, out=grey)  # 1 wraps round to 255.


def _from_tiles(page: LonePage) -> Grey:
    """Each tile is decoded as a page of its own."""
    (width, height), across, down = page.size, page.value(tiff.TILEWIDTH), page.value(tiff.TILELENGTH)
    if down < 1 or len(page.strips) < -(-width // across) * -(-height // down):
        raise CorruptDataError
    layout = (tiff.TILEWIDTH, tiff.TILELENGTH, tiff.ROWSPERSTRIP)
    tags = {tag: values for tag, values in page.tags.items() if tag not in layout}
    tags |= {tiff.IMAGEWIDTH: [across], tiff.IMAGELENGTH: [down]}
    grey, tiles = np.empty((height, width), np.uint8), iter(page.strips)
    for top in range(0, height, down):
        for left in range(0, width, across):
            tile = decode_fax(replace(page, tags=tags, strips=[next(tiles)]))
            grey[top : top + down, left : left + across] = tile[: height - top, : width - left]
    return grey


def _by_pillow(page: LonePage) -> NDArray[np.uint8]:
    """Pillow decodes every strip into the same buffer, so a marked strip before each leaves its marks."""
    (width, height), rows = page.size, page.rows_a_strip
    tags = {**page.tags, tiff.PHOTOMETRIC_INTERPRETATION: [1]}
    if page.value(tiff.COMPRESSION) != lone.GROUP_4:
        return _packed(replace(page, tags=tags))
    marks = np.zeros((rows, -(-width // 8)), np.uint8)
    marks[:, : len(UNTOUCHED)] = UNTOUCHED
    file = io.BytesIO()
    settings = {"strip_size": 1 << 30, "tiffinfo": {tiff.FILLORDER: page.value(tiff.FILLORDER, 1)}}
    Image.frombytes("1", (width, rows), marks.tobytes()).save(file, "TIFF", compression="group4", **settings)
    file.seek(0)
    stored = tiff.TiffImageFile(file).tag_v2
    marked = file.getvalue()[stored[tiff.STRIPOFFSETS][0] :][: stored[tiff.STRIPBYTECOUNTS][0]]
    tags |= {tiff.ROWSPERSTRIP: [rows], tiff.IMAGELENGTH: [height + rows * len(page.strips)]}
    both = _packed(
        replace(page, tags=tags, strips=[each for strip in page.strips for each in (marked, strip)])
    )
    return both[np.arange(len(both)) // rows % 2 == 1]


def _packed(page: LonePage) -> NDArray[np.uint8]:
    try:
        return np.frombuffer(bytearray(page.image().tobytes()), np.uint8).reshape(page.size[1], -1)
    except OSError as error:
        raise CorruptDataError from error


def _rows_without_data(page: LonePage) -> NDArray[np.bool_]:
    """Where Group 3 data ends, libtiff starts the strip again in search of another dialect."""
    missing, rows = np.zeros(page.size[1], bool), page.rows_a_strip
    for number, strip in enumerate(page.strips):
        coded = np.frombuffer(strip, np.uint8)
        ones = np.flatnonzero(
            np.unpackbits(coded, bitorder="little" if tiff.FILLORDER in page.tags else "big")
        )
        line_starts = np.flatnonzero(np.diff(ones, prepend=-1) > END_OF_LINE_ZEROS)
        # The ends of line that close a page have nothing between them but one bit, in the 2D coding.
        ones_a_line = np.diff(line_starts, append=len(ones))
        present = len(np.trim_zeros(ones_a_line > 1, "b"))
        if len(line_starts):
            missing[number * rows + present + 1 : (number + 1) * rows] = True
    return missing
