"""From paths to pages: finds files, tells their format by content, and decodes one page at a time."""

from sigindex.reading.discovery import Entry, absolute, discover
from sigindex.reading.document import Document
from sigindex.reading.formats import UnsupportedError
from sigindex.reading.opening import open_document
from sigindex.reading.options import ReadOptions
from sigindex.reading.scan import Scan

__all__ = [
    "Document",
    "Entry",
    "ReadOptions",
    "Scan",
    "UnsupportedError",
    "absolute",
    "discover",
    "open_document",
]
