"""One page as a TIFF file of its own, in memory, with only the tags that decoding needs.

Pillow reaches a page by parsing every page before it, and libtiff refuses a page for a wrong tag that it
could do without. So both are shown a file that is written here.
"""

import io
import itertools
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from PIL import Image
from PIL import TiffImagePlugin as tiff

from sigindex.errors import UnreadableError
from sigindex.reading.tones import DEEP_MODES

RAW, CCITT_RLE, GROUP_3, GROUP_4, OLD_JPEG, JPEG, CCITT_RLE_WORDS = 1, 2, 3, 4, 6, 7, 32771
T4_OPTIONS, T6_OPTIONS, OLD_JPEG_STREAM, OLD_JPEG_LENGTH = 292, 293, 513, 514
OLD_JPEG_TABLES = (519, 520, 521)
FRACTIONS = (529, tiff.REFERENCEBLACKWHITE)
HEADER_BYTES = 8

# Pillow lists 16-bit "white is zero" for little-endian files only.
tiff.OPEN_INFO.setdefault((tiff.MM, 0, (1,), 1, (16,), ()), ("I;16B", "I;16B"))


@dataclass(frozen=True)
class LonePage:
    """`strips` are tiles if the tags say so. `pointed` has the data that other tags point to."""

    tags: Mapping[int, Sequence[int]]
    strips: Sequence[bytes]
    order: str = "<"
    pointed: Mapping[int, Sequence[bytes]] = field(default_factory=dict)

    def value(self, tag: int, default: int = 0) -> int:
        return next(iter(self.tags.get(tag, ())), default)

    @property
    def size(self) -> tuple[int, int]:
        return self.value(tiff.IMAGEWIDTH), self.value(tiff.IMAGELENGTH)

    @property
    def rows_a_strip(self) -> int:
        return min(self.value(tiff.ROWSPERSTRIP) or self.size[1], self.size[1])

    def file(self) -> io.BytesIO:
        tiled = tiff.TILEWIDTH in self.tags
        tags, end = dict(self.tags), HEADER_BYTES
        parts: list[bytes] = []
        tags[tiff.TILEBYTECOUNTS if tiled else tiff.STRIPBYTECOUNTS] = [len(each) for each in self.strips]
        for tag, blobs in {
            **self.pointed,
            tiff.TILEOFFSETS if tiled else tiff.STRIPOFFSETS: self.strips,
        }.items():
            *tags[tag], end = itertools.accumulate(map(len, blobs), initial=end)
            parts += blobs
        entries = []
        for tag, values in sorted(tags.items()):
            kind, code, count = 4, "I", len(values)
            if tag == tiff.JPEGTABLES:
                kind, code = 7, "B"
            elif tag in FRACTIONS:
                kind, count = 5, count // 2
            data = struct.pack(f"{self.order}{len(values)}{code}", *values)
            if len(data) > 4:
                parts.append(data)
                data, end = struct.pack(self.order + "I", end), end + len(data)
            entries.append(struct.pack(self.order + "HHI4s", tag, kind, count, data))
        header = (tiff.II if self.order == "<" else tiff.MM) + struct.pack(self.order + "HI", 42, end)
        count_field = struct.pack(self.order + "H", len(entries))
        return io.BytesIO(b"".join([header, *parts, count_field, *entries, bytes(4)]))

    def image(self) -> Image.Image:
        """Not yet decoded."""
        if (compression := self.value(tiff.COMPRESSION, RAW)) not in tiff.COMPRESSION_INFO:
            raise UnreadableError(f"TIFF compression {compression} cannot be decoded; save the page anew")
        image = _Image(self.file())
        # Pillow heeds this tag up to 8 bits only.
        if image.mode in DEEP_MODES:
            image.info["white_is_zero"] = self.value(tiff.PHOTOMETRIC_INTERPRETATION, 1) == 0
        return image


class _Image(tiff.TiffImageFile):
    def _setup(self) -> None:
        # Pillow takes all old-style JPEG for colour. libtiff, which decodes it, reads the tag for itself.
        if self.tag_v2.get(tiff.COMPRESSION) == OLD_JPEG and self.tag_v2.get(tiff.SAMPLESPERPIXEL) == 1:
            self.tag_v2[tiff.COMPRESSION] = JPEG
        super()._setup()
