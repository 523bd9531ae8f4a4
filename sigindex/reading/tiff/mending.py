"""Takes a page out of a TIFF, and puts right the tags that scanners and copiers get wrong."""

import bisect
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

from PIL import TiffImagePlugin as tiff

from sigindex.reading.jpeg import END_OF_IMAGE, START_OF_IMAGE
from sigindex.reading.streams import read_at, size_of
from sigindex.reading.tiff import lone_page as lone
from sigindex.reading.tiff.directories import Directory
from sigindex.reading.tiff.lone_page import LonePage

DECODING_TAGS = (
    *(tiff.IMAGEWIDTH, tiff.IMAGELENGTH, tiff.BITSPERSAMPLE, tiff.SAMPLESPERPIXEL, tiff.SAMPLEFORMAT),
    *(
        tiff.PHOTOMETRIC_INTERPRETATION,
        tiff.COLORMAP,
        tiff.EXTRASAMPLES,
        tiff.YCBCRSUBSAMPLING,
        *lone.FRACTIONS,
    ),
    *(tiff.ROWSPERSTRIP, tiff.TILEWIDTH, tiff.TILELENGTH, tiff.PLANAR_CONFIGURATION, tiff.FILLORDER),
    *(tiff.COMPRESSION, tiff.PREDICTOR, tiff.JPEGTABLES, lone.T4_OPTIONS, lone.T6_OPTIONS),
    *(512, 515),  # Old-style JPEG's process and restart interval.
)
WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, YCBCR = 0, 1, 2, 3, 6
# The longest table of old-style JPEG has 16 counts and 256 codes.
OLD_JPEG_TABLE_BYTES = 272


def versions(file: BinaryIO, directory: Directory, landmarks: Iterable[int]) -> Iterator[LonePage]:
    """The page with its strips as long as they are said to be, and then as long as there is room for.

    `landmarks` are places at which something else in the file begins.
    """
    tags, size = _tags(directory), size_of(file)
    compression = directory.value(tiff.COMPRESSION, lone.RAW)
    starts = directory.starts or directory.values(lone.OLD_JPEG_STREAM)
    stated = directory.values(tiff.STRIPBYTECOUNTS) or directory.values(tiff.TILEBYTECOUNTS)

    def page(lengths: Sequence[int]) -> LonePage:
        distinct = set(zip(starts, lengths, strict=True))
        # Strips that overlap could multiply a small file into any amount of memory.
        if sum(length for _, length in distinct) > 2 * size or sum(lengths) > size + 16 * directory.area:
            raise ValueError("its strips overlap")
        strips = [read_at(file, start, length) for start, length in zip(starts, lengths, strict=True)]
        if compression == lone.OLD_JPEG:
            return _old_jpeg(file, directory, tags, strips)
        if compression == lone.JPEG and not all(END_OF_IMAGE in strip for strip in strips):
            # libjpeg would paint the rest grey.
            return LonePage(tags, [], directory.order)
        return LonePage(tags, strips, directory.order)

    if compression == lone.RAW and (needed := _raw_lengths(tags, len(starts))):
        yield page([max(0, min(length, size - start)) for start, length in zip(starts, needed, strict=True)])
        return
    if len(stated) == len(starts) and all(stated) and sum(stated) <= size:
        yield page(stated)
    ends = sorted({*directory.places(), *landmarks, size})
    room = [ends[bisect.bisect_right(ends, start)] - start if start < size else 0 for start in starts]
    yield page([min(length, size - start) for start, length in zip(starts, room, strict=True)])


def _tags(directory: Directory) -> dict[int, Sequence[int]]:
    tags: dict[int, Sequence[int]] = {tag: found for tag in DECODING_TAGS if (found := directory.values(tag))}
    rows = directory.value(tiff.ROWSPERSTRIP)
    if not 0 < rows < directory.size[1] or (len(directory.starts) == 1 and tiff.TILEWIDTH not in tags):
        tags.pop(tiff.ROWSPERSTRIP, None)
    for tag in (tiff.FILLORDER, tiff.PLANAR_CONFIGURATION):
        if directory.value(tag) != 2:
            tags.pop(tag, None)
    # A colour map should run to 65,535. libtiff takes one that stays below 256 for 8 bits, as viewers do.
    if max(tags.get(tiff.COLORMAP, [256])) < 256:
        tags[tiff.COLORMAP] = [257 * value for value in tags[tiff.COLORMAP]]
    # Two colours are ink and paper. Without their map, fax data is checked as any other.
    colours = tags.get(tiff.COLORMAP, ())
    if len(colours) == 6 and directory.value(tiff.PHOTOMETRIC_INTERPRETATION) == PALETTE:
        first_is_lighter = sum(colours[::2]) > sum(colours[1::2])
        tags[tiff.PHOTOMETRIC_INTERPRETATION] = [WHITE_IS_ZERO if first_is_lighter else BLACK_IS_ZERO]
        del tags[tiff.COLORMAP]
    return tags


def _raw_lengths(tags: dict[int, Sequence[int]], count: int) -> list[int]:
    """The bytes in each uncompressed strip, or nothing if that takes more than multiplying."""
    page = LonePage(tags, [])
    if page.value(tiff.PHOTOMETRIC_INTERPRETATION) == YCBCR or not page.rows_a_strip:
        return []
    samples = 1 if tiff.PLANAR_CONFIGURATION in tags else page.value(tiff.SAMPLESPERPIXEL, 1)
    width = page.value(tiff.TILEWIDTH, page.size[0])
    row_bytes = -(-width * samples * page.value(tiff.BITSPERSAMPLE, 1) // 8)
    return [row_bytes * page.value(tiff.TILELENGTH, page.rows_a_strip)] * count


def _old_jpeg(
    file: BinaryIO, directory: Directory, tags: dict[int, Sequence[int]], strips: list[bytes]
) -> LonePage:
    tags = dict(tags)
    photometric = directory.value(tiff.PHOTOMETRIC_INTERPRETATION, YCBCR)
    colour = photometric in (RGB, YCBCR) and len(tags.get(tiff.BITSPERSAMPLE, ())) != 1
    tags[tiff.SAMPLESPERPIXEL] = [
        directory.value(tiff.SAMPLESPERPIXEL, 3 if colour or photometric == RGB else 1)
    ]
    if tags[tiff.SAMPLESPERPIXEL] == [1]:
        tags[tiff.PHOTOMETRIC_INTERPRETATION] = [BLACK_IS_ZERO]
        tags.pop(tiff.YCBCRSUBSAMPLING, None)
    pointed = {
        tag: [read_at(file, offset, OLD_JPEG_TABLE_BYTES) for offset in offsets[:4]]
        for tag in lone.OLD_JPEG_TABLES
        if (offsets := directory.values(tag))
    }
    # This stream is the header that the strips lack, or else the whole image, which the strips point into.
    start, first = directory.value(lone.OLD_JPEG_STREAM), min(directory.starts, default=0)
    if start and start != first and read_at(file, start, 2) == START_OF_IMAGE:
        length = directory.value(lone.OLD_JPEG_LENGTH) or size_of(file)
        header = read_at(file, start, min(length, first - start) if first > start else length)
        pointed[lone.OLD_JPEG_STREAM], tags[lone.OLD_JPEG_LENGTH] = [header], [len(header)]
    return LonePage(tags, strips, directory.order, pointed)
