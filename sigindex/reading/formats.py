"""Tells a file's format from its first bytes."""

import re
from pathlib import PurePath

from sigindex.errors import SigindexError, UnreadableError

# PDF viewers accept a header that starts anywhere in the first 1,024 bytes.
HEAD_BYTES = 1024 + len(b"%PDF-1.0")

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

# Some of these can hold a PDF within their first bytes, so they are tried before the PDF header.
OTHER_KINDS = {
    "a ZIP archive or an office document": rb"PK(\x03\x04|\x05\x06)",
    "an office document or an Outlook message": rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1|\{\\rtf",
    "an archive": rb"\x1f\x8b\x08|7z\xbc\xaf|Rar!\x1a|.{257}ustar",
    "a mail message": rb"(From|Received|Return-Path|Delivered-To|MIME-Version|Message-ID): |From \S+@",
}

SCAN_SUFFIX = re.compile(
    r"\.(pdf|tiff?|jpe?g|jpe|jfif|png|gif|bmp|webp|jp[2fx]|j2[kc]|avif|hei[cf]|p[bgpn]m)"
)


class UnsupportedError(SigindexError):
    """Another kind of file than a scan, such as a Word document. It is not searched, and is no failure."""


def identify(head: bytes, name: str) -> str:
    """The format of a file that starts with `head`.

    `name` matters only when the content is of no known kind: what is named like a scan is then a
    damaged scan, which the user must hear of, and anything else is another kind of file.
    """
    for format_name, signature in SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return format_name
    for kind, signature in OTHER_KINDS.items():
        if re.match(signature, head, re.DOTALL):
            raise UnsupportedError(f"{kind}, not an image or a PDF")
    named_like_scan = SCAN_SUFFIX.fullmatch(PurePath(name).suffix.lower())
    # Prose may mention a PDF header, but does not go on with a PDF's first object.
    if re.search(rb"\A%PDF-|%PDF-\d\.\d\s+(%[^\r\n]*\s+)*\d+ \d+ obj", head):
        return "PDF"
    if not named_like_scan:
        raise UnsupportedError("not an image or a PDF" if head else "the file is empty")
    if b"%PDF-" in head:
        return "PDF"
    raise UnreadableError("damaged: the content is not an image or a PDF" if head else "the file is empty")
