"""Tells a file's format from its first bytes."""

import posixpath
import re
from typing import BinaryIO

from sigindex.errors import UnreadableError
from sigindex.reading.failures import UnsupportedError
from sigindex.reading.streams import read_at

# Enough to reach a telling header in a mail that starts with a server's long signatures.
HEAD_BYTES = 8192

# The names are Pillow's. Short signatures take in the fields after them, or plain text would match.
SIGNATURES = {
    "TIFF": rb"II[*+]\0|MM\0[*+]|MM\*\0|II\0\*",
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "GIF": rb"GIF8[79]a",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "WEBP": rb"RIFF.{4}WEBP",
    "JPEG2000": rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  \r\n\x87\n",
    "AVIF": rb".{4}ftyp(avi[fs]|m[is]f1(.{4}){1,5}avif)",
    "HEIF": rb".{4}ftyp(hei[cxms]|hev[cxms]|m[is]f1)",
    "PPM": rb"P[1-6]\s+(#[^\n]*\n\s*)*\d+\s+\d+\s",
}

SCAN_FORMATS = frozenset({*SIGNATURES, "PDF"})

# The line that starts each mail of a mailbox, and the first header after it.
MAILBOX_LINE = (
    rb"From [^\n]*\d\d:\d\d[^\n]*\n>?[!-9;-~]+[: ]"
    rb"|From [^\s]*( +(Mon|Tue|Wed|Thu|Fri|Sat|Sun)\b[^\n]*| ?\r?)\n[!-9;-~]+:"
)
MAIL_HEADERS = rb"From|Received|Return-Path|Delivered-To|MIME-Version|Message-ID|Content-Type(?=: *multipart)"

# These can hold a PDF within their first bytes, so they are tried before the PDF header.
CONTAINER_SIGNATURES = {
    "ZIP": rb"PK(\x03\x04|\x05\x06)",
    "Office or Outlook file": rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "RTF": rb"\{\\rtf",
    "drawing": rb"\x01\0\0\0.{36} EMF|\xd7\xcd\xc6\x9a|[\x01\x02]\0\x09\0\0[\x01\x03]",
    "winmail.dat": rb"\x78\x9f\x3e\x22",
    "mailbox": MAILBOX_LINE,
    "mail": rb"(\xef\xbb\xbf)?([!-9;-~]+:[^\n]*\n([ \t][^\n]*\n)*)*?(?i:" + MAIL_HEADERS + rb"):",
}
OTHER_KINDS = {
    "an archive other than ZIP; unpack it first": rb"\x1f\x8b\x08|7z\xbc\xaf|Rar!\x1a|.{257}ustar",
    "an Outlook data file; save its mails as .msg or mbox first": rb"!BDN",
}

SCAN_SUFFIX = re.compile(
    r"\.(pdf|tiff?|jpe?g|jpe|jfif|png|gif|bmp|webp|jp[2fx]|j2[kc]|avif|hei[cf]|p[bgpn]m)"
)
# Containers whose first bytes may be anything.
CONTAINER_SUFFIXES = {".eml": "mail", ".mbox": "mailbox", ".zip": "ZIP"}
# Text of other kinds goes by these names too, but nothing that starts with so many zeros.
WIPED, OLD_OFFICE_SUFFIXES = bytes(8), (".msg", ".doc", ".xls", ".ppt", ".rtf")
OFFICE_SUFFIX, OFFICE_LOCK_PREFIX = re.compile(r"\.((doc|xls|ppt)[xm]|od[tsp])"), "~$"
# A mail server or a print job can put whole pages of text in front of a PDF.
PREAMBLE_BYTES = 1 << 20
# Prose may mention a PDF header, but does not go on with a PDF's first object.
PDF_START = re.compile(rb"\A%PDF-|%PDF-\d\.\d\s+(%[^\r\n]*+\s++)*+\d+ \d+ obj")


def identify(file: BinaryIO, name: str) -> str:
    """The format of a scan or a container.

    `name` matters only when the content is of no known kind: what is named like a scan is then a
    damaged scan, which the user must hear of, and anything else is another kind of file.
    """
    head = read_at(file, 0, HEAD_BYTES)
    suffix = posixpath.splitext(name)[1].lower()
    # A download or a fax gateway can leave a mail's headers in front of a PDF.
    if suffix == ".pdf" and re.match(CONTAINER_SIGNATURES["mail"], head) and PDF_START.search(head):
        return "PDF"
    for format_name, signature in (SIGNATURES | CONTAINER_SIGNATURES).items():
        if re.match(signature, head, re.DOTALL):
            return format_name
    for kind, signature in OTHER_KINDS.items():
        if re.match(signature, head, re.DOTALL):
            raise UnsupportedError(kind)
    if head and OFFICE_SUFFIX.fullmatch(suffix) and not head.startswith(b"%PDF-"):
        if posixpath.basename(name).startswith(OFFICE_LOCK_PREFIX):
            raise UnsupportedError("a note that Office keeps while a document is open")
        raise UnreadableError("damaged: the content is not an Office file")
    if head.startswith(WIPED) and suffix in OLD_OFFICE_SUFFIXES:
        raise UnreadableError("damaged: the content is not an Office or Outlook file")
    if head and suffix in CONTAINER_SUFFIXES and not head.startswith(b"%PDF-"):
        return CONTAINER_SUFFIXES[suffix]
    if PDF_START.search(head):
        return "PDF"
    if not SCAN_SUFFIX.fullmatch(suffix):
        raise UnsupportedError("not an image or a PDF" if head else "the file is empty")
    if b"%PDF-" in read_at(file, 0, PREAMBLE_BYTES):
        return "PDF"
    raise UnreadableError("damaged: the content is not an image or a PDF" if head else "the file is empty")
