"""The one writer of a build. It gathers results, and commits them in short transactions."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from sqlite3 import Connection

from sigindex.indexing.analysis import PageResult, Recipe
from sigindex.indexing.survey import Survey
from sigindex.plugin_host.checked import CheckedEncoder
from sigindex.reading import Entry
from sigindex.results import BuildReport
from sigindex.storage import captions, decision_hooks, documents, regions, vectors
from sigindex.storage.store import Store

# A commit waits for the disk, so one a page would be slow. This is also the most that a kill can cost.
COMMIT_SECONDS = 1.0
# A moved file is looked for among this many paths of its content, of which a blank form can have thousands.
_TWINS_CHECKED = 8


class Writer:
    def __init__(
        self, store: Store, recipe: Recipe, encoders: Sequence[CheckedEncoder], report: BuildReport
    ) -> None:
        self._store = store
        self._detector = recipe.identities[0]
        self._names = recipe.names
        self._encoders = encoders
        self._report = report
        self._steps: list[Callable[[Connection], object]] = []
        self._under_way: set[bytes] = set()
        self._committed_at = time.monotonic()

    def admit(self, entry: Entry, survey: Survey) -> tuple[Survey, list[int]]:
        """Record a file, and say which of its pages nobody has analysed or is analysing."""
        read: set[int] = set()
        if survey.sha256:
            with self._store.reading() as db:
                if known := documents.find_content(db, survey.sha256):
                    read = documents.pages_read(db, known[0], self._detector, self._names)
                    survey = replace(survey, page_count=known[1], error=None)
        if survey.error or not survey.sha256:
            mtime_ns = None if survey.transient else entry.mtime_ns
            error = survey.error if survey.supported else None
            row = documents.FileRow(size=entry.size, mtime_ns=mtime_ns, error=error, tried_by=self._detector)
            self._later(lambda db: documents.put_file(db, entry.path, row))
            return survey, []
        pages = [number for number in range(1, survey.page_count + 1) if number not in read]
        if not pages or survey.sha256 in self._under_way:
            self._report.recognised += 1
            pages = []
        else:
            self._under_way.add(survey.sha256)
        self._later(partial(self._link, entry=entry, survey=survey))
        return survey, pages

    def add(self, entry: Entry, survey: Survey, pages: list[PageResult], last: bool) -> None:
        """Record a run's results. `last` says that no more of this file will come."""
        if not _is_unchanged(entry):
            pages = [PageResult(page.number, error="it changed while it was being read") for page in pages]
        self._report.pages += sum(page.error is None for page in pages)
        self._report.regions += sum(len(page.regions) for page in pages)
        self._later(partial(self._put_pages, survey=survey, pages=pages, last=last))

    def commit(self) -> None:
        steps, self._steps = self._steps, []
        if steps:
            with self._store.writing() as db:
                for step in steps:
                    step(db)
        self._committed_at = time.monotonic()

    def _later(self, step: Callable[[Connection], object]) -> None:
        self._steps.append(step)
        if time.monotonic() - self._committed_at >= COMMIT_SECONDS:
            self.commit()

    def _content(self, db: Connection, survey: Survey) -> int:
        return documents.ensure_content(db, survey.sha256 or b"", survey.page_count)

    def _link(self, db: Connection, entry: Entry, survey: Survey) -> None:
        content = self._content(db, survey)
        for twin, _ in documents.holders_of(db, content, _TWINS_CHECKED):
            if _is_gone(twin):
                documents.forget_file(db, twin)
        row = documents.FileRow(
            "", entry.size, entry.mtime_ns, survey.sha256, content, tried_by=self._detector
        )
        documents.put_file(db, entry.path, row)

    def _put_pages(self, db: Connection, survey: Survey, pages: list[PageResult], last: bool) -> None:
        content = self._content(db, survey)
        sets = {e.spec: vectors.ensure_set(db, e.spec, e.version, e.kind) for e in self._encoders}
        for page in pages:
            if page.error:
                regions.fail_page(db, content, page.number, page.error, self._detector)
                continue
            regions.put_page(
                db, content, page.number, page.width, page.height, page.dpi, self._detector, self._names
            )
            for found in page.regions:
                region = regions.add_region(
                    db, content, page.number, found.kind, found.box, found.score, found.png
                )
                if caption := found.caption:
                    captions.put(db, region, caption.name, caption.text, caption.words)
                for spec, (dimension, data) in found.vectors.items():
                    vectors.append(db, sets[spec], dimension, [(region, data)])
            decision_hooks.page_stored(db, content, page.number)
        if last:
            self._under_way.discard(survey.sha256 or b"")


def _is_unchanged(entry: Entry) -> bool:
    try:
        status = entry.path.stat()
    except OSError:
        return False
    return (status.st_size, status.st_mtime_ns) == (entry.size, entry.mtime_ns)


def _is_gone(path: Path) -> bool:
    try:
        os.lstat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False
