"""Settles which printed name a question is about."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from sqlite3 import Connection
from typing import NamedTuple

from sigindex.names.lookup import elected
from sigindex.names.matching import SAME, likeness
from sigindex.names.parsing import name_in
from sigindex.results import NameSource
from sigindex.searching.judging.sought import Sought
from sigindex.storage import captions

_DIVIDED = 1 / 3  # With more of the vote for other names, the query's own print chooses among them.


class SoughtName(NamedTuple):
    text: str
    source: NameSource


def sought_name(
    db: Connection, sought: Sought, matches: Mapping[int, float], sure: float
) -> SoughtName | None:
    """`matches` are those by shape alone, each with its weight; one that weighs `sure` is beyond doubt.

    Sure hits go before the query's own print: they are whole pages, where a cut-out has often lost a letter,
    and they cost no OCR. Weaker hits give a name only if those with a name outweigh those without, or else
    one stranger among them would bring in all of that stranger's pages. A signer's label may be anything,
    so it comes last.
    """
    if sought.name:
        return SoughtName(sought.name, "given")
    if not captions.any_read(db):
        return None
    voted, named = voted_name(db, matches), captions.names_of(db, matches)
    if voted and any(matches[region] >= sure for region in named):
        rivals = {region: name for region, name in named.items() if likeness(voted, name) < SAME}
        if sought.own_print and _weight(matches, rivals) > _DIVIDED * _weight(matches, named):
            own = sought.own_print() or ""
            voted = next((name for name in sorted(rivals.values()) if likeness(own, name) >= SAME), voted)
        return SoughtName(voted, "hits")
    if sought.own_print and (printed := sought.own_print()):
        return SoughtName(printed, "query")
    if voted and 2 * _weight(matches, named) > _weight(matches, matches):
        return SoughtName(voted, "hits")
    label = name_in(sought.signer or "")
    return SoughtName(label, "signer") if label else None


def _weight(matches: Mapping[int, float], regions: Iterable[int]) -> float:
    return sum(matches[region] ** 2 for region in regions)


def voted_name(db: Connection, matches: Mapping[int, float]) -> str | None:
    votes: dict[str, float] = defaultdict(float)
    for region, name in sorted(captions.names_of(db, matches).items(), key=lambda each: matches[each[0]]):
        votes[name] += matches[region] ** 2
    return elected(votes)
