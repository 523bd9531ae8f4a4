"""What the rows of a `labels.csv` mean. A wrong row is named by its line."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import TypeAlias

from sigindex.contracts import Box, Label
from sigindex.errors import UnreadableError, UsageError
from sigindex.evaluation.labelled.spreadsheet import Line, read_rows
from sigindex.reading import absolute

Folders: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

TABLE = "labels.csv"
_REQUIRED = ("file", "kind", *Box._fields)
# What R, pandas, databases and people write in a cell that has no value.
_NO_VALUE = {"", "-", "?", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "\\N"}
_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d{1,2})?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d?(?P<mark>[.,\s'’])\d{3}(?P<rest>(?!(?P=mark))[.,]\d+)?")
# By difflib's measure, "logos" and "signture" are this near to their words, and "signature block" is not.
_SLIP_LIKENESS = 0.85


@dataclass(frozen=True)
class LabelledPage:
    """A page and its labels, each with its line. Boxes are in pixels of the page as a viewer shows it.

    `line` is the first that names the page, and `numbered` whether that line gave the page's number.
    """

    path: Path
    number: int
    line: Line
    numbered: bool
    labels: dict[Label, Line] = field(default_factory=dict)

    def of_kind(self, kind: str) -> list[Label]:
        return [label for label in self.labels if label.kind == kind]


def as_list(folders: Folders) -> list[Path]:
    return [Path(folders)] if isinstance(folders, str | os.PathLike) else list(map(Path, folders))


def read_labels(folders: Folders) -> list[LabelledPage]:
    """The pages that one or more folders list, in their order. A table may stand for its folder."""
    pages: dict[tuple[Path, int], LabelledPage] = {}
    spellings: dict[str, str] = {}
    finder = _Finder()
    for folder in as_list(folders):
        table = _table_of(folder, finder)
        rows = list(read_rows(table, _REQUIRED))
        if not rows:
            raise UnreadableError(f"{table}: it has a header but no rows; add one for each region.")
        numbers = (cells[column] for _, cells in rows for column in Box._fields)
        fractions = any(re.search(r"\d[.,]\d", text) and not _THOUSANDS.fullmatch(text) for text in numbers)
        for line, cells in rows:
            row = {name: "" if text in _NO_VALUE else text for name, text in cells.items()}
            try:
                path, number = _file(table.parent, cells["file"], finder), _page(row.get("page", ""))
                label = _label(row, spellings, fractions)
            except ValueError as error:
                raise line.wrong(error) from None
            page = pages.setdefault((path, number), LabelledPage(path, number, line, bool(row.get("page"))))
            if label:
                page.labels.setdefault(label, line)
    if not pages:
        raise UsageError(f"Name a folder that holds a {TABLE}.")
    _refuse_misspelt_kinds(pages.values())
    return list(pages.values())


class _Finder:
    """Finds a file as Windows and macOS would: whatever its letter case and its form of accents."""

    def __init__(self) -> None:
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def find(self, folder: Path, name: str) -> Path | None:
        for spelling in name, name.replace("\\", "/"):
            if os.path.isfile(folder / spelling):
                return folder / spelling
        for part in Path(name.replace("\\", "/")).parts:
            alike = [part] if os.path.exists(folder / part) else self._listing(folder).get(_folded(part), [])
            if len(alike) != 1:
                return None
            folder /= alike[0]
        return folder if os.path.isfile(folder) else None

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            for name in os.listdir(folder) if os.path.isdir(folder) else ():
                listing.setdefault(_folded(name), []).append(name)
        return self._listings[folder]


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _table_of(folder: Path, finder: _Finder) -> Path:
    if not folder.exists():
        raise UsageError(f"There is no folder {folder}; check the name.")
    table = finder.find(folder, TABLE) if folder.is_dir() else folder
    if table is None:
        raise UsageError(
            f"{folder} holds no {TABLE}; write one with the header file,page,kind,x,y,width,height,identity."
        )
    return table


def _file(folder: Path, name: str, finder: _Finder) -> Path:
    if not name:
        raise ValueError("it names no file")
    if path := finder.find(folder, name):
        return absolute(path)
    raise ValueError(f"there is no file {name}; give its path from the table's folder")


def _page(text: str) -> int:
    number = _number("page", text or "1", fractions=False)
    if number < 1 or not number.is_integer():
        raise ValueError(f"page is {text}, but pages count 1, 2, 3")
    return int(number)


def _label(row: Mapping[str, str], spellings: dict[str, str], fractions: bool) -> Label | None:
    """Names that differ only in case or spacing are one, and take the first of their `spellings`."""
    name = unicodedata.normalize("NFC", " ".join(row.get("identity", "").split()))
    if not row["kind"]:
        if name or any(row[column].strip("0.,") for column in Box._fields):
            raise ValueError("it has a box or an identity but no kind; write one, such as signature")
        return None
    x, y, width, height = (_number(column, row[column], fractions) for column in Box._fields)
    if min(width, height) < 1:
        raise ValueError(f"the box measures {width:g} x {height:g}; give its size in pixels, at least 1")
    box = Box(round(x), round(y), round(width), round(height))
    return Label(_folded(row["kind"]).rstrip("."), box, spellings.setdefault(_folded(name), name) or None)


def _number(column: str, text: str, fractions: bool) -> float:
    """1.602 and 1,602 are more than a thousand, unless the table has `fractions`: then nothing tells."""
    if not text:
        raise ValueError(f"{column} is empty; a region needs x, y, width and height")
    plain = unicodedata.normalize("NFKC", text).replace("−", "-")
    if grouped := _THOUSANDS.fullmatch(plain):
        if fractions and grouped["mark"] in ".," and not grouped["rest"]:
            raise ValueError(f"{column} is {text}, which has two readings; write it in digits alone")
        plain = plain.replace(grouped["mark"], "", 1)
    if not _NUMBER.fullmatch(plain):
        raise ValueError(f"{column} is {text!r}, which is no plain number")
    return float(plain.replace(",", "."))


def _refuse_misspelt_kinds(pages: Iterable[LabelledPage]) -> None:
    """Any word is a kind, so a slip would otherwise just drop its region from the figures."""
    labels = [(label.kind, line) for page in pages for label, line in page.labels.items()]
    counts = Counter(kind for kind, _ in labels)
    usual = [kind for kind, count in counts.items() if count > 1]
    for kind, line in labels:
        if counts[kind] == 1 and (meant := get_close_matches(kind, usual, 1, _SLIP_LIKENESS)):
            raise line.wrong(f"no other row has the kind {kind!r}; correct it to {meant[0]}, or rename it")
