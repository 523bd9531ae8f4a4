"""A TIFF's directories of tags, and which of them are its pages."""

import struct
from collections.abc import Iterator
from functools import cached_property
from typing import BinaryIO

from PIL import TiffImagePlugin as tiff

from sigindex.reading.streams import find, read_at, size_of

BIGTIFF_VERSION = 43
# No real page has more tags; a larger count means that the chain has run into something else.
MAX_TAGS = 4096
NEW_SUBFILE_TYPE, OLD_SUBFILE_TYPE = 254, 255
REDUCED, MASK, OLD_REDUCED = 1, 4, 2
SHORT, LONG = 3, 4
# How `struct` reads a value of each type of tag.
TYPES = {1: "B", 2: "B", 3: "H", 4: "I", 5: "2I", 6: "b", 7: "B", 8: "h", 9: "i", 10: "2i", 11: "f", 12: "d"}
TYPES |= {13: "I", 16: "Q", 17: "q", 18: "Q"}
# What is marked as reduced and is no longer than this cannot be a page beside unmarked ones.
THUMBNAIL_SIDE = 1000


class Directory:
    """The tags of one image. Their values are read when they are asked for."""

    def __init__(self, chain: "Chain", offset: int) -> None:
        self.offset, self.order, self._file = offset, chain.order, chain.file
        self._pointer, counter, entry = chain.pointer, chain.counter, chain.entry
        (count,) = counter.unpack(read_at(self._file, offset, counter.size))
        length = count * entry.size
        if not 0 < count <= MAX_TAGS:
            raise struct.error
        data = read_at(self._file, offset + counter.size, length + self._pointer.size)
        if len(data) < length:
            raise struct.error
        self._entries = {tag: rest for tag, *rest in entry.iter_unpack(data[:length]) if rest[0] in TYPES}
        whole = len(data) == length + self._pointer.size
        self.next: int | None = self._pointer.unpack(data[length:])[0] if whole else None
        self.end = offset + counter.size + length

    def values(self, tag: int) -> tuple[int, ...]:
        """Empty if the tag is missing or cut off. A fraction is two values."""
        if tag not in self._entries:
            return ()
        kind, count, data = self._entries[tag]
        length = count * struct.calcsize(self.order + TYPES[kind])
        if length > len(data):
            data = read_at(self._file, self._pointer.unpack(data)[0], length)
        if len(data) < length:
            return ()
        code = TYPES[kind]
        return struct.unpack_from(f"{self.order}{count * len(code)}{code[-1]}", data)

    def value(self, tag: int, default: int = 0) -> int:
        return int(next(iter(self.values(tag)), default))

    def fraction(self, tag: int) -> float | None:
        values = self.values(tag)
        if values and len(TYPES[self._entries[tag][0]]) == 2:
            return values[0] / values[1] if values[1] else None
        return values[0] if values else None

    @cached_property
    def size(self) -> tuple[int, int]:
        return self.value(tiff.IMAGEWIDTH), self.value(tiff.IMAGELENGTH)

    @property
    def area(self) -> int:
        return self.size[0] * self.size[1]

    @property
    def starts(self) -> tuple[int, ...]:
        return self.values(tiff.STRIPOFFSETS) or self.values(tiff.TILEOFFSETS)

    @property
    def is_reduced(self) -> bool:
        return bool(self.value(NEW_SUBFILE_TYPE) & REDUCED) or self.value(OLD_SUBFILE_TYPE) == OLD_REDUCED

    def places(self) -> Iterator[int]:
        """Where this directory, its longer values and its strips begin."""
        yield self.offset
        yield from self.starts
        for kind, count, data in self._entries.values():
            if count * struct.calcsize(self.order + TYPES[kind]) > len(data):
                yield self._pointer.unpack(data)[0]


class Chain:
    """`pages` holds the offset of each page's directory. `broken` says that further pages are lost."""

    def __init__(self, file: BinaryIO, max_pages: int) -> None:
        self.file = file
        header = read_at(file, 0, 16)
        self.order = "<" if header.startswith(b"II") else ">"
        big = BIGTIFF_VERSION in header[2:4]
        self.pointer = struct.Struct(self.order + ("Q" if big else "I"))
        self.counter = struct.Struct(self.order + ("Q" if big else "H"))
        self.entry = struct.Struct(self.order + ("HHQ8s" if big else "HHI4s"))
        self.broken = self._loops = False
        self._seen: dict[int, int] = {}
        # A page may come with a thumbnail, a mask and a few smaller copies.
        self._room = 8 * max_pages + 8
        first = self.pointer.unpack_from(header.ljust(16, b"\0"), self.pointer.size)[0]
        self.pages = [directory.offset for directory in self._choose(list(self._follow(first)))]
        self.broken |= self._loops and self._has_stray_directory()

    @property
    def offsets(self) -> list[int]:
        return list(self._seen)

    def _follow(self, offset: int | None) -> Iterator[Directory]:
        while offset and offset not in self._seen and len(self._seen) < self._room:
            try:
                directory = Directory(self, offset)
            except struct.error:
                break
            self._seen[offset] = directory.end
            yield directory
            offset = directory.next
        self._loops |= offset in self._seen
        self.broken |= offset != 0 and offset not in self._seen

    def _choose(self, chain: list[Directory]) -> list[Directory]:
        """Further images below a page come last, so that the pages keep the numbers that a viewer shows."""
        shown, hidden = [], []
        for directory in chain:
            below = self._below(directory)
            largest = max(below, key=lambda each: each.area, default=directory)
            stands_in = directory.is_reduced or max(directory.size) < THUMBNAIL_SIDE
            chosen = largest if stands_in and largest.area > directory.area else directory
            hidden += [each for each in below if each is not chosen and not each.is_reduced]
            if chosen.area or not below:
                shown.append(chosen)
        images = [each for each in shown + hidden if not each.value(NEW_SUBFILE_TYPE) & MASK] or shown
        any_unmarked = not all(each.is_reduced for each in images)
        pages: list[Directory] = []
        for position, each in enumerate(images):
            # Some programs mark real pages as reduced, so the mark alone does not make a thumbnail.
            if each.is_reduced:
                beside = pages[-1:] + images[position + 1 : position + 2]
                small = max(each.size) < THUMBNAIL_SIDE and each.value(NEW_SUBFILE_TYPE) <= REDUCED
                if (small and any_unmarked) or any(other.area >= 2 * each.area for other in beside):
                    continue
            pages.append(each)
        return pages or images

    def _below(self, directory: Directory) -> list[Directory]:
        found = [directory]
        for parent in found:
            for offset in parent.values(tiff.SUBIFD):
                found += self._follow(int(offset)) if offset not in self._seen else ()
        return found[1:]

    def _has_stray_directory(self) -> bool:
        """Whether an image's height is stated anywhere outside the directories that the chain reaches."""
        size = size_of(self.file)
        for kind in (SHORT, LONG):
            wanted = self.entry.pack(tiff.IMAGELENGTH, kind, 1, b"")[: -self.pointer.size]
            found = 0
            while (found := find(self.file, wanted, found + 1, size)) >= 0:
                starts = range(found - self.counter.size, found - 8 * self.entry.size, -self.entry.size)
                if not any(found < self._seen.get(start, 0) for start in starts):
                    return True
        return False
