"""PNG data, which is never passed as whole when it holds too few rows.

Pillow stops without an error where the compressed data is closed, and leaves the rest of the picture empty.
"""

import struct
from typing import BinaryIO

from PIL import Image, PngImagePlugin

from sigindex.reading.jpeg import MAX_MISSING_SHARE

# Arbitrary values, which no scan has side by side.
TRACER = (201, 17, 142, 88, 239, 53, 170, 6, 115, 224, 39, 186, 71, 250, 28, 157)


class Png(PngImagePlugin.PngImageFile):
    """Writes a tracer into one of a frame's last rows before it is decoded, which whole data overwrites.

    `lacks_rows` is about the frame that was decoded last.
    """

    lacks_rows = False

    def load_prepare(self) -> None:
        super().load_prepare()
        left, top, right, bottom = self.tile[0].extents or (0, 0, *self.size)
        # The last pass over an interlaced picture holds the odd rows.
        row = top + (int((bottom - top - 2) * (1 - MAX_MISSING_SHARE)) | 1)
        fits = right - left >= len(TRACER) and top < row < bottom
        self._traced = [(left + step, row) for step in range(len(TRACER))] if fits else []
        for place, value in zip(self._traced, TRACER, strict=False):
            self.im.putpixel(place, value)
        self._tracer = [self.im.getpixel(place) for place in self._traced]

    def load_end(self) -> None:
        self.lacks_rows = bool(self._traced) and self._tracer == list(map(self.im.getpixel, self._traced))
        super().load_end()


def open_png(file: BinaryIO) -> Png:
    file.seek(0)
    try:
        return Png(file)
    except (SyntaxError, IndexError, TypeError, struct.error) as error:
        raise Image.UnidentifiedImageError from error
