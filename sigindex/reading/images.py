"""Image files other than TIFF. Each frame of a file that has several is a page."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageFile

from sigindex.errors import UnreadableError
from sigindex.reading.failures import UnavailableError
from sigindex.reading.jpeg import TAIL_BYTES, is_closed, jpeg_pixels, looks_filled, require_whole
from sigindex.reading.options import ReadOptions, check_pages, check_pixels
from sigindex.reading.pillow_guard import pillow_guard
from sigindex.reading.png import Png, open_png
from sigindex.reading.raster import Picture, RasterDocument
from sigindex.reading.resolution import Resolution
from sigindex.reading.streams import Watched, read_at
from sigindex.reading.tones import plain_pixels


class ImageDocument(RasterDocument):
    def __init__(self, file: Watched, format_name: str, options: ReadOptions) -> None:
        super().__init__(file, format_name, options)
        if format_name == "HEIF":
            _enable_heif()
        with pillow_guard():
            self._image = self._open()
            # A JPEG's further frames are a camera's previews and depth maps.
            self._pages_present = 1 if format_name == "JPEG" else getattr(self._image, "n_frames", 1)
        self._next_index: int | None = 0
        check_pages(options, self._pages_present)

    def _open(self) -> ImageFile.ImageFile:
        if self._format == "PNG":
            return open_png(self._file)
        return Image.open(self._file, formats=[self._format])

    def _open_page(self, index: int) -> Image.Image:
        # A frame builds on the one before it, so reading in order goes on with the same decoder.
        if self._next_index is None or index < self._next_index:
            self._image = self._open()
        self._next_index = None
        check_pixels(self._options, *self._image.size)  # Seeking decodes the frames on the way.
        self._image.seek(index)
        check_pixels(self._options, *self._image.size)
        self._next_index = index + 1
        return self._image

    def _picture(self, index: int) -> Picture:
        image = self._open_page(index)

        def decode(size: tuple[int, int]) -> NDArray[np.uint8]:
            if jpeg:
                pixels = jpeg_pixels(image, size, self._data)
                if looks_filled(pixels, image.mode) or self._ends_in_zeros():
                    require_whole(self._data())
                return pixels
            image.draft(None, size)
            pixels = plain_pixels(image)
            if isinstance(image, Png) and image.lacks_rows:
                raise UnreadableError("damaged PNG: its image data is cut short")
            return pixels

        jpeg = self._format == "JPEG"
        return Picture(
            image.size,
            _resolution(image),
            decode,
            lambda: _exif(image, ExifTags.Base.Orientation),
            colour_jpeg=jpeg and image.mode != "L",
            photograph=self._format != "PNG" and _exif(image, ExifTags.Base.Make) is not None,
        )

    def _data(self) -> bytes:
        return read_at(self._file, 0, self._source.size)

    def _ends_in_zeros(self) -> bool:
        """As a download that stopped does. Zeros are valid JPEG data."""
        tail = read_at(self._file, max(0, self._source.size - TAIL_BYTES), TAIL_BYTES)
        return tail.endswith(b"\0") and not is_closed(tail)


def _resolution(image: Image.Image) -> Resolution:
    if "dpi" in image.info:
        return Resolution.stated(*image.info["dpi"])
    across, down = image.info.get("aspect") or image.info.get("jfif_density") or (None, None)
    return Resolution.stated(across, down, units_per_inch=None)


def _exif(image: Image.Image, tag: int) -> Any:
    try:
        return image.getexif().get(tag)
    except Exception:  # Viewers show an image whose metadata is damaged, as it is stored.
        return None


def _enable_heif() -> None:
    try:
        import pillow_heif
    except ImportError:
        raise UnavailableError("HEIC needs the heic extra; add it with `pip install pillow-heif`") from None
    pillow_heif.register_heif_opener()
