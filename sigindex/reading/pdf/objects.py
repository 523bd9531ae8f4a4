"""The objects of a PDF file, found by its cross-reference tables or, where those are wrong, by a search."""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

from sigindex.reading.pdf import engine
from sigindex.reading.pdf.syntax import Dictionary, IncompleteError, Reference, Stream, parse, written
from sigindex.reading.streams import CHUNK, Window, find, read_at, size_of

OBJECT_START = re.compile(rb"[\0\s]*(\d{1,10})\s+(\d{1,5})\s*obj")
LANDMARK = re.compile(rb"(?<!\d)(\d{1,10})\s{1,4}(\d{1,5})\s{0,4}obj|trailer")
STREAM_START = re.compile(rb"\s*stream[ \t]*(\r\n|\n|\r)?")
SUBSECTION = re.compile(rb"\s*(\d+)[ \t]+(\d+)\s+")
TABLE_ENTRY = re.compile(rb"(\d{10}) (\d{5}) ([nf])")
TABLE_ENTRY_BYTES = 20
FREE, PLAIN, PACKED = 0, 1, 2
FIRST_LOOK, MAX_OBJECT_BYTES = 2048, 1 << 26
# No page's drawing commands and no table of objects come near this.
MAX_DECODED_BYTES = 1 << 29
# The most that PDFium allows.
MAX_OBJECTS = 4 * 1024 * 1024
KEPT_OBJECTS, KEPT_OBJECT_STREAMS = 20_000, 8
MAX_REFERENCE_CHAIN = 32
FLATE = ("FlateDecode", "Fl")
GENERAL_FILTERS = {*FLATE, "LZWDecode", "LZW", "ASCII85Decode", "A85", "ASCIIHexDecode", "AHx", "RL"}
GENERAL_FILTERS |= {"RunLengthDecode"}
# What a Deflate stream ends in when its writer flushed it and forgot to finish it.
FLUSHED = b"\0\0\xff\xff"


