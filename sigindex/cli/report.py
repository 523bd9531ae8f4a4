"""`sigindex search --report`"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sigindex.cli.output import say
from sigindex.errors import QueryError
from sigindex.export.files import require_room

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
        self._notes.append(f"This query was not searched: {error}")

    def write(
        self,
        index: "Index",
        reading: "ReadOptions",
        top: int,
        candidates: int,
        like: Sequence[int],
        unlike: Sequence[int],
        exact: bool,
    ) -> None:
        """An earlier report is replaced whole or not at all."""
        if not (self._path and self._results):
            return
        from sigindex.export.report.document import search_settings

        settings = search_settings(top, candidates, like, unlike, exact)
        html = index.report(*self._results, settings=settings, notes=self._notes, reading=reading)
        draft = self._path.with_name(f".report-{os.getpid()}.part")
        try:
            draft.write_text(html, "utf-8")
            draft.replace(self._path)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from error
        finally:
            draft.unlink(missing_ok=True)
        say(f"The report is in {self._path}.")
