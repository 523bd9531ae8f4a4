"""Progress on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from sigindex.text import printable

if TYPE_CHECKING:
    from sigindex.results import Progress

# A log file gets a line this often; a terminal gets a bar once work has gone on for the shorter time.
_LOG_SECONDS = 30.0
_BAR_AFTER_SECONDS = 0.3

_bars: list[Any] = []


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
            with suppress(BrokenPipeError):
                print(
                    f"{printable(activity)}: {done:,}" + (f" of {total:,}" if total else ""), file=sys.stderr
                )
            due = time.monotonic() + _LOG_SECONDS

    try:
        yield show
    finally:
        hide_bar()


def _show_bar(activity: str, done: int, total: int | None) -> None:
    if _bars and _bars[0].tasks[0].description != activity:
        hide_bar()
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


def hide_bar() -> None:
    while _bars:
        _bars.pop().stop()
