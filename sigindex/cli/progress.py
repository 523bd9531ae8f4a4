"""Progress on standard error."""

import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from sigindex.text import printable

if TYPE_CHECKING:
    from sigindex.results import Progress

# A log file gets a line this often; a terminal gets a bar once work has gone on for the shorter time.
_LOG_SECONDS = 30.0
_BAR_AFTER_SECONDS = 0.3
_MARK_SECONDS = 0.5
_PACE_SECONDS = 30.0

_bars: list[Any] = []


class Pace:
    """How fast an activity goes, judged by its last half minute, since pages differ along a folder."""

    def __init__(self) -> None:
        self._activity = ""
        self._marks: deque[tuple[float, int]] = deque()

    def note(self, activity: str, done: int, now: float) -> None:
        if activity != self._activity or (self._marks and done < self._marks[-1][1]):
            self._activity, self._marks = activity, deque()
        # Counting starts with the first step done: the time before that went into loading.
        if done and (not self._marks or now - self._marks[-1][0] >= _MARK_SECONDS):
            self._marks.append((now, done))
        while len(self._marks) > 2 and now - self._marks[1][0] >= _PACE_SECONDS:
            self._marks.popleft()

    def in_words(self, total: int | None) -> str:
        if len(self._marks) < 2 or self._marks[0][1] == self._marks[-1][1]:
            return ""
        (start, first), (end, done) = self._marks[0], self._marks[-1]
        rate = (done - first) / (end - start)
        words = [f"{rate:,.1f} pages a second"] if self._activity.endswith("pages") else []
        if total:
            words.append(f"{timedelta(seconds=round(max(total - done, 0) / rate))} left")
        return ", ".join(words)


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """Shows only work that takes a while: as a bar on a terminal, and elsewhere as a line now and then."""
    terminal, pace = sys.stderr.isatty(), Pace()
    due = time.monotonic() + (_BAR_AFTER_SECONDS if terminal else _LOG_SECONDS)

    def show(activity: str, done: int, total: int | None) -> None:
        nonlocal due
        now = time.monotonic()
        pace.note(activity, done, now)
        if now < due:
            return
        if terminal:
            _show_bar(printable(activity), done, total, pace.in_words(total))
        else:
            count = f"{printable(activity)}: {done:,}" + (f" of {total:,}" if total else "")
            with suppress(OSError):
                print(", ".join(filter(None, (count, pace.in_words(total)))), file=sys.stderr)
            due = now + _LOG_SECONDS

    try:
        yield show
    finally:
        hide_bar()


def _show_bar(activity: str, done: int, total: int | None, pace: str) -> None:
    if _bars and _bars[0].tasks[0].description != activity:
        hide_bar()
    if not _bars:
        from rich import console, progress

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TextColumn("{task.fields[pace]}", markup=False),
            console=console.Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bar.add_task(activity, completed=done, total=total, pace=pace)
        bar.start()
        _bars.append(bar)
    _bars[0].update(_bars[0].task_ids[0], completed=done, total=total, pace=pace)


def hide_bar() -> None:
    while _bars:
        _bars.pop().stop()
