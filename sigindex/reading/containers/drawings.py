"""The pictures within Windows drawings (EMF and WMF), in which Office wraps a pasted scan, and in RTF."""

import binascii
import io
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from sigindex.errors import UnreadableError
from sigindex.reading.containers.container import ONLY_PICTURES, Container, Packed, Place
from sigindex.reading.streams import Window, find, read_at

# By the type of an EMF record: where it gives the places of a bitmap's header and of its pixels.
EMF_BITMAPS = {76: 84, 77: 84, 80: 48, 81: 48, 114: 84, 116: 84}
# By the function of a WMF record: where its bitmap starts.
WMF_BITMAPS = {0x0940: 22, 0x0B41: 26, 0x0D33: 24, 0x0F43: 28}
EMF_END, WMF_END = 14, 0
WMF_PLACEMENT, WMF_PLACEMENT_BYTES, WMF_HEADER_BYTES = b"\xd7\xcd\xc6\x9a", 22, 18
BITMAP_HEADER = struct.Struct("<I10xHI12xI4x")
BIT_FIELDS, JPEG_WITHIN, PNG_WITHIN = 3, 4, 5

RTF_TOKEN = re.compile(rb"\\([a-z]+)(-?\d+)? ?|\\.|[{}]|[^\\{}\s]", re.DOTALL)
RTF_SUFFIXES = {
    b"pngblip": "png",
    b"jpegblip": "jpg",
    b"emfblip": "emf",
    b"wmetafile": "wmf",
    b"dibitmap": "bmp",
}
RTF_SETTINGS_BYTES = 1 << 14


class Drawing(Container):
    caveat = "a drawing: its lines are not drawn, so only the pictures in it were searched"

    def entries(self) -> Iterator[Packed]:
        found = self._of_emf() if read_at(self._file, 40, 4) == b" EMF" else self._of_wmf()
        for number, place in enumerate(found, 1):
            yield Packed(f"picture {number}.bmp", place, min(sum(place[1::2]), self._size))

    def open(self, place: Place) -> BinaryIO:
        return bitmap_file(read_at(self._file, *place[:2]), read_at(self._file, *place[2:]))

    def _of_emf(self) -> Iterator[Place]:
        position = 0
        while position < self._size:
            kind, length = struct.unpack("<II", read_at(self._file, position, 8).ljust(8, b"\0"))
            if kind == EMF_END:
                return
            self._check(position, length, 8)
            if kind in EMF_BITMAPS and length >= EMF_BITMAPS[kind] + 16:
                places = struct.unpack("<4I", read_at(self._file, position + EMF_BITMAPS[kind], 16))
                if places[1]:
                    yield position + places[0], places[1], position + places[2], places[3]
            position += length

    def _of_wmf(self) -> Iterator[Place]:
        position = WMF_HEADER_BYTES + WMF_PLACEMENT_BYTES * (read_at(self._file, 0, 4) == WMF_PLACEMENT)
        while position < self._size:
            words, function = struct.unpack("<IH", read_at(self._file, position, 6).ljust(6, b"\0"))
            if function == WMF_END:
                return
            self._check(position, 2 * words, 6)
            if function in WMF_BITMAPS and 2 * words > WMF_BITMAPS[function] + BITMAP_HEADER.size:
                yield position + WMF_BITMAPS[function], 2 * words - WMF_BITMAPS[function], 0, 0
            position += 2 * words

    def _check(self, position: int, length: int, least: int) -> None:
        if not least <= length <= self._size - position:
            raise UnreadableError("damaged drawing: it is corrupt or cut off")


class RichText(Container):
    caveat = ONLY_PICTURES

    def entries(self) -> Iterator[Packed]:
        position, count = 0, 0
        while (found := find(self._file, b"\\pict", position, self._size)) >= 0:
            position, suffix, length = self._settings(found + 1)
            end = position + length if length else find(self._file, b"}", position, self._size)
            if not position <= end <= self._size:
                raise UnreadableError("damaged RTF document: it is cut off")
            # Word follows each picture with a copy for old programs.
            if suffix and b"\\nonshppict" not in read_at(self._file, max(0, found - 16), 16):
                count += 1
                yield Packed(
                    f"picture {count}.{suffix}", (position, end, bool(length), suffix), end - position
                )
            position = end

    def open(self, place: Place) -> BinaryIO:
        start, end, binary, suffix = place
        data = Window(self._file, start, end - start).buffered().read()
        data = data if binary else binascii.a2b_hex(data.translate(None, b" \t\r\n"))
        return bitmap_file(data) if suffix == "bmp" else io.BytesIO(data)

    def _settings(self, start: int) -> tuple[int, str | None, int]:
        """Where a picture's data begins, its suffix, and its length if it is not spelt in hexadecimal."""
        depth, suffix = 0, None
        for token in RTF_TOKEN.finditer(b"\\" + read_at(self._file, start, RTF_SETTINGS_BYTES)):
            if token.start() == 0 and token[1] != b"pict":
                break
            depth += (token[0] == b"{") - (token[0] == b"}")
            if depth < 0:
                break
            if depth == 0 and token[1] == b"bin":
                return start - 1 + token.end(), suffix or "pict", max(0, int(token[2] or 0))
            if depth == 0 and token[0] not in b"{}" and not token[0].startswith(b"\\"):
                return start - 1 + token.start(), suffix or "pict", 0
            suffix = RTF_SUFFIXES.get(token[1], suffix)
        return start, None, 0


def bitmap_file(header: bytes, pixels: bytes = b"") -> BinaryIO:
    """A BMP file of a bitmap as Windows keeps it in memory. Its pixels may be part of `header`."""
    length, bits, coding, colours = BITMAP_HEADER.unpack_from(header)
    table = 4 * (colours or (1 << bits if 0 < bits <= 8 else 0)) + 12 * (
        coding == BIT_FIELDS and length == 40
    )
    start = len(header) if pixels else length + table
    if coding in (JPEG_WITHIN, PNG_WITHIN):
        return io.BytesIO(pixels or header[start:])
    return io.BytesIO(
        struct.pack("<2sI4xI", b"BM", 14 + len(header) + len(pixels), 14 + start) + header + pixels
    )
