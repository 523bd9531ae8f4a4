"""Each document's status and signers, from the index alone. What was not read is never called unsigned."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from sigindex import defaults
from sigindex.errors import UsageError
from sigindex.results import IndexedDocument, Progress
from sigindex.searching.scope import require_held
from sigindex.searching.toolkit import Toolkit
from sigindex.signers.standings import standings
from sigindex.storage import coverage, decisions, regions, signers

STATUSES = ("signed", "doubtful", "unsigned", "unreadable", "unsupported")


def documents(
    toolkit: Toolkit,
    signed_by: Sequence[str],
    statuses: Collection[str],
    under: Sequence[Path],
    progress: Progress,
) -> list[IndexedDocument]:
    if unknown := set(statuses) - set(STATUSES):
        raise UsageError(f"There is no status {min(unknown)!r}; choose from {', '.join(STATUSES)}.")
    sure_from = toolkit.sure_from()
    with toolkit.store.reading() as db:
        require_held(db, under)
        wanted = [signers.find(db, name) for name in signed_by]
        kinds = {signer.kind for signer in signers.rows(db)}
    for signer in wanted:
        if not (method := toolkit.usual_method(signer.kind)).judges:
            raise UsageError(
                f"The encoder {method.encoding.encoder.spec} has no threshold for a match, so it cannot tell "
                f"what {signer.name} signed; build the index with another, or search with --confirmed."
            )
    required = {signer.name for signer in wanted}
    names_of: dict[int, list[str]] = defaultdict(list)
    for kind in kinds:
        for name, matches in standings(toolkit, kind, progress).items():
            for region in matches:
                names_of[region].append(name)

    signatures: Counter[int | None] = Counter()
    doubtful: set[int | None] = set()
    named: dict[int | None, set[str]] = defaultdict(set)
    with toolkit.store.reading() as db:
        ignored = decisions.ignored_regions(db)
        for region, content, kind, score in regions.every(db):
            if names := names_of.get(region):
                named[content].update(names)
            if kind == defaults.KIND and region not in ignored:
                if names or score >= sure_from:
                    signatures[content] += 1
                else:
                    doubtful.add(content)
        listed = []
        for each in (row for path in _outermost(under) for row in coverage.all_documents(db, path)):
            count, theirs = signatures.get(each.content, 0), named.get(each.content, ())
            status = _status(each, count, each.content in doubtful)
            if (not statuses or status in statuses) and required.issubset(theirs):
                known = None if status in ("unreadable", "unsupported") else count
                values = each.pages or None, status, known, each.digital_signatures, tuple(sorted(theirs))
                listed.append(IndexedDocument(each.path, each.member, *values, _error(each)))
    return listed


def _status(document: coverage.Covered, signatures: int, doubtful: bool) -> Any:
    if signatures or document.digital_signatures:
        return "signed"
    if document.not_searched:
        return "unsupported"
    if not document.complete:
        return "unreadable"
    return "doubtful" if doubtful else "unsigned"


def _error(document: coverage.Covered) -> str | None:
    if document.error or document.complete or document.not_searched:
        return document.error
    return "the build that was reading it has not finished"


def _outermost(under: Sequence[Path]) -> Sequence[Path | None]:
    """So that no document is listed twice. None stands for the whole index."""
    given = set(under)
    return sorted(path for path in given if given.isdisjoint(path.parents)) or [None]
