"""Mails (.eml) and mailboxes (mbox).

Python's `email` reads the headers. It would hold a whole mail in memory several times over, so the parts
are found here, by their place in the file.
"""

import binascii
import codecs
import email.errors
import email.header
import email.parser
import io
import mimetypes
import re
from collections.abc import Iterator
from email.message import Message
from typing import BinaryIO

from sigindex.errors import UnreadableError
from sigindex.reading.containers.container import Container, Packed, Place
from sigindex.reading.formats import HEAD_BYTES, MAILBOX_LINE
from sigindex.reading.streams import CHUNK, Window, find, read_at

MAX_HEADER_BYTES = 1 << 20
# Mail programs nest the parts of one mail three or four deep.
MAX_NESTED_PARTS = 50
SUBJECT_LENGTH = 60
UUENCODINGS = ("x-uuencode", "uuencode", "x-uue", "uue")
ENCRYPTED_TYPES = ("multipart/encrypted", "application/pkcs7-mime", "application/x-pkcs7-mime")
REFUSALS = {
    "encrypted": "a mail that is encrypted or sealed; open it in your mail program and save its attachments",
    "split": "one piece of a mail that was sent in several; join them in your mail program",
}
NO_ATTACHMENTS = "a mail without attachments"
HEADER = re.compile(rb"^[!-9;-~]+:[^\r\n]*\r*(\n|\Z)", re.MULTILINE)
NOT_BASE64 = bytes(byte for byte in range(256) if not re.match(rb"[A-Za-z0-9+/=]", bytes([byte])))
# Files within a mail's text: pictures in HTML, and attachments as they were sent before MIME.
PICTURE_IN_HTML = re.compile(rb"data:image/([a-z]{3,4});base64,([A-Za-z0-9+/=\s]+)")
UUENCODED = re.compile(rb"^begin [0-7]{3,4} ([^\r\n]+)\r?\n((?:[ -`]*\r?\n)+)", re.MULTILINE)


