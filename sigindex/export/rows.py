"""Rows of results as a table, JSON, JSON Lines or CSV."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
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
        values = [row[column] for row in rows]
        if column == "path" and "member" not in columns:
            values = [row[column] and document_name(row[column], row.get("member")) for row in rows]
        cells = [column, *map(_table_cell, values)]
        padded.append(_padded(cells, right=not {int, float}.isdisjoint(map(type, values))))
    return "".join(["  ".join(line).rstrip() + "\n" for line in zip(*padded, strict=True)])


def _padded(cells: Sequence[str], right: bool) -> list[str]:
    if all(map(str.isascii, cells)):
        widths = list(map(len, cells))
    else:
        from rich.cells import cell_len

        widths = list(map(cell_len, cells))
    widest = max(widths)
    pairs = zip(cells, widths, strict=True)
    if right:
        return [" " * (widest - width) + cell for cell, width in pairs]
    return [cell + " " * (widest - width) for cell, width in pairs]


def _table_cell(value: Any) -> str:
    if type(value) is int:
        return str(value)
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