class Objects:
    """`searched` says that the file's own tables were of no use."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, size_of(file)
        self.trailer: Dictionary = {}
        self.searched = False
        # By number: PLAIN, offset and generation, or PACKED, the object stream and the place within it.
        self._table: dict[int, tuple[int, int, int]] = {}
        self._parsed: dict[int, Any] = {}
        self._object_streams: dict[int, dict[int, bytes]] = {}
        self._unpacking: set[int] = set()
        self._promised: set[int] = set()
        try:
            self._read_tables()
            if "Encrypt" not in self.trailer and not self.dictionary(self.catalog.get("Pages")):
                raise ValueError("no pages")
        except (ValueError, TypeError, LookupError):
            self._search()

    @property
    def catalog(self) -> Dictionary:
        return self.dictionary(self.trailer.get("Root"))

    def references(self) -> list[Reference]:
        return [
            Reference(number, generation if kind == PLAIN else 0)
            for number, (kind, _, generation) in sorted(self._table.items())
            if kind != FREE
        ]

    def get(self, value: Any) -> Any:
        """The value itself or what it refers to. What is missing or damaged is None."""
        for _ in range(MAX_REFERENCE_CHAIN):
            if not isinstance(value, Reference):
                return value
            if (number := value.number) not in self._parsed:
                if len(self._parsed) > KEPT_OBJECTS:
                    self._parsed.clear()
                self._parsed[number] = self._load(number)
            value = self._parsed[number]
        return None

    def is_lost(self, value: Any) -> bool:
        """Whether it refers to an object that was destroyed, and not to one that a program deleted."""
        if not isinstance(value, Reference) or self.get(value) is not None:
            return False
        if value.number not in self._table:
            return value.number in self._promised
        return self._table[value.number][0] == PACKED and not self.spelling(value)

    def dictionary(self, value: Any) -> Dictionary:
        value = self.get(value)
        return value.entries if isinstance(value, Stream) else value if isinstance(value, dict) else {}

    def array(self, value: Any) -> list[Any]:
        """A lone value counts as an array of one. The items may be references."""
        found = self.get(value)
        return found if isinstance(found, list) else [] if found is None else [value]

    def number(self, value: Any, default: float = 0) -> float:
        value = self.get(value)
        return value if type(value) in (int, float) else default

    def direct(self, value: Any, depth: int = 3) -> Any:
        """A small value with its references resolved."""
        value = self.get(value)
        if depth and isinstance(value, dict):
            return {key: self.direct(item, depth - 1) for key, item in value.items()}
        return (
            [self.direct(item, depth - 1) for item in value] if depth and isinstance(value, list) else value
        )

    def spelling(self, reference: Reference) -> bytes:
        """A short object as it is written, else nothing. Far cheaper than `get`."""
        kind, place, _ = self._table.get(reference.number, (FREE, 0, 0))
        if kind == PACKED:
            return self._object_stream(place).get(reference.number, b"")
        data, closed, _ = read_at(self.file, place, FIRST_LOOK * (kind == PLAIN)).partition(b"endobj")
        start = OBJECT_START.match(data)
        return data if closed and start and int(start[1]) == reference.number else b""

    def coded(self, stream: Stream) -> BinaryIO:
        return Window(self.file, stream.start, self._length(stream)).buffered()

    def filters(self, stream: Stream) -> list[tuple[str, Dictionary]]:
        names = [str(self.get(name)) for name in self.array(stream.entries.get("Filter"))]
        parameters = [self.dictionary(each) for each in self.array(stream.entries.get("DecodeParms"))]
        paired = zip(names, parameters + [{}] * len(names), strict=False)
        return [(name, each) for name, each in paired if name != "Crypt"]

    def decoded(self, stream: Stream, enough: int | None = None) -> bytes:
        """The data up to the first filter that is particular to images. Raises ValueError if it is corrupt.

        Unpacking may stop when it has `enough` bytes, and then does not mind what follows.
        """
        data = read_at(self.file, stream.start, self._length(stream))
        filters = self.filters(stream)
        for position, (name, parameters) in enumerate(filters, 1):
            if name not in GENERAL_FILTERS:
                break
            if name in FLATE and self.number(parameters.get("Predictor")) <= 1:
                data = _inflated(data, enough if position == len(filters) else None)
            elif data:
                numbers = {key: self.number(value) for key, value in parameters.items()}
                data = engine.unfiltered(data, [name], [numbers])
        return data

    def update(self, changed: dict[Reference, Any], root: Reference) -> bytes:
        """What to append to the file so that any reader finds these objects, and the changed ones."""
        table, parts, position = dict(self._table), [b"\n"], self.size + 1
        for reference, value in changed.items():
            table[reference.number] = (PLAIN, position, reference.generation)
            parts.append(b"%d %d obj\n%s\nendobj\n" % (*reference, written(value)))
            position += len(parts[-1])
        own = max(table) + 1
        table[own] = (PLAIN, position, 0)
        rows = b"".join(struct.pack(">BQI", *table[number]) for number in sorted(table))
        index = [value for number in sorted(table) for value in (number, 1)]
        entries = {"Type": "XRef", "W": [1, 8, 4], "Index": index, "Size": own + 1, "Root": root}
        ending = b"\nendobj\nstartxref\n%d\n%%%%EOF\n" % position
        return b"".join([*parts, b"%d 0 obj\n" % own, engine.stream_object(entries, rows), ending])

    def _load(self, number: int) -> Any:
        kind, place, _ = self._table.get(number, (FREE, 0, 0))
        try:
            if kind == PACKED:
                return parse(self._object_stream(place).get(number, b""))[0]
            if kind == PLAIN:
                start = OBJECT_START.match(read_at(self.file, place, 64))
                if start and int(start[1]) == number:
                    return self._parse_at(place + start.end(), number)
                if not self.searched:
                    self._search()
                    return self._load(number)
        except ValueError:
            pass
        return None

    def _parse_at(self, position: int, number: int = 0) -> Any:
        length = FIRST_LOOK
        while True:
            data = read_at(self.file, position, length)
            more = len(data) == length < MAX_OBJECT_BYTES
            try:
                value, end = parse(data)
                if end < length - 64 or not more:
                    break
            except IncompleteError:
                if not more:
                    raise
            length *= 8
        if isinstance(value, dict) and (keyword := STREAM_START.match(data, end)):
            return Stream(number, value, position + keyword.end())
        return value

    def _length(self, stream: Stream) -> int:
        return self._true_length(stream.start, int(self.number(stream.entries.get("Length"), -1)))

    def _true_length(self, start: int, stated: int) -> int:
        if stated >= 0 and read_at(self.file, start + stated, 16).lstrip().startswith(b"endstream"):
            return stated
        end = find(self.file, b"endstream", start, self.size)
        if end < 0:
            return self.size - start
        line_end = read_at(self.file, end - 2, 2)
        return max(0, end - start - (2 if line_end == b"\r\n" else line_end.endswith((b"\r", b"\n"))))

    def _object_stream(self, number: int) -> dict[int, bytes]:
        if number not in self._object_streams:
            if number in self._unpacking or len(self._unpacking) > MAX_REFERENCE_CHAIN:
                return {}
            self._unpacking.add(number)
            try:
                packed = dict(self._unpack(self.get(Reference(number))))
            except ValueError:
                packed = {}
            finally:
                self._unpacking.discard(number)
            if len(self._object_streams) >= KEPT_OBJECT_STREAMS:
                del self._object_streams[next(iter(self._object_streams))]
            self._object_streams[number] = packed
        return self._object_streams[number]

    def _unpack(self, stream: Any) -> Iterator[tuple[int, bytes]]:
        if isinstance(stream, Stream):
            data, first = self.decoded(stream), int(self.number(stream.entries.get("First")))
            header = [int(word) for word in data[:first].split()]
            places = sorted(zip(header[1::2], header[::2], strict=False))
            for (start, number), (end, _) in zip(places, [*places[1:], (len(data), 0)], strict=False):
                yield number, data[first + start : first + end]

    def _read_tables(self) -> None:
        tail = read_at(self.file, max(0, self.size - FIRST_LOOK), FIRST_LOOK)
        pending, seen = [int(re.findall(rb"startxref\s+(\d+)", tail)[-1])], set()
        while pending:
            if (position := pending.pop()) in seen:
                continue
            seen.add(position)
            keyword = re.match(rb"\s*xref", read_at(self.file, position, 64))
            trailer = self._read_table(position + keyword.end()) if keyword else self._read_stream(position)
            self.trailer = self.trailer or trailer
            pending += [int(trailer[key]) for key in ("Prev", "XRefStm") if trailer.get(key)]
        self._parsed.clear()

    def _read_table(self, position: int) -> Dictionary:
        free = []
        while subsection := SUBSECTION.match(read_at(self.file, position, 64)):
            first, length = int(subsection[1]), int(subsection[2]) * TABLE_ENTRY_BYTES
            entries = TABLE_ENTRY.findall(read_at(self.file, position + subsection.end(), length))
            if len(entries) != int(subsection[2]):
                raise ValueError("a broken table")
            for number, (offset, generation, use) in enumerate(entries, first):
                if use == b"n" and int(offset):
                    self._table.setdefault(number, (PLAIN, int(offset), int(generation)))
                else:
                    free.append(number)
            position += subsection.end() + length
        position += read_at(self.file, position, 64).index(b"trailer") + len(b"trailer")
        trailer = dict(self._parse_at(position))
        # A file that serves old readers too lists its packed objects as free here.
        for number in free if "XRefStm" not in trailer else ():
            self._table.setdefault(number, (FREE, 0, 0))
        return trailer

    def _read_stream(self, position: int) -> Dictionary:
        start = OBJECT_START.match(read_at(self.file, position, 64))
        stream = self._parse_at(position + start.end()) if start else None
        if not isinstance(stream, Stream):
            raise ValueError("no table")
        data, at = self.decoded(stream), 0
        first, second, third = (int(width) for width in stream.entries["W"])
        index = stream.entries.get("Index") or [0, stream.entries["Size"]]
        if min(first, second - 1, third) < 0 or max(second, 2 * third) > 8 or sum(index[1::2]) > MAX_OBJECTS:
            raise ValueError("a broken table")
        for lowest, count in zip(index[::2], index[1::2], strict=True):
            for number in range(lowest, lowest + count):
                row, at = data[at : at + first + second + third], at + first + second + third
                if len(row) < first + second + third:
                    raise ValueError("a broken table")
                kind = int.from_bytes(row[:first]) if first else PLAIN
                place, within = (
                    int.from_bytes(row[first : first + second]),
                    int.from_bytes(row[first + second :]),
                )
                self._table.setdefault(number, (kind if kind <= PACKED else FREE, place, within))
        return stream.entries

    def _search(self) -> None:
        """Of two objects with one number, the later counts."""
        self.searched = True
        self._promised = {reference.number for reference in self.references()}
        self._table, self._parsed, self._object_streams = {}, {}, {}
        for reference, offset, value in self._everything():
            entries = value.entries if isinstance(value, Stream) else value if isinstance(value, dict) else {}
            if reference:
                self._table[reference.number] = (PLAIN, offset, reference.generation)
                self._parsed.pop(reference.number, None)
            if not reference or entries.get("Type") == "XRef":
                self.trailer = self.trailer | entries
            elif entries.get("Type") == "ObjStm":
                self._object_streams.pop(reference.number, None)
                for within, number in enumerate(self._object_stream(reference.number)):
                    self._table[number] = (PACKED, reference.number, within)
        self._parsed.clear()
        if "Pages" not in self.catalog and "Encrypt" not in self.trailer:
            roots = [each for each in self.references() if self.dictionary(each).get("Type") == "Catalog"]
            self.trailer["Root"] = roots[-1] if roots else None

    def _everything(self) -> Iterator[tuple[Reference | None, int, Any]]:
        """Each object and trailer in the file's order, but not those of a PDF within a stream."""
        position, step = 0, FIRST_LOOK
        while position < self.size:
            if (
                not (found := LANDMARK.search(read_at(self.file, position, step + 32)))
                or found.start() >= step
            ):
                position, step = position + step, min(8 * step, CHUNK)
                # So as not to begin in the middle of a number.
                position -= len(before := read_at(self.file, position - 16, 16)) - len(
                    before.rstrip(b"0123456789")
                )
                continue
            offset, position, step = position + found.start(), position + found.end(), FIRST_LOOK
            try:
                value = self._parse_at(position)
            except ValueError:
                continue
            if not found[1] or int(found[1]) < MAX_OBJECTS:
                yield Reference(int(found[1]), int(found[2])) if found[1] else None, offset, value
            if isinstance(value, Stream):
                stated = value.entries.get("Length")
                position = value.start + self._true_length(value.start, stated if type(stated) is int else -1)


def _inflated(data: bytes, enough: int | None) -> bytes:
    """Some writers get the checksum wrong or leave it out, and no viewer minds."""
    decompressor = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        plain = decompressor.decompress(memoryview(data)[2:], enough or MAX_DECODED_BYTES)
    except zlib.error as error:
        raise ValueError("its packed data is corrupt") from error
    if not (decompressor.eof or len(plain) == enough or len(data.strip()) <= 2 or FLUSHED in data[-6:]):
        raise ValueError("its packed data is cut off, or far too long")
    return plain