class Mail(Container):
    when_empty = NO_ATTACHMENTS

    def entries(self) -> Iterator[Packed]:
        self._cut_off = False
        start = _first_line(self._file)
        if not HEADER.search(read_at(self._file, start, HEAD_BYTES)):
            raise UnreadableError("damaged mail: it does not begin with a mail's headers")
        yield from self._parts(start, self._size, "text/plain", 0)
        if self._cut_off:
            raise UnreadableError("damaged mail: it is cut off, so attachments at its end may be lost")

    def open(self, place: Place) -> BinaryIO:
        start, end, encoding, *within = place
        if encoding in REFUSALS:
            raise UnreadableError(REFUSALS[encoding])
        part = _decoded(Window(self._file, start, end - start).buffered(), encoding)
        return open_in_text(part, within) if within else part

    def _parts(self, start: int, end: int, default_type: str, depth: int) -> Iterator[Packed]:
        if depth > MAX_NESTED_PARTS:
            raise UnreadableError("damaged mail: its parts are nested without end")
        headers, start = _headers(self._file, start, end)
        headers.set_default_type(default_type)
        kind, name = headers.get_content_type(), _file_name(headers)
        encoding = str(headers.get("content-transfer-encoding", "")).strip().lower()
        place = (start, end, encoding)
        if kind in ENCRYPTED_TYPES:
            yield Packed(name or "encrypted part", (start, end, "encrypted"), end - start)
        elif kind == "message/partial":
            yield Packed(name or "piece", (start, end, "split"), end - start)
        elif kind.startswith("multipart/"):
            inner_type = "message/rfc822" if kind == "multipart/digest" else "text/plain"
            for first, last in self._between(headers.get_boundary() or "", start, end):
                yield from self._parts(first, last, inner_type, depth + 1)
        elif kind in ("message/rfc822", "message/global"):
            subject = "" if encoding == "base64" else _subject(_headers(self._file, start, end)[0])
            name = name or subject or "message"
            yield Packed(name if name.lower().endswith(".eml") else name + ".eml", place, end - start)
        elif name or not kind.startswith(("text/", "message/")):
            name = name or "attachment" + (mimetypes.guess_extension(kind) or "")
            yield Packed(name, place, (end - start) * 3 // 4 if encoding == "base64" else end - start)
        else:
            for entry in files_in_text(self.open(place).read()):
                yield Packed(entry.name, (*place, *entry.place), entry.size)

    def _between(self, boundary: str, start: int, end: int) -> Iterator[tuple[int, int]]:
        """The start and the end of each part of a multipart body."""
        mark = b"\n--" + boundary.encode("utf-8", "replace")
        first, position = None, start - 1
        while (found := find(self._file, mark, position, end)) >= 0:
            position = found + len(mark)
            rest = re.match(rb"(--)?[ \t\r]*(\n|\Z)", read_at(self._file, position, min(200, end - position)))
            if not rest:
                continue
            if first is not None:
                yield first, max(first, found - (read_at(self._file, found - 1, 1) == b"\r"))
            if rest[1]:
                return
            first = position + rest.end()
        self._cut_off = True
        if first is not None:
            yield first, end


class Mailbox(Container):
    def entries(self) -> Iterator[Packed]:
        start, number = _first_line(self._file), 0
        if read_at(self._file, start, 5) != b"From ":
            raise UnreadableError("damaged mailbox: it does not begin with a mail")
        while start < self._size:
            end = self._next_mail(start)
            line_end = find(self._file, b"\n", start, end)
            first = end if line_end < 0 else line_end + 1
            number += 1
            subject = _subject(_headers(self._file, first, end)[0])
            yield Packed(f"message {number}{subject and ' - '}{subject}.eml", (first, end), end - first)
            start = end

    def open(self, place: Place) -> BinaryIO:
        start, end = place
        return Window(self._file, start, end - start).buffered()

    def _next_mail(self, position: int) -> int:
        """Not every program escapes a line of text that starts with "From ", so a header must follow."""
        while (position := find(self._file, b"\nFrom ", position, self._size) + 1) > 0:
            if re.match(MAILBOX_LINE, read_at(self._file, position, 1000)):
                return position
        return self._size


def files_in_text(text: bytes) -> Iterator[Packed]:
    for found in PICTURE_IN_HTML.finditer(text):
        yield Packed(f"picture.{found[1].decode()}", (*found.span(2), "base64"), len(found[2]))
    for found in UUENCODED.finditer(text) if b"begin " in text else ():
        yield Packed(found[1].decode(errors="replace"), (*found.span(), UUENCODINGS[0]), len(found[2]))


def open_in_text(text: BinaryIO, place: Place) -> BinaryIO:
    start, end, encoding = place
    return _decoded(Window(text, start, end - start).buffered(), encoding)


def _first_line(file: BinaryIO) -> int:
    head = read_at(file, 0, HEAD_BYTES)
    return len(head) - len(head.removeprefix(codecs.BOM_UTF8).lstrip())


def _headers(file: BinaryIO, start: int, end: int) -> tuple[Message, int]:
    """The headers at `start`, and where the body begins."""
    for length in (1 << 13, MAX_HEADER_BYTES):
        data = read_at(file, start, min(length, end - start))
        if gap := re.search(rb"(\A|\n)\r?\n", data):
            data = data[: gap.end()]
            break
    text = data.decode("utf-8-sig", "ignore") if _is_utf8(data) else data.decode("latin-1")
    # Python would take a broken line for the start of the body, and miss the headers after it.
    kept = re.findall(r"^(?:content-[\w-]+|subject):.*\n?(?:[ \t].*\n?)*", text, re.IGNORECASE | re.MULTILINE)
    return email.parser.HeaderParser().parsestr("".join(kept)), start + len(data)


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _file_name(headers: Message) -> str:
    try:
        return _words(headers.get_filename() or "")
    except (ValueError, LookupError, TypeError):
        return "attachment"


def _subject(headers: Message) -> str:
    return _words(str(headers.get("subject", ""))).replace("/", "-")[:SUBJECT_LENGTH].strip()


def _words(header: str) -> str:
    header = re.sub(r"\r?\n", "", header)
    try:
        return str(email.header.make_header(email.header.decode_header(header))).strip()
    except (ValueError, LookupError, email.errors.MessageError):
        return header.strip()


def _decoded(part: BinaryIO, encoding: str) -> BinaryIO:
    if encoding == "base64":
        return _from_base64(part)
    if encoding == "quoted-printable":
        return io.BytesIO(binascii.a2b_qp(part.read()))
    if encoding in UUENCODINGS and (found := UUENCODED.search(part.read())):
        # Some encoders pad a line beyond the length that its first character states.
        lines = (line[: 1 + ((line[0] - 32 & 63) * 4 + 2) // 3] for line in found[2].splitlines() if line)
        return io.BytesIO(b"".join(map(binascii.a2b_uu, lines)))
    return part


def _from_base64(part: BinaryIO) -> BinaryIO:
    """Bears missing padding, and padding in the middle."""
    decoded, rest = io.BytesIO(), b""
    while chunk := part.read(CHUNK):
        *padded, rest = re.split(rb"=+", rest + chunk.translate(None, NOT_BASE64))
        whole = len(rest) - len(rest) % 4
        decoded.writelines(map(_unpadded, [*padded, rest[:whole]]))
        rest = rest[whole:]
    decoded.write(_unpadded(rest))
    decoded.seek(0)
    return decoded


def _unpadded(letters: bytes) -> bytes:
    return binascii.a2b_base64((letters[:-1] if len(letters) % 4 == 1 else letters) + b"==")
