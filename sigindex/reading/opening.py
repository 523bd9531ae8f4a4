"""Opens a file as the kind of document that its content calls for."""

import io
import stat
from pathlib import Path
from typing import BinaryIO

from sigindex.reading.document import Document, as_unreadable
from sigindex.reading.formats import HEAD_BYTES, UnsupportedError, identify
from sigindex.reading.images import ImageDocument
from sigindex.reading.options import ReadOptions
from sigindex.reading.tiff import TiffDocument

DEFAULT_OPTIONS = ReadOptions()


def open_document(
    source: Path | bytes, options: ReadOptions = DEFAULT_OPTIONS, *, name: str = ""
) -> Document:
    """Opens a file or its bytes, for use in a `with` block. `name` stands in for the file name of bytes.

    Raises UnsupportedError for another kind of file, and UnreadableError for a scan that cannot be
    read. Their messages give the cause alone, for the caller to put after the file's name.
    """
    with as_unreadable("file"):
        file = io.BytesIO(source) if isinstance(source, bytes) else _open_regular(source)
        try:
            name = name or ("" if isinstance(source, bytes) else source.name)
            format_name = identify(file.read(HEAD_BYTES), name)
            file.seek(0)
            with as_unreadable(format_name):
                return _document(file, format_name, options)
        except BaseException:
            file.close()
            raise


def _open_regular(path: Path) -> BinaryIO:
    # Opening a named pipe would wait for a writer for ever.
    if not stat.S_ISREG(path.stat().st_mode):
        raise UnsupportedError("a folder, pipe, socket or device, not a file")
    return path.open("rb")


def _document(file: BinaryIO, format_name: str, options: ReadOptions) -> Document:
    if format_name == "PDF":
        from sigindex.reading.pdf import PdfDocument  # PDFium takes long to load.

        return PdfDocument(file, options)
    if format_name == "TIFF":
        return TiffDocument(file, options)
    return ImageDocument(file, format_name, options)
