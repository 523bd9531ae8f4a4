"""Reads the pages of a labelled folder, in workers. A page that fails stops the work, and is named."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from sigindex import defaults
from sigindex.contracts import Box, Grey, Label, Page
from sigindex.errors import PluginError, UnreadableError, WorkerError
from sigindex.evaluation.labelled.labels import Folders, LabelledPage, read_labels
from sigindex.reading import ReadOptions, Scan, UnsupportedError, open_document
from sigindex.text import printable
from sigindex.workers.executor import Executor, in_order
from sigindex.workers.pool import Workers

T = TypeVar("T")

# Up to this share of the boxes, or one, may lie outside their pages by a slip of the hand.
_SHARE_OF_SLIPS = 0.05

_log = logging.getLogger("sigindex")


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
    """Each page, its boxes cut to its edges, with what `function` makes of it in a worker.

    A box that lies wholly outside is named in a warning. Many of them stop the work, since the labels are
    then for other scans, or for another resolution.
    """
    total, slips = sum(len(page.labels) for page in pages), 0
    for page, result in in_order(executor, partial(_apply, function, reading), pages):
        if isinstance(result, WorkerError):
            raise page.line.wrong(f"{page.path}: {result}")
        (width, height), made = result
        for line in (line for label, line in page.labels.items() if not _within(label.box, width, height)):
            slips += 1
            cause = f"the box lies outside the page, which has {width} x {height} pixels"
            if slips == total or slips > max(1, _SHARE_OF_SLIPS * total):
                raise line.wrong(f"{cause}; too many do, so check that the labels are in the scans' pixels")
            _log.warning("%s", printable(str(line.wrong(f"{cause}, so nothing can be found in it"))))
        yield _clipped(page, width, height), made


def named_cut_outs(page: LabelledPage, scan: Scan, kind: str) -> list[tuple[str, Grey]]:
    """Each region of `kind` that has an identity, cut out with whatever print lies in its box."""
    _, labels = _with_labels(page, scan)
    named = [(label.identity, label.box) for label in labels if label.kind == kind and label.identity]
    return [(name, scan.page.grey[y : y + h, x : x + w].copy()) for name, (x, y, w, h) in named]


def _with_labels(page: LabelledPage, scan: Scan) -> tuple[Page, list[Label]]:
    shown = [label for label in page.labels if _within(label.box, scan.width, scan.height)]
    return scan.page, [replace(label, box=scan.from_view(label.box)) for label in shown]


def _within(box: Box, width: int, height: int) -> Box | None:
    """The part of a box that lies on a page of that size."""
    x, y = max(box.x, 0), max(box.y, 0)
    part = Box(x, y, min(box.x + box.width, width) - x, min(box.y + box.height, height) - y)
    return part if min(part.width, part.height) > 0 else None


def _clipped(page: LabelledPage, width: int, height: int) -> LabelledPage:
    labels = {
        replace(label, box=_within(label.box, width, height) or label.box): line
        for label, line in page.labels.items()
    }
    return replace(page, labels=labels)


def _apply(
    function: Callable[[LabelledPage, Scan], T], reading: ReadOptions, page: LabelledPage
) -> tuple[tuple[int, int], T]:
    """The page's size, and the result."""
    scan = _read(page, reading)
    try:
        return (scan.width, scan.height), function(page, scan)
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
