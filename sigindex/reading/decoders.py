"""Which kind of document decodes which format."""

from typing import BinaryIO

from sigindex.reading.document import Document
from sigindex.reading.failures import UnsupportedError, as_unreadable
from sigindex.reading.formats import SCAN_FORMATS
from sigindex.reading.images import ImageDocument
from sigindex.reading.options import ReadOptions
from sigindex.reading.streams import Watched
from sigindex.reading.tiff.document import TiffDocument


def document_of(file: BinaryIO, format_name: str, options: ReadOptions) -> Document:
    """Closing the document leaves `file` open."""
    if format_name not in SCAN_FORMATS:
        raise UnsupportedError(
            "a file that holds other files, not an image or a PDF; save the scan that is in it, "
            "or name that with --member"
        )
    with as_unreadable(format_name), (source := Watched(file)).watching():
        if format_name == "PDF":
            from sigindex.reading.pdf.document import PdfDocument  # PDFium takes long to load.

            return PdfDocument(source, options)
        if format_name == "TIFF":
            return TiffDocument(source, options)
        return ImageDocument(source, format_name, options)
