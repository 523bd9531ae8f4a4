"""Reads the pages of a labelled folder, in workers. A page that fails stops the work, and is named."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from sigindex import defaults
from sigindex.contracts import Grey, Label, Page
from sigindex.errors import PluginError, UnreadableError, WorkerError
from sigindex.evaluation.labelled.labels import Folders, LabelledPage, read_labels
from sigindex.reading import ReadOptions, Scan, UnsupportedError, open_document
from sigindex.workers.executor import Executor, in_order
from sigindex.workers.pool import Workers

T = TypeVar("T")


def labelled_pages(
    folders: Folders, reading: ReadOptions | None = None, timeout: float = defaults.TIMEOUT
) -> Iterator[tuple[Path, Page, list[Label]]]:
    """Each page of one or more labelled folders, with its labels in pixels of `Page.grey`."""
    pages = read_labels(folders)
    with Workers(1, timeout) as workers:
        for listed, (page, labels) in map_pages(workers, _with_labels, pages, reading or ReadOptions()):
            yield listed.path, page, labels


def map_pages(
    executor: Executor,
    function: Callable[[LabelledPage, Scan], T],
    pages: Sequence[LabelledPage],
    reading: ReadOptions,
) -> Iterator[tuple[LabelledPage, T]]:
    """Each page with what `function` makes of it in a worker."""
    for page, result in in_order(executor, partial(_apply, function, reading), pages):
        if isinstance(result, WorkerError):
            raise page.line.wrong(f"{page.path}: {result}")
        yield page, result


def named_cut_outs(page: LabelledPage, scan: Scan, kind: str) -> list[tuple[str, Grey]]:
    """Each region of `kind` that has an identity, cut out with whatever print lies in its box."""
    named = [(label.identity, scan.from_view(label.box)) for label in page.of_kind(kind) if label.identity]
    return [(name, scan.page.grey[y : y + h, x : x + w].copy()) for name, (x, y, w, h) in named]


def _with_labels(page: LabelledPage, scan: Scan) -> tuple[Page, list[Label]]:
    return scan.page, [replace(label, box=scan.from_view(label.box)) for label in page.labels]


def _apply(function: Callable[[LabelledPage, Scan], T], reading: ReadOptions, page: LabelledPage) -> T:
    scan = _read(page, reading)
    for label, line in page.labels.items():
        x, y, width, height = label.box
        if not (-width < x < scan.width and -height < y < scan.height):
            raise line.wrong(f"the box lies outside the page, which has {scan.width} x {scan.height} pixels")
    try:
        return function(page, scan)
    except PluginError as error:
        raise PluginError(f"{page.path}, page {page.number}: {error}") from error


def _read(page: LabelledPage, reading: ReadOptions) -> Scan:
    try:
        with open_document(page.path, reading) as document:
            if document.page_count > 1 and not page.numbered:
                raise UnreadableError(f"it has {document.page_count} pages; say which in the column page")
            return document.read(page.number)
    except (UnreadableError, UnsupportedError) as error:
        raise page.line.wrong(f"{page.path}: {error}") from error
