"""Text for people. Users' own, such as file names, is kept from acting on a terminal or a spreadsheet."""

import re
from typing import Any

# Control characters, line separators, marks that reorder text, and stand-ins for bytes that are not UTF-8.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: str) -> str:
    """The text, with each unsafe character spelt as an escape."""
    return text if text.isprintable() else _UNSAFE.sub(_escape, text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def document_name(path: object, member: str | None) -> str:
    """A file, or a member of one, as messages and tables name it."""
    return f"{path} > {member}" if member else str(path)


def csv_cell(value: Any) -> str:
    """A value as one cell. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float():
            return str(value)
        case list() | tuple():
            text = " ".join(map(str, value))
        case dict():
            text = ",".join(f"{key}={item}" for key, item in value.items())
        case _:
            text = str(value)
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _escape(found: re.Match[str]) -> str:
    code = ord(found.group())
    if code <= 0xFF or 0xDC80 <= code <= 0xDCFF:
        return f"\\x{code & 0xFF:02x}"
    return f"\\u{code:04x}"
