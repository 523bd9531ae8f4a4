"""PDFium: its lock, opening a file with it, and having it decode a single stream."""

import ctypes
import io
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, BinaryIO

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c
from numpy.typing import NDArray

from sigindex.errors import UnreadableError
from sigindex.reading.failures import locked
from sigindex.reading.pdf.syntax import Dictionary, written
from sigindex.reading.streams import Stream, Watched, read_at, size_of

PROTECTED = "protected by a certificate or rights management; save an unprotected copy of it"
# The objects that `lone_image` writes before those that it is given.
FIRST_FREE_NUMBER = 5

# PDFium allows one call at a time in a process, even on different documents. Every object of its is closed
# under this lock, so that none is left to the garbage collector of another thread.
lock = threading.RLock()

# Without a handler, Python prints pypdfium2's advice on XFA for forms that render well as they are.
logging.getLogger("pypdfium2").addHandler(logging.NullHandler())


class NoPagesError(UnreadableError):
    """PDFium can make nothing of the file."""


class _Input(Stream):
    """`file` and then `addition`. A callback cannot raise, so a failure to read is kept in `failure`."""

    def __init__(self, file: BinaryIO, addition: bytes) -> None:
        self._file, self._addition, self._split = file, addition, size_of(file)
        self.failure: BaseException | None = None
        super().__init__(self._split + len(addition))

    def piece(self, start: int, length: int) -> bytes:
        try:
            data = read_at(self._file, start, min(length, self._split - start))
        except BaseException as error:
            self.failure = error
            return b""
        return data + self._addition[max(0, start - self._split) : max(0, start + length - self._split)]


def open_pdf(file: BinaryIO, password: str | None, addition: bytes = b"") -> pdfium.PdfDocument:
    """Call it under the lock."""
    source = _Input(file, addition)
    # One password serves a whole folder, in which other files may open with the empty one.
    for tried in [None, password] if password else [None]:
        try:
            return pdfium.PdfDocument(source, tried)
        except pdfium.PdfiumError as error:
            if source.failure:
                raise source.failure from None
            if error.err_code == pdfium_c.FPDF_ERR_SECURITY:
                raise UnreadableError(PROTECTED) from error
            if error.err_code != pdfium_c.FPDF_ERR_PASSWORD:
                raise NoPagesError("damaged PDF: no pages can be found in it") from error
    raise locked(password)


def decrypted(file: BinaryIO, password: str | None) -> BinaryIO:
    """A copy in memory, without the encryption."""
    copy, source = io.BytesIO(), Watched(file)
    with source.watching(), lock, closing(open_pdf(source.buffered(), password)) as pdf:
        pdf.save(copy, flags=pdfium_c.FPDF_REMOVE_SECURITY)
    return copy


def stream_object(entries: Dictionary, data: bytes) -> bytes:
    return b"".join([written({**entries, "Length": len(data)}), b"stream\n", data, b"\nendstream"])


@contextmanager
def lone_image(objects: Sequence[bytes]) -> Iterator[tuple[Any, Any]]:
    """The page and the image of a PDF that is made for the purpose. The first of `objects` is the image."""
    frame = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        b"<</Type/Page/Parent 2 0 R/Contents 4 0 R/Resources<</XObject<</I %d 0 R>>>>>>" % FIRST_FREE_NUMBER,
        stream_object({}, b"/I Do"),
    ]
    parts, table, position = [b"%PDF-1.7\n"], [b"0000000000 65535 f \n"], 9
    for number, body in enumerate([*frame, *objects], 1):
        table.append(b"%010d 00000 n \n" % position)
        parts += [b"%d 0 obj\n" % number, body, b"\nendobj\n"]
        position += sum(map(len, parts[-3:]))
    trailer = b"trailer<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (len(table), position)
    data = b"".join([*parts, b"xref\n0 %d\n" % len(table), *table, trailer])
    with lock, closing(pdfium.PdfDocument(data)) as pdf, closing(pdf[0]) as page:
        yield page, pdfium_c.FPDFPage_GetObject(page, 0)


def unfiltered(data: bytes, filters: list[Any], parameters: list[Any]) -> bytes:
    """Undoes the filters that are not particular to images."""
    entries = {"Subtype": "Image", "Width": 1, "Height": 1, "Filter": filters, "DecodeParms": parameters}
    with lone_image([stream_object(entries, data)]) as (_, image):
        buffer = ctypes.create_string_buffer(unfiltered_length(image))
        pdfium_c.FPDFImageObj_GetImageDataDecoded(image, buffer, len(buffer))
        return buffer.raw


def unfiltered_length(image: Any) -> int:
    return int(pdfium_c.FPDFImageObj_GetImageDataDecoded(image, None, 0))


def pixels_of(image: Any) -> NDArray[np.uint8] | None:
    """An image object in grey or RGB, at its own size and without its mask. None if it cannot be decoded."""
    if not (raw := pdfium_c.FPDFImageObj_GetBitmap(image)):
        return None
    with closing(pdfium.PdfBitmap.from_raw(raw)) as bitmap:
        stored = bitmap.to_numpy()
        pixels: NDArray[np.uint8] = (stored if stored.ndim == 2 else stored[..., 2::-1]).copy()
        return pixels
