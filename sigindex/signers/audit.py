"""Which documents and pages are signed. What could not be read is never called unsigned."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from sigindex import defaults
from sigindex.results import AuditedDocument, AuditedPage, DetectedPage, Status


def audit(detected: Iterable[DetectedPage]) -> Iterator[AuditedDocument]:
    """Judge each document, whose pages must follow one another."""
    precedence: tuple[Status, ...] = ("signed", "unreadable", "unsupported", "unsigned")
    for path, found in groupby(detected, lambda page: page.path):
        pages = tuple(_judge(page) for page in found)
        yield AuditedDocument(path, min((page.status for page in pages), key=precedence.index), pages)


def _judge(page: DetectedPage) -> AuditedPage:
    if page.error is not None:
        return AuditedPage(page.page, "unreadable" if page.supported else "unsupported", error=page.error)
    found = sorted((r for r in page.regions if r.kind == defaults.KIND), key=lambda r: (r.box.y, r.box.x))
    return AuditedPage(page.page, "signed" if found else "unsigned", tuple(found), page.dpi)
