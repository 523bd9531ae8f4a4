"""Takes a person's decisions, and lines a signer's pages up for review."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from sqlite3 import Connection

from sigindex.errors import UsageError
from sigindex.results import Hit, Progress, ReviewQueue
from sigindex.searching.caveats import incompleteness, joined, unlisted_matches
from sigindex.searching.hits import judged_pages
from sigindex.searching.judging.archive import Archive
from sigindex.searching.judging.dossier import dossier
from sigindex.searching.judging.judge import Judge, Verdict
from sigindex.searching.scope import Scope
from sigindex.searching.toolkit import Toolkit
from sigindex.storage import decisions, regions, signers
from sigindex.storage.store import Store


def review(
    store: Store, name: str, confirm: Sequence[int], reject: Sequence[int], clear: Sequence[int]
) -> list[str]:
    """All of the decisions are stored or, if one makes no sense, none. Gives any warnings."""
    if twice := [r for r, n in Counter([*set(confirm), *set(reject), *set(clear)]).items() if n > 1]:
        raise UsageError(f"Region {min(twice)} is given more than one decision; choose one.")
    warnings = []
    with store.deciding() as db:
        signer = signers.find(db, name)
        for region in (*confirm, *reject, *clear):
            if (kind := regions.describe(db, region).kind) != signer.kind:
                raise UsageError(f"Region {region} is a {kind}, but {signer.name} has {signer.kind}s.")
        for region in confirm:
            for other, decision in decisions.on_region(db, region):
                if decision == "ignored":
                    warnings.append(f"Region {region} was ignored, and no longer is.")
                elif decision == "confirmed" and other != signer.name:
                    warnings.append(f"Region {region} is also confirmed for {other}; clear one of the two.")
            decisions.decide(db, signer.id, region, "confirmed")
        for region in reject:
            decisions.decide(db, signer.id, region, "rejected")
        for region in clear:
            if not decisions.clear(db, signer.id, region):
                warnings.append(f"Region {region} had no decision for {signer.name}.")
    return warnings


def ignore(store: Store, wanted: Sequence[int], undo: bool) -> list[str]:
    """Gives any warnings."""
    warnings = []
    with store.deciding() as db:
        for region in dict.fromkeys(wanted):
            regions.describe(db, region)
            if not undo:
                warnings += _overruled(db, region)
                decisions.decide(db, None, region, "ignored")
            elif not decisions.clear(db, None, region):
                warnings.append(f"Region {region} was not ignored.")
    return warnings


def _overruled(db: Connection, region: int) -> list[str]:
    return [
        f"Region {region} is confirmed for {name}, but counts for nobody while it is ignored."
        for name, decision in decisions.on_region(db, region)
        if decision == "confirmed"
    ]


def queue(toolkit: Toolkit, name: str, under: Sequence[Path], misses: int, progress: Progress) -> ReviewQueue:
    if misses < 0:
        raise UsageError("The number of nearest misses cannot be less than 0.")
    toolkit.settings()
    with toolkit.store.reading() as db:
        kind = signers.find(db, name).kind
    method = toolkit.usual_method(kind)
    method.encoding.fill(progress)
    method.cache.refresh(progress)
    with toolkit.store.reading() as db:
        scope, sought, warning = Scope(db, under), dossier(db, method, name), incompleteness(db, method)
        if not sought.leading:
            return ReviewQueue([], [], [], [], [], warning)
        judge = Judge(Archive(db, method), sought)
        verdicts = judge.everything()
        refused = Verdict(0.0, False, None, sought.leading[0], "rejected")
        rejected = judged_pages(judge, scope, {r: verdicts.get(r, refused) for r in sought.rejected})
        verdicts = judge.nearest_misses(misses) | verdicts
        out = {*sought.rejected, *sought.taken}
        pages = judged_pages(judge, scope, {r: verdict for r, verdict in verdicts.items() if r not in out})
        warning = joined([warning, unlisted_matches(judge, scope)])
        printed, source = judge.rule.name or (None, None)
    # What else is on a page that was just rejected would only bring that page up again.
    seen = {(hit.path, hit.member, hit.page) for hit in rejected}
    return ReviewQueue(
        _ranked([hit for hit in pages if hit.review]),
        _ranked([hit for hit in pages if hit.match and not hit.review]),
        _ranked([hit for hit in pages if hit.basis and not hit.match]),
        _ranked(
            [h for h in pages if not (h.basis or h.match or (h.path, h.member, h.page) in seen)][:misses]
        ),
        rejected,
        warning,
        printed,
        source,
    )


def _ranked(hits: Sequence[Hit]) -> list[Hit]:
    return [replace(hit, rank=rank) for rank, hit in enumerate(hits, 1)]
