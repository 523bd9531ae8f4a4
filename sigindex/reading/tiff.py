"""TIFF and BigTIFF, with any number of pages.

Pillow reaches a page by parsing every tag of every page before it, and one bad page stops it. So the
chain of pages is followed here, and Pillow is shown each page as if it were the file's first.
"""

import io
import struct
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image
from PIL import TiffImagePlugin as tiff

from sigindex.errors import UnreadableError
from sigindex.reading import libtiff
from sigindex.reading.group4 import CORRUPT, decode_group4
from sigindex.reading.options import ReadOptions, check_pages, check_pixels
from sigindex.reading.raster import RasterDocument
from sigindex.reading.resolution import Resolution
from sigindex.reading.streams import Watched
from sigindex.reading.tones import DEEP_MODES

BIGTIFF_VERSION = 43
# No real page has more tags; a larger count means that the chain has run into something else.
MAX_TAGS = 4096
SUBFILE_TYPE_TAG = 254
# The subfile types of a thumbnail and of a transparency mask, which are no pages.
NOT_PAGES = (1, 4, 5)
# For each value of the resolution unit tag; inches are the default.
UNITS_PER_INCH = {1: None, 2: 1.0, 3: 2.54}
# Group 4 never recovers from a bad code, yet libtiff carries on and returns noise for the rest.
FATAL_ROUTINE = b"Fax4Decode"

# Pillow lists 16-bit "white is zero" for little-endian files only.
tiff.OPEN_INFO.setdefault((tiff.MM, 0, (1,), 1, (16,), ()), ("I;16B", "I;16B"))


class TiffDocument(RasterDocument):
    def __init__(self, source: Watched, options: ReadOptions) -> None:
        super().__init__(source, "TIFF", options)
        file = self._file
        self._size = file.seek(0, io.SEEK_END)
        file.seek(0)
        start = file.read(4)
        self._order = "<" if start.startswith(b"II") else ">"
        big = BIGTIFF_VERSION in start[2:]
        self._pointer = struct.Struct(self._order + ("Q" if big else "I"))
        self._tag_count = struct.Struct(self._order + ("Q" if big else "H"))
        self._tag = struct.Struct(self._order + ("HHQ8s" if big else "HHI4s"))
        self._magic = start + file.read(4 if big else 0)
        self._offsets = self._find_pages()
        self._pages_present = len(self._offsets)
        if not self._offsets:
            raise UnreadableError("damaged TIFF: it is cut off before its first page")
        check_pages(options, self._pages_present)

    def _find_pages(self) -> list[int]:
        is_page: dict[int, bool] = {}
        pages = 0
        try:
            (offset,) = self._pointer.unpack(self._file.read(self._pointer.size))
            while offset and offset not in is_page and pages <= self._options.max_pages:
                is_page[offset] = self._subfile_type(offset) not in NOT_PAGES
                pages += is_page[offset]
                (offset,) = self._pointer.unpack(self._file.read(self._pointer.size))
        except (struct.error, EOFError):
            self._cut_off = True
        # Some programs mark every page as a thumbnail.
        return [offset for offset in is_page if is_page[offset] or not pages]

    def _subfile_type(self, offset: int) -> int:
        """Reads the directory at `offset`, and leaves the file at its pointer to the next one."""
        self._file.seek(min(offset, self._size))
        (count,) = self._tag_count.unpack(self._file.read(self._tag_count.size))
        if not 0 < count <= MAX_TAGS:
            raise EOFError
        tags = self._file.read(count * self._tag.size)
        if len(tags) < count * self._tag.size:
            raise EOFError
        # Tags are sorted, and this one has the lowest number.
        tag, _, _, value = self._tag.unpack_from(tags)
        return struct.unpack_from(self._order + "I", value)[0] if tag == SUBFILE_TYPE_TAG else 0

    def _open_page(self, index: int) -> Image.Image:
        header = self._magic + self._pointer.pack(self._offsets[index])
        self._file.seek(0)
        image = _StoredPage(cast(BinaryIO, _WithHeader(self._file, header)))
        check_pixels(self._options, *image.size)
        # Under these two the stated lengths are often wrong, and decoders work out their own.
        if image.info["compression"] not in ("raw", "tiff_jpeg") and any(
            start + length > self._size for start, length in image.strips()
        ):
            raise UnreadableError("damaged TIFF: the file is cut off within this page")
        # Pillow heeds this tag up to 8 bits only.
        if image.mode in DEEP_MODES:
            image.info["white_is_zero"] = image.tag_v2.get(tiff.PHOTOMETRIC_INTERPRETATION) == 0
        return image

    def _resolution(self, image: Image.Image) -> Resolution:
        tags = cast(_StoredPage, image).tag_v2
        across = tags.get(tiff.X_RESOLUTION)
        unit = UNITS_PER_INCH.get(tags.get(tiff.RESOLUTION_UNIT, 2))
        return Resolution.stated(across, tags.get(tiff.Y_RESOLUTION, across), unit)

    def _orientation(self, image: Image.Image) -> Any:
        return cast(_StoredPage, image).orientation

    def _decode(self, image: Image.Image, mode: str) -> NDArray[np.uint8]:
        page = cast(_StoredPage, image)
        errors = libtiff.watch_errors()
        pixels = decode_group4(cast(BinaryIO, page.fp), page, page.strips())
        if pixels is None:
            pixels = super()._decode(image, mode)
        if FATAL_ROUTINE in errors:
            raise UnreadableError(CORRUPT)
        return pixels


class _StoredPage(tiff.TiffImageFile):
    """A page that stays as it is stored, to be turned with its resolution like every other image."""

    def _setup(self) -> None:
        self.orientation = self.tag_v2.pop(ExifTags.Base.Orientation, None)
        if (compression := self.tag_v2.get(tiff.COMPRESSION, 1)) not in tiff.COMPRESSION_INFO:
            raise UnreadableError(f"TIFF compression {compression} cannot be decoded; save the page anew")
        super()._setup()

    def load_end(self) -> None:
        """Pillow would turn the image here."""

    def strips(self) -> list[tuple[int, int]]:
        """The start and the length of each strip or tile."""
        starts = self.tag_v2.get(tiff.STRIPOFFSETS) or self.tag_v2.get(tiff.TILEOFFSETS, ())
        lengths = self.tag_v2.get(tiff.STRIPBYTECOUNTS) or self.tag_v2.get(tiff.TILEBYTECOUNTS, ())
        return list(zip(starts, lengths, strict=False))


class _WithHeader:
    """A file whose first bytes read as `header`."""

    def __init__(self, file: BinaryIO, header: bytes) -> None:
        self._file = file
        self._header = header

    def read(self, size: int = -1) -> bytes:
        position = self._file.tell()
        data = self._file.read(size)
        replaced = self._header[position : position + len(data)]
        return replaced + data[len(replaced) :] if replaced else data

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)
