"""PDF's notation for objects, read and written. A name is a str, and a string is bytes."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

Dictionary: TypeAlias = dict[str, Any]

MAX_NESTING = 100
REGULAR = rb"[^\0\s()<>\[\]{}/%]"
TOKEN = re.compile(
    rb"(?:[\0\s]++|%[^\r\n]*+)*+(?:/(?P<name>" + REGULAR + rb"*+)"
    rb"|(?P<number>\d{1,10})\s++(?P<generation>\d{1,5})\s++R(?!" + REGULAR + rb")"
    rb"|(?P<mark><<|>>|[\[\](])|<(?P<hex>[^>]*+)>|(?P<word>" + REGULAR + rb"++|[){}>]))"
)
IN_STRING = re.compile(rb"\\.|[()]", re.DOTALL)
ESCAPE = re.compile(rb"\\([0-7]{1,3}|\r\n|.)", re.DOTALL)
ESCAPES = {
    b"n": b"\n",
    b"r": b"\r",
    b"t": b"\t",
    b"b": b"\b",
    b"f": b"\f",
    b"\n": b"",
    b"\r": b"",
    b"\r\n": b"",
}
WORDS = {b"true": True, b"false": False}
ENDS = (b"endobj", b"stream")


class Reference(NamedTuple):
    number: int
    generation: int = 0


@dataclass(frozen=True)
class Stream:
    """The data of object `number` lies in the file from `start`, still coded."""

    number: int
    entries: Dictionary
    start: int


class IncompleteError(ValueError):
    """The bytes end within the object."""


def parse(data: bytes, position: int = 0) -> tuple[Any, int]:
    """The object at `position`, and where it ends. A word that means nothing is read as null."""
    open_lists: list[list[Any]] = []
    while token := TOKEN.match(data, position):
        position, kind = token.end(), token.lastgroup
        value: Any
        if kind == "name":
            value = name_of(token["name"])
        elif kind == "generation":
            value = Reference(int(token["number"]), int(token["generation"]))
        elif kind == "word":
            if token["word"] in ENDS:
                raise ValueError("an object is not closed")
            value = _word(token["word"])
        elif kind == "hex":
            digits = re.sub(rb"[^0-9A-Fa-f]", b"", token["hex"]).decode()
            value = bytes.fromhex(digits + "0" * (len(digits) % 2))
        elif token["mark"] == b"(":
            value, position = _string(data, position)
        elif token["mark"] in (b"<<", b"["):
            open_lists.append([])
            if len(open_lists) > MAX_NESTING:
                raise ValueError("objects are nested without end")
            continue
        elif not open_lists:
            raise ValueError("an object is closed that was never opened")
        else:
            value = open_lists.pop() if token["mark"] == b"]" else _dictionary(open_lists.pop())
        if not open_lists:
            return value, position
        open_lists[-1].append(value)
    raise IncompleteError("an object is cut off")


def name_of(spelt: bytes) -> str:
    if b"#" in spelt:
        spelt = re.sub(rb"#([0-9A-Fa-f]{2})", lambda found: bytes([int(found[1], 16)]), spelt)
    return spelt.decode("latin-1")


def text_of(string: bytes) -> str:
    if string.startswith((b"\xfe\xff", b"\xff\xfe")):
        return string.decode("utf-16", "replace")
    try:
        return string.decode("utf-8-sig")
    except UnicodeDecodeError:
        return string.decode("latin-1")


def written(value: Any) -> bytes:
    if isinstance(value, Reference):
        return b"%d %d R" % value
    if isinstance(value, dict):
        return b"<<%s>>" % b" ".join(written(part) for entry in value.items() for part in entry)
    if isinstance(value, list):
        return b"[%s]" % b" ".join(map(written, value))
    if isinstance(value, str):
        return b"/" + re.sub(rb"[^\w.+-]", lambda found: b"#%02X" % found[0][0], value.encode("latin-1"))
    if isinstance(value, bytes):
        return b"<%s>" % value.hex().encode()
    if isinstance(value, float):
        return b"%f" % value
    return b"null" if value is None else str(value).lower().encode()


def _word(word: bytes) -> Any:
    if word.isdigit() and len(word) < 20:
        return int(word)
    if re.fullmatch(rb"[+-]?(\d{1,19}\.?\d*|\.\d+)", word):
        return float(word) if b"." in word else int(word)
    return WORDS.get(word)


def _dictionary(items: list[Any]) -> Dictionary:
    entries, rest = {}, iter(items)
    for key in rest:
        if isinstance(key, str) and (value := next(rest, None)) is not None:
            entries[key] = value
    return entries


def _string(data: bytes, start: int) -> tuple[bytes, int]:
    depth = 1
    for found in IN_STRING.finditer(data, start):
        depth += (found[0] == b"(") - (found[0] == b")")
        if not depth:
            return ESCAPE.sub(_unescaped, data[start : found.start()]), found.end()
    raise IncompleteError("a string is cut off")


def _unescaped(found: re.Match[bytes]) -> bytes:
    return bytes([int(found[1], 8) & 0xFF]) if found[1][0] in b"01234567" else ESCAPES.get(found[1], found[1])
