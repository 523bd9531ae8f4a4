"""The sentences that say what an answer may lack. Each is None where there is nothing to say."""

from collections import Counter
from collections.abc import Iterable, Sequence
from sqlite3 import Connection

from sigindex import defaults
from sigindex.searching.judging.judge import Judge
from sigindex.searching.judging.reach import is_exhaustive
from sigindex.searching.method import Method
from sigindex.searching.queries import Found
from sigindex.searching.scope import Scope, page_of
from sigindex.storage import captions, coverage, decisions
from sigindex.text import counted


def joined(sentences: Iterable[str | None]) -> str | None:
    return " ".join(filter(None, sentences)) or None


def incompleteness(db: Connection, method: Method | None = None) -> str | None:
    """What a search cannot cover."""
    gaps = coverage.gaps(db)
    if method and (failed := method.encoding.count_failed(db)):
        gaps.append(f"the encoder failed on {counted(failed, 'region')}")
    return f"The index is incomplete: {' and '.join(gaps)}; see `sigindex info`." if gaps else None


def unread_names(db: Connection, kind: str, by_name_alone: bool) -> str | None:
    if not (kind == defaults.KIND and captions.any_unread(db, kind)):
        return None
    pages = "some pages" if captions.any_read(db) else "this index"
    outcome = "cannot be found by name" if by_name_alone else "were compared by shape alone"
    return (
        f"The printed names of {pages} have not been read, so those signatures {outcome}; "
        "`sigindex build` reads them."
    )


def unread_pages(found: Sequence[Found]) -> str | None:
    unread = {each.sample.source: each.unread_pages for each in found if each.unread_pages}
    return joined(
        f"{name}: page {', '.join(map(str, pages))} of this document could not be read."
        for name, pages in unread.items()
    )


def unlisted_matches(judge: Judge, scope: Scope) -> str | None:
    """What a list of all the matches may still leave out."""
    short_cut = "In an index this large a short cut can pass over a match; --exact takes none."
    return joined([_taken(judge, scope), None if is_exhaustive(judge.archive, judge.sought) else short_cut])


def _taken(judge: Judge, scope: Scope) -> str | None:
    """One person may be enrolled under two names, and have their pages confirmed under the other."""
    matches = judge.own_matches().keys()
    if not (taken := matches & judge.sought.taken):
        return None
    listed = set(map(page_of, scope.places(matches - taken)))
    lost = {
        (name, page_of(place))
        for place in scope.places(taken)
        for name, decision in decisions.on_region(judge.archive.db, place.region)
        if decision == "confirmed" and page_of(place) not in listed
    }
    return joined(
        f"Left out: {counted(count, 'page')} that would match, but that you confirmed for {name}. "
        "If the two are one person, join them with `sigindex signers merge`."
        for name, count in Counter(name for name, _ in sorted(lost)).items()
    )
