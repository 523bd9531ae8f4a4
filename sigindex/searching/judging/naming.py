"""Settles which printed name a question is about."""

from collections import defaultdict
from collections.abc import Mapping
from sqlite3 import Connection
from typing import NamedTuple

from sigindex.names.lookup import elected
from sigindex.names.parsing import name_in
from sigindex.results import NameSource
from sigindex.searching.judging.sought import Sought
from sigindex.storage import captions


class SoughtName(NamedTuple):
    text: str
    source: NameSource


def sought_name(
    db: Connection, sought: Sought, matches: Mapping[int, float], sure: float
) -> SoughtName | None:
    """`matches` are those by shape alone, each with its weight; one that weighs `sure` is beyond doubt.

    Sure hits go before the query's own print: they are whole pages, where a cut-out has often lost a letter,
    and they cost no OCR. A signer's label may be anything, so it comes last.
    """
    if not sought.names:
        return None
    if sought.name:
        return SoughtName(sought.name, "given")
    votes: dict[str, float] = defaultdict(float)
    convincing = False
    for region, (name, _) in sorted(
        captions.of_regions(db, matches).items(), key=lambda each: matches[each[0]]
    ):
        if name:
            votes[name] += matches[region] ** 2
            convincing |= matches[region] >= sure
    winner = elected(votes)
    voted = SoughtName(winner[0], "hits") if winner and winner[1] > 0.5 else None
    if voted and convincing:
        return voted
    if sought.own_print and captions.any_read(db) and (printed := sought.own_print()):
        return SoughtName(printed, "query")
    if not voted and sought.signer and (label := name_in(sought.signer)):
        return SoughtName(label, "signer")
    return voted
