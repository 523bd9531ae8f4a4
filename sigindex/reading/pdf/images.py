"""An image of a PDF, decoded from its stream. One that is corrupt or stops early raises."""

import random
import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL import TiffImagePlugin as tiff

from sigindex.errors import UnreadableError
from sigindex.reading.jpeg import MAX_MISSING_SHARE, START_OF_IMAGE, decode_jpeg, is_closed, open_jpeg
from sigindex.reading.pdf import engine
from sigindex.reading.pdf.objects import GENERAL_FILTERS, Objects
from sigindex.reading.pdf.syntax import Reference, Stream
from sigindex.reading.tiff.fax import CorruptDataError, decode_fax, is_fax
from sigindex.reading.tiff.lone_page import GROUP_4, LonePage

JPEG, FAX, JBIG2, JPEG_2000 = "DCTDecode", "CCITTFaxDecode", "JBIG2Decode", "JPXDecode"
SHORT_NAMES = {"DCT": JPEG, "CCF": FAX, "G": "DeviceGray", "RGB": "DeviceRGB", "CMYK": "DeviceCMYK"}
SHORT_NAMES |= {"I": "Indexed"}
CHANNELS = {"DeviceGray": 1, "CalGray": 1, "DeviceRGB": 3, "CalRGB": 3, "Lab": 3, "DeviceCMYK": 4}
CHANNELS |= {"Indexed": 1, "Separation": 1}
KEPT_ENTRIES = ("Subtype", "Width", "Height", "BitsPerComponent", "ColorSpace", "Decode", "ImageMask")
DEFAULT_FAX_COLUMNS = 1728
MAX_COPIED_OBJECTS = 64
UNDECODABLE = "damaged PDF: an image on this page cannot be decoded"
CUT_SHORT = "damaged PDF: an image on this page is corrupt or cut short"


class _Header(NamedTuple):
    """Of a JPEG. All is 0 if it cannot be read."""

    size: tuple[int, int] = (0, 0)
    channels: int = 0


def _jpeg_header(data: bytes) -> _Header:
    try:
        image = open_jpeg(data)
    except (SyntaxError, OSError, ValueError, struct.error, IndexError):
        return _Header()
    return _Header(image.size, len(image.mode))


