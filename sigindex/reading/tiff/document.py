"""The pages of a TIFF, each with its own size, mode and coding."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags
from PIL import TiffImagePlugin as tiff

from sigindex.errors import UnreadableError
from sigindex.reading import libtiff
from sigindex.reading.failures import UnavailableError, as_unreadable
from sigindex.reading.jpeg import END_OF_IMAGE, FILL, START_OF_IMAGE, looks_filled, require_whole
from sigindex.reading.options import ReadOptions, check_pages, check_pixels
from sigindex.reading.raster import Picture, RasterDocument
from sigindex.reading.resolution import Resolution
from sigindex.reading.streams import Watched
from sigindex.reading.tiff.directories import Chain, Directory
from sigindex.reading.tiff.fax import FATAL_ROUTINE, CorruptDataError, decode_fax, is_fax
from sigindex.reading.tiff.lone_page import JPEG, OLD_JPEG, LonePage
from sigindex.reading.tiff.mending import versions
from sigindex.reading.tones import plain_pixels

# For each value of the resolution unit tag; inches are the default.
UNITS_PER_INCH = {1: None, 2: 1.0, 3: 2.54}
CUT_OFF = "damaged TIFF: the file is cut off within this page"


class TiffDocument(RasterDocument):
    def __init__(self, source: Watched, options: ReadOptions) -> None:
        super().__init__(source, "TIFF", options)
        self._chain = Chain(self._file, options.max_pages)
        self._pages_present, self._cut_off = len(self._chain.pages), self._chain.broken
        if not self._pages_present:
            raise UnreadableError("damaged TIFF: it is cut off before its first page")
        check_pages(options, self._pages_present)

    def _picture(self, index: int) -> Picture:
        directory = Directory(self._chain, self._chain.pages[index])
        check_pixels(self._options, *directory.size)
        check_pixels(self._options, directory.value(tiff.TILEWIDTH), directory.value(tiff.TILELENGTH))
        if min(directory.size) < 1:
            raise UnreadableError("damaged TIFF: this page has no size")
        across = directory.fraction(tiff.X_RESOLUTION)
        down = directory.fraction(tiff.Y_RESOLUTION)
        unit = UNITS_PER_INCH.get(directory.value(tiff.RESOLUTION_UNIT, 2))
        return Picture(
            directory.size,
            Resolution.stated(across, across if down is None else down, unit),
            lambda _: self._decode(directory, index),
            lambda: directory.value(ExifTags.Base.Orientation),
        )

    def _decode(self, directory: Directory, index: int) -> NDArray[np.uint8]:
        failures = []
        for page in versions(self._file, directory, self._landmarks(index)):
            try:
                with as_unreadable("TIFF"):
                    return _pixels(page)
            except UnavailableError:
                raise
            except UnreadableError as error:
                failures.append(error)
        last = max(zip(directory.starts, directory.values(tiff.STRIPBYTECOUNTS), strict=False), default=())
        raise UnreadableError(CUT_OFF) if sum(last) > self._source.size else failures[0]

    def _landmarks(self, index: int) -> Iterator[int]:
        yield from self._chain.offsets
        for offset in self._chain.pages[max(index - 1, 0) : index + 2]:
            yield from Directory(self._chain, offset).places()


def _pixels(page: LonePage) -> NDArray[np.uint8]:
    if not page.strips or not all(page.strips):
        raise UnreadableError("damaged TIFF: the data of this page is missing or cut off")
    if is_fax(page):
        return decode_fax(page)
    image = page.image()
    # Pillow leaves black what no uncompressed strip covers.
    if max(tile[1][3] for tile in getattr(image, "tile", ())) < image.height:
        raise UnreadableError("damaged TIFF: some strips of this page are missing")
    with libtiff.watching_errors() as errors:
        pixels = plain_pixels(image)
    if FATAL_ROUTINE in errors or any(routine and b"JPEG" in routine for routine in errors):
        raise CorruptDataError
    old_jpeg = page.value(tiff.COMPRESSION) == OLD_JPEG
    if old_jpeg and END_OF_IMAGE not in page.strips[-1] and (pixels[-1] == FILL).all():
        raise UnreadableError(CUT_OFF)
    if page.value(tiff.COMPRESSION) in (JPEG, OLD_JPEG) and looks_filled(pixels, image.mode):
        _require_whole_jpegs(page)
    return pixels


def _require_whole_jpegs(page: LonePage) -> None:
    tables = bytes(page.tags.get(tiff.JPEGTABLES, START_OF_IMAGE)).removesuffix(END_OF_IMAGE)
    for strip in page.strips:
        # The strips of old-style JPEG may be pieces of one stream, which only libtiff can put together.
        if strip.startswith(START_OF_IMAGE) and END_OF_IMAGE in strip:
            try:
                require_whole(tables + strip[len(START_OF_IMAGE) :])
            except SyntaxError:  # A kind of JPEG that Pillow does not know.
                return
            except OSError as error:
                raise CorruptDataError from error
