"""`sigindex search --report`"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sigindex.cli.output import say
from sigindex.errors import QueryError
from sigindex.export.files import drafted, require_room
from sigindex.text import counted

if TYPE_CHECKING:
    from sigindex import Index, ReadOptions, SearchResult


class Report:
    """Collects a command's searches and writes them to `path`. Without a path it does nothing."""

    def __init__(self, path: Path | None, overwrite: bool) -> None:
        if path:
            from sigindex.export.report.document import is_report

            require_room(path, (".html", ".htm"), overwrite or is_report(path))
        self._path = path
        self._results: list[SearchResult] = []
        self._notes: list[str] = []

    def add(self, result: "SearchResult") -> None:
        if self._path:
            self._results.append(result)

    def add_failure(self, error: QueryError) -> None:
        self._notes.append(f"This sample was not searched for: {error}")

    def write(
        self,
        index: "Index",
        reading: "ReadOptions",
        top: int | None,
        candidates: int,
        like: Sequence[int],
        unlike: Sequence[int],
        exact: bool,
        under: Sequence[str],
    ) -> None:
        """An earlier report is replaced whole or not at all."""
        if not (self._path and self._results):
            return
        from sigindex.export.report.document import search_settings

        settings = search_settings(top, candidates, like, unlike, exact, under)
        html = index.report(*self._results, settings=settings, notes=self._notes, reading=reading)
        with drafted(self._path, overwrite=True) as file:
            file.write(html.encode())
        say(f"The report is in {self._path}.")
        hits = [hit for result in self._results for hit in result if hit.review != "rejected"]
        if others := sum(hit.match is False for hit in hits):
            verb = "is" if others == 1 else "are"
            say(
                f"{others:,} of its {counted(len(hits), 'page')} {verb} no match; --matches leaves those out."
            )
