"""Results to standard output in four formats; messages and progress to standard error."""

import csv
import io
import json
import os
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from enum import StrEnum
from itertools import groupby
from typing import TYPE_CHECKING, Any, TextIO

import typer

from sigindex.output.text import csv_cell, printable

if TYPE_CHECKING:
    from sigindex.results import Failure, Progress

SOME_FAILED = 3

# A log file gets a line this often; a terminal gets a bar once work has gone on for the shorter time.
_LOG_SECONDS = 30.0
_BAR_AFTER_SECONDS = 0.3

_bars: list[Any] = []


class Format(StrEnum):
    table = "table"
    json = "json"
    jsonl = "jsonl"
    csv = "csv"


def say(message: str) -> None:
    """One line to standard error."""
    _hide_bar()
    print(printable(message), file=sys.stderr)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def say_failures(failures: Iterable["Failure"]) -> None:
    """Name each file with its cause. Pages in a row that failed alike share a line."""
    for (path, cause), alike in groupby(failures, lambda failure: (failure.path, failure.cause)):
        pages = [str(failure.page) for failure in alike if failure.page]
        where = f", page{'s' * (len(pages) > 1)} {', '.join(pages)}" if pages else ""
        say(f"{path}{where}: {cause}")


class Rows:
    """Prints rows as they come. `columns` are those of the CSV; JSON has every field of a row."""

    def __init__(self, format: Format, columns: Sequence[str], stream: TextIO) -> None:
        self._format = format
        self._columns = columns
        self._stream = stream
        self._count = 0
        if format is Format.csv:
            self._emit(_csv_lines([columns]))

    def write(self, rows: Sequence[Mapping[str, Any]], shown: Sequence[str] = (), title: str = "") -> None:
        """Each call makes one table, under `title`, of the columns `shown` or else of all."""
        if not rows:
            return
        if self._format is Format.table:
            heading = "\n" * bool(self._count) + (f"{printable(title)}\n" if title else "")
            self._emit(heading + _table(rows, shown or self._columns))
        elif self._format is Format.csv:
            self._emit(_csv_lines([csv_cell(row[column]) for column in self._columns] for row in rows))
        elif self._format is Format.jsonl:
            self._emit("\n".join(map(_json, rows)) + "\n")
        else:
            self._emit((",\n" if self._count else "[\n") + ",\n".join(map(_json, rows)))
        self._count += len(rows)

    def end(self) -> None:
        if self._format is Format.json:
            self._emit("\n]\n" if self._count else "[]\n")

    def _emit(self, text: str) -> None:
        emit(text, self._stream)


@contextmanager
def printing(format: Format, columns: Sequence[str]) -> Iterator[Rows]:
    """Rows on standard output. Whatever a plugin prints meanwhile goes to standard error."""
    rows = Rows(format, columns, sys.stdout)
    with redirect_stdout(sys.stderr):
        yield rows
    rows.end()


def emit(text: str, stream: TextIO | None = None) -> None:
    """Write to standard output. A reader that has had enough, as `head` does, ends the command quietly."""
    stream = stream or sys.stdout
    if stream.isatty():
        _hide_bar()
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise typer.Exit from None


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """Shows only work that takes a while: as a bar on a terminal, and elsewhere as a line now and then."""
    terminal = sys.stderr.isatty()
    due = time.monotonic() + (_BAR_AFTER_SECONDS if terminal else _LOG_SECONDS)

    def show(activity: str, done: int, total: int | None) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        if terminal:
            _show_bar(printable(activity), done, total)
        else:
            say(f"{activity}: {done:,}" + (f" of {total:,}" if total else ""))
            due = time.monotonic() + _LOG_SECONDS

    try:
        yield show
    finally:
        _hide_bar()


def _show_bar(activity: str, done: int, total: int | None) -> None:
    if _bars and _bars[0].tasks[0].description != activity:
        _hide_bar()
    if not _bars:
        from rich import console, progress

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bar.add_task(activity, completed=done, total=total)
        bar.start()
        _bars.append(bar)
    _bars[0].update(_bars[0].task_ids[0], completed=done, total=total)


def _hide_bar() -> None:
    while _bars:
        _bars.pop().stop()


_json = json.JSONEncoder(default=os.fspath).encode


def _csv_lines(rows: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def _table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> str:
    """Plain columns that are never cut or wrapped, so that a path can be copied."""
    from rich.cells import cell_len

    lines = [list(columns), *([_table_cell(row[column]) for column in columns] for row in rows)]
    for position, column in enumerate(columns):
        width = max(cell_len(line[position]) for line in lines)
        numeric = any(type(row[column]) in (int, float) for row in rows)
        for line in lines:
            padding = " " * (width - cell_len(line[position]))
            line[position] = padding + line[position] if numeric else line[position] + padding
    return "".join("  ".join(line).rstrip() + "\n" for line in lines)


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