class PdfImage:
    def __init__(self, objects: Objects, stream: Stream) -> None:
        self._objects, self._stream, self._entries = objects, stream, stream.entries
        self.size = self._whole("Width"), self._whole("Height")
        self._stencil = objects.get(stream.entries.get("ImageMask")) is True
        self._bits = 1 if self._stencil else self._whole("BitsPerComponent")
        name, self._parameters = [("", {}), *objects.filters(stream)][-1]
        self.coding = "" if name in GENERAL_FILTERS else SHORT_NAMES.get(name, name)
        space = objects.array(stream.entries.get("ColorSpace"))
        family = str(objects.get(space[0])) if space else ""
        self._family = SHORT_NAMES.get(family, family)
        self.channels = 1 if self._stencil else CHANNELS.get(self._family, 0)
        if self._family == "ICCBased" and len(space) > 1:
            self.channels = int(objects.number(objects.dictionary(space[1]).get("N")))
        elif self._family == "DeviceN" and len(space) > 1:
            self.channels = len(objects.array(space[1]))
        # PDFium takes an image without a colour space for a stencil, and one without its palette for blank.
        self._lacks_colours = any(objects.get(each) is None for each in space) or (
            not space and self._bits > 1 and self.coding != JPEG_2000
        )
        self._ranges = [objects.number(each) for each in objects.array(stream.entries.get("Decode"))]

    @property
    def is_grey(self) -> bool:
        return self._stencil or (self.channels == 1 and self._family not in ("Indexed", "Separation"))

    @property
    def is_plain(self) -> bool:
        """Whether its pixels are all that it shows: it is opaque, and in a usual colour space."""
        usual = self.channels in (1, 3) and self._family not in ("Lab", "Separation") and not self._stencil
        return usual and not {"Mask", "SMask", "SMaskInData", "OC", "Alternates"} & self._entries.keys()

    @property
    def least_bytes(self) -> int:
        """What its data must unpack to, or 0 if it is coded as an image. Some writers drop the last bytes."""
        return 0 if self.coding else self._row_bytes * (self.size[1] - 1)

    def check(self) -> None:
        """Raises unless PDFium will draw all of it."""
        if self.coding != JPEG:
            self.pixels(self.size)
            return
        header = _jpeg_header(data := self._data())
        if self._jpeg(data, header, (1, 1)) is not None and self._is_mislabelled(header):
            raise UnreadableError(UNDECODABLE)

    def pixels(self, size: tuple[int, int]) -> NDArray[np.uint8]:
        """In grey or RGB, at `size` or larger. Call it under `pillow_guard`."""
        data, (width, height) = self._data(), self.size
        inverted = self.is_grey and self._ranges == [1, 0]
        # A profile shifts the tones a little. It is passed over, as it is in an image file.
        as_stored = self.is_grey or (self.channels == 3 and self._family != "Lab")
        as_stored &= inverted or self._ranges in ([], [0, 1] * self.channels)
        pixels = None
        if self.coding == JPEG:
            pixels = self._jpeg(data, header := _jpeg_header(data), size)
            as_stored &= pixels is not None and header.size == self.size
            as_stored &= self._objects.number(self._parameters.get("ColorTransform"), 1) == 1
            as_stored |= pixels is not None and self._is_mislabelled(header)
        elif self.coding == FAX:
            pixels = self._fax(data)
        elif not self.coding and as_stored and self._bits in (1, 8):
            rows = np.frombuffer(data, np.uint8, self._row_bytes * height).reshape(height, -1)
            if self._bits == 1:
                rows = np.unpackbits(rows, axis=1, count=width * self.channels)
            pixels = (np.negative(rows) if self._bits == 1 else rows.copy()).reshape(height, width, -1)
            pixels = pixels[..., 0] if self.channels == 1 else pixels
        if pixels is None or not as_stored:
            return self._by_pdfium(data)
        return np.invert(pixels, out=pixels) if inverted else pixels

    @property
    def _row_bytes(self) -> int:
        return -(-self.size[0] * max(self.channels, 1) * max(self._bits, 1) // 8)

    def _whole(self, key: str) -> int:
        return int(self._objects.number(self._entries.get(key)))

    def _data(self) -> bytes:
        if min(self.size) < 1:
            raise UnreadableError(UNDECODABLE)
        needed = 0 if self.coding else self._row_bytes * self.size[1]
        try:
            data = self._objects.decoded(self._stream, needed if self.channels and self._bits else None)
        except ValueError as error:
            raise UnreadableError(CUT_SHORT) from error
        whole = len(data) >= max(1, self.least_bytes)
        whole &= self.coding != JPEG_2000 or is_closed(_code_stream(data))
        if not whole or (self.coding == JBIG2 and not _has_whole_segments(data)):
            raise UnreadableError(CUT_SHORT)
        if self.coding == JPEG:
            return data[max(0, data.find(START_OF_IMAGE)) :]
        return data.ljust(needed, b"\xff")

    def _is_mislabelled(self, jpeg: _Header) -> bool:
        """Whether the PDF states other channels than a JPEG has. PDFium garbles it then, or leaves it out."""
        found = jpeg.channels
        is_drawn_right = (found, self._family, self.channels) == (1, "ICCBased", 3)
        return self._lacks_colours or (found != self.channels and not is_drawn_right)

    def _jpeg(self, data: bytes, header: _Header, size: tuple[int, int]) -> NDArray[np.uint8] | None:
        """None if it is whole, and only PDFium can decode it."""
        width, height = header.size
        if not 0 < width * height <= 4 * (self.size[0] + 16) * (self.size[1] + 16):
            # A scanner that streams its JPEG states no true height there. PDFium puts in the right one.
            if not is_closed(data):
                raise UnreadableError(CUT_SHORT if data.startswith(START_OF_IMAGE) else UNDECODABLE)
            self._by_pdfium(data)
            return None
        try:
            return decode_jpeg(data, size, self.size[1])
        except (OSError, Image.UnidentifiedImageError) as error:
            raise UnreadableError(CUT_SHORT) from error

    def _fax(self, data: bytes) -> NDArray[np.uint8] | None:
        """None if it is whole, and only PDFium can decode it."""
        parameters, (width, height) = self._objects.direct(self._parameters), self.size
        columns = self._objects.number(parameters.get("Columns"), DEFAULT_FAX_COLUMNS)
        tags = {tiff.IMAGEWIDTH: [width], tiff.IMAGELENGTH: [height], tiff.COMPRESSION: [GROUP_4]}
        tags[tiff.PHOTOMETRIC_INTERPRETATION] = [int(parameters.get("BlackIs1") is True)]
        group4 = self._objects.number(parameters.get("K")) < 0 and not parameters.get("EncodedByteAlign")
        if group4 and columns == width and is_fax(page := LonePage(tags, [data])):
            try:
                return decode_fax(page)
            except CorruptDataError as error:
                raise UnreadableError(CUT_SHORT) from error
        # Rows that change when something is put after the data were not in the data.
        noise = random.Random(0).randbytes(64 * height)
        changed = self._by_pdfium(data) != self._by_pdfium(data.rstrip(b"\0") + bytes(1) + noise)
        if changed.reshape(height, -1).any(axis=1).sum() > max(1, MAX_MISSING_SHARE * height):
            raise UnreadableError(CUT_SHORT)
        return None

    def _by_pdfium(self, data: bytes) -> NDArray[np.uint8]:
        if self._lacks_colours:
            raise UnreadableError(UNDECODABLE)
        copies = [b""]
        entries = {key: self._entries[key] for key in KEPT_ENTRIES if key in self._entries}
        entries |= {"Filter": self.coding, "DecodeParms": self._parameters} if self.coding else {}
        copies[0] = engine.stream_object(self._copied({**entries, "Subtype": "Image"}, copies, []), data)
        with engine.lone_image(copies) as (_, image):
            if (pixels := engine.pixels_of(image)) is None:
                raise UnreadableError(UNDECODABLE)
        return pixels

    def _copied(self, value: Any, copies: list[bytes], followed: list[Reference]) -> Any:
        """`value` for use in another file, to whose objects the streams that it refers to are added."""
        if isinstance(value, Reference):
            followed.append(value)
            value = self._objects.get(value) if len(followed) <= MAX_COPIED_OBJECTS else None
        if isinstance(value, Stream):
            entries = self._copied(value.entries, copies, followed)
            copies.append(engine.stream_object(entries, self._objects.coded(value).read()))
            return Reference(engine.FIRST_FREE_NUMBER + len(copies) - 1)
        if isinstance(value, dict):
            return {key: self._copied(item, copies, followed) for key, item in value.items()}
        return [self._copied(item, copies, followed) for item in value] if isinstance(value, list) else value


def _code_stream(data: bytes) -> bytes:
    """JPEG 2000 data up to the end of its picture, which other boxes may follow."""
    position = 0
    while not data.startswith(b"\xff") and position + 16 <= len(data):
        length, kind, long_length = struct.unpack_from(">I4sQ", data, position)
        length = long_length if length == 1 else length
        if length < 8:
            break
        position += length
        if kind == b"jp2c":
            return data[:position]
    return data


def _has_whole_segments(data: bytes) -> bool:
    """Whether JBIG2 data is as long as its segments say, and one of them is a region of the page."""
    position, drawn = 0, False
    while len(data) - position >= 11:
        number, flags, referred = struct.unpack_from(">IBB", data, position)
        count, position = referred >> 5, position + 6
        if count == 7:
            count = int.from_bytes(data[position - 1 : position + 3]) & 0x1FFFFFFF
            position += 3 + (count + 8) // 8
        position += count * (1 if number <= 256 else 2 if number <= 65536 else 4) + (4 if flags & 64 else 1)
        length = int.from_bytes(data[position : position + 4])
        if length == 0xFFFFFFFF:  # Not stated.
            return True
        position += 4 + length
        drawn |= flags & 63 in (6, 7, 22, 23, 38, 39, 42, 43)
    return position <= len(data) and (drawn or position == len(data))
