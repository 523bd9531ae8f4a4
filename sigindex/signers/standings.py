"""Every signer's matches at once. The judge's verdicts are stored, and used until their grounds change."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from sqlite3 import Connection
from typing import TypeAlias

from sigindex.errors import StorageError
from sigindex.results import Progress
from sigindex.searching.judging import rule
from sigindex.searching.judging.archive import Archive
from sigindex.searching.judging.dossier import count_examples, dossier
from sigindex.searching.judging.judge import Judge, complete
from sigindex.searching.judging.reach import takes_short_cut
from sigindex.searching.method import Method
from sigindex.searching.toolkit import Toolkit
from sigindex.storage import decisions, matches, regions, signers

Standings: TypeAlias = dict[str, dict[int, float]]
"""By signer, the regions that are theirs, each with its score."""

# Signers who share one pass over the vectors. Each holds the regions within their reach in memory.
_AT_ONCE = 64


def standings(
    toolkit: Toolkit, kind: str, progress: Progress, method: Method | None = None, only: str | None = None
) -> Standings:
    """What `search --signer NAME --matches` finds for each signer of a kind, or `only` for one.

    Another `method` than the index's own is not stored.
    """
    toolkit.settings()
    with toolkit.store.reading() as db:
        if not any(signer.kind == kind for signer in signers.rows(db)):
            return {}
    usual = toolkit.usual_method(kind)
    method = method or usual
    method.encoding.fill(progress)
    with toolkit.store.reading() as db:
        everyone = [s for s in signers.rows(db) if s.kind == kind and only in (None, s.name)]
        stamps = _stamps(db, method, everyone)
        found = {s: _recall(db, toolkit, s.id, stamps[s]) for s in everyone}
    if due := [signer for signer, scores in found.items() if scores is None]:
        method.cache.refresh(progress)
    for start in range(0, len(due), _AT_ONCE):
        progress("Finding each signer's pages", start, len(due))
        for signer, stamp, scores in _judge(toolkit, method, due[start : start + _AT_ONCE]):
            found[signer] = scores
            toolkit.matches[signer.id] = stamp, scores
            if method == usual and toolkit.store.writable:
                with suppress(StorageError), toolkit.store.writing() as db:
                    matches.put(db, signer.id, stamp, scores)
    with toolkit.store.reading() as db:
        ignored, spoken_for = decisions.ignored_regions(db), decisions.confirmed_regions(db)
        own = {signer: decisions.regions_of(db, signer.id, "confirmed") for signer in everyone}
    return {
        signer.name: {
            region: score
            for region, score in (scores or {}).items()
            if region not in ignored and (region not in spoken_for or region in own[signer])
        }
        for signer, scores in found.items()
    }


def short_cut(toolkit: Toolkit) -> str | None:
    """A warning, if the standings of any signer do not rest on a look at every vector."""
    with toolkit.store.reading() as db:
        counts = [(signer.kind, count_examples(db, signer)) for signer in signers.rows(db)]
    methods = {kind: toolkit.usual_method(kind) for kind in dict(counts)}
    with toolkit.store.reading() as db:
        if any(n and methods[kind].judges and takes_short_cut(db, methods[kind], n) for kind, n in counts):
            return (
                "In an index this large a short cut can pass over a signer's match; "
                "`sigindex search --signer NAME --matches --exact` takes none."
            )
    return None


def _recall(db: Connection, toolkit: Toolkit, signer: int, stamp: str) -> dict[int, float] | None:
    held, scores = toolkit.matches.get(signer, (None, None))
    return scores if held == stamp else matches.read(db, signer, stamp)


def _judge(
    toolkit: Toolkit, method: Method, due: Sequence[signers.SignerRow]
) -> list[tuple[signers.SignerRow, str, dict[int, float]]]:
    """Regions that are confirmed as another's are left in, so that no mark dates every signer's verdicts."""
    with toolkit.store.reading() as db:
        present = set(signers.rows(db))
        stamps = _stamps(db, method, [signer for signer in due if signer in present])
        archive = Archive(db, method)
        sought = {signer: dossier(db, method, signer.name) for signer in stamps}
        judges = {signer: Judge(archive, each) for signer, each in sought.items() if each.leading}
        complete(list(judges.values()))
        return [(s, stamp, judges[s].own_matches() if s in judges else {}) for s, stamp in stamps.items()]


def _stamps(
    db: Connection, method: Method, wanted: Sequence[signers.SignerRow]
) -> dict[signers.SignerRow, str]:
    """A digest of all that a signer's verdicts rest on."""
    plugins = method.encoding.encoder.identity, method.reranker.spec, method.reranker.version
    common = plugins, rule.version(method), method.encoding.row(db), regions.census(db)
    stamps = {}
    for signer in wanted:
        samples = [(row.id, row.region, row.set_aside) for row in signers.samples(db, signer.name)]
        # The judge heeds a decision on an ignored region too, though it learns nothing from it.
        decided = [sorted(decisions.regions_of(db, signer.id, word)) for word in ("confirmed", "rejected")]
        grounds = common, signer.name, samples, decisions.of_signer(db, signer.id), decided
        stamps[signer] = hashlib.sha256(repr(grounds).encode()).hexdigest()
    return stamps
