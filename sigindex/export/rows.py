"""Rows of results as a table, JSON, JSON Lines or CSV."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
from itertools import chain, repeat
from operator import itemgetter
from typing import Any, TypeAlias

from sigindex.text import csv_cell, document_name, printable

Row: TypeAlias = Mapping[str, Any]


class Format(StrEnum):
    table = "table"
    json = "json"
    jsonl = "jsonl"
    csv = "csv"


class Rows:
    """Gives rows to `emit` as they come. `columns` are those of the CSV; JSON has every field of a row."""

    def __init__(self, format: Format, columns: Sequence[str], emit: Callable[[str], object]) -> None:
        self._format = format
        self._columns = columns
        self._emit = emit
        self._count = 0
        self._held: list[Row] = []
        self._held_columns: Sequence[str] = ()

    def write(self, rows: Sequence[Row], shown: Sequence[str] = (), title: str = "") -> None:
        """Each call makes one table, under `title`, of the columns `shown` or else of all."""
        if not rows:
            return
        if self._format is Format.table:
            heading = "\n" * bool(self._count) + (f"{printable(title)}\n" if title else "")
            self._emit(heading + _table(rows, shown or self._columns))
        elif self._format is Format.csv:
            self._emit(as_csv(rows, self._columns, header=not self._count))
        elif self._format is Format.jsonl:
            self._emit("\n".join(map(_json, rows)) + "\n")
        else:
            self._emit((",\n" if self._count else "[\n") + ",\n".join(map(_json, rows)))
        self._count += len(rows)

    def add(self, rows: Sequence[Row], shown: Sequence[str]) -> None:
        """All calls make one table, which has to wait for the widths of its last row."""
        if self._format is Format.table:
            self._held += rows
            self._held_columns = shown
        else:
            self.write(rows)

    def end(self) -> None:
        self.write(self._held, self._held_columns)
        if self._format is Format.json:
            self._emit("\n]\n" if self._count else "[]\n")
        elif self._format is Format.csv and not self._count:
            self._emit(as_csv([], self._columns))


def as_csv(rows: Iterable[Row], columns: Sequence[str], header: bool = True) -> str:
    lines = [[csv_cell(row[column]) for column in columns] for row in rows]
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([columns, *lines] if header else lines)
    return buffer.getvalue()


_json = json.JSONEncoder(default=os.fspath).encode


def _table(rows: Sequence[Row], columns: Sequence[str]) -> str:
    """Plain columns that are never cut or wrapped, so that a path can be copied."""
    padded = []
    for column in columns:
        values = list(map(itemgetter(column), rows))
        if column == "path" and "member" not in columns and any(row.get("member") for row in rows):
            values = [row[column] and document_name(row[column], row.get("member")) for row in rows]
        types = set(map(type, values))
        cells = [column, *map(_formatter(types, values), values)]
        padded.append(_padded(cells, right=not types.isdisjoint({int, float})))
    return "\n".join(map(str.rstrip, map("  ".join, zip(*padded, strict=True)))) + "\n"


def _formatter(types: set[type], values: Sequence[Any]) -> Callable[[Any], str]:
    """`_table_cell`, or what does the same more quickly for a long column of plain values."""
    if types == {int} or (types == {str} and all(map(str.isprintable, values))):
        return str
    if types == {list} and set(map(type, chain.from_iterable(values))) == {int}:
        return lambda numbers: ",".join(map(str, numbers))
    return _table_cell


def _padded(cells: Sequence[str], right: bool) -> list[str]:
    widths: Iterable[int] = repeat(max(map(len, cells)))
    if not all(map(str.isascii, cells)):  # Some letters take two cells of a terminal, and some none.
        from rich.cells import cell_len

        widest = max(map(cell_len, cells))
        widths = [widest - cell_len(cell) + len(cell) for cell in cells]
    return list(map(str.rjust if right else str.ljust, cells, widths))


def _table_cell(value: Any) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.3f}"
        case list() | tuple():
            return ",".join(map(_table_cell, value))
        case dict():
            return ",".join(
                f"{key}={str(item).lower() if type(item) is bool else item}" for key, item in value.items()
            )
    return printable(str(value))
