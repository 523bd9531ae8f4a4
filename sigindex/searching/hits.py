"""Makes hits of judged regions: one for each page."""

from collections.abc import Mapping, Sequence

from sigindex.contracts import Box
from sigindex.results import Hit
from sigindex.searching.judging.judge import Judge, Verdict, strength
from sigindex.searching.scope import Scope, page_of
from sigindex.storage import captions, regions
from sigindex.storage.coding import unpack_path


def best_pages(judge: Judge, scope: Scope, ranked: Mapping[int, Verdict], top: int) -> list[Hit]:
    """The first pages of a ranking. A page shows a region that matches, if it has one."""
    chosen: dict[object, regions.Place] = {}
    for place in scope.places(sorted(ranked, key=lambda region: -ranked[region].score)):
        if len(chosen) < top:
            chosen.setdefault(page_of(place), place)
    shown = {page: (place, ranked[place.region]) for page, place in chosen.items()}
    archive = judge.archive
    verdicts = judge.about(place.region for place in chosen.values())
    unsure = [p.region for p in chosen.values() if not (p.region in verdicts and verdicts[p.region].match)]
    verdicts |= judge.about(archive.present(regions.on_same_pages(archive.db, unsure)))
    for page, (place, listed) in shown.items():
        verdict = verdicts.get(place.region) or listed._replace(match=False, basis=None)
        shown[page] = place, verdict._replace(score=listed.score, example=listed.example)
    for place in scope.places(verdicts):
        page, verdict = page_of(place), verdicts[place.region]
        if page in shown and strength(verdict)[:-1] > strength(shown[page][1])[:-1]:
            shown[page] = place, verdict._replace(score=shown[page][1].score)
    return _hits(judge, list(shown.values()))


def judged_pages(judge: Judge, scope: Scope, verdicts: Mapping[int, Verdict]) -> list[Hit]:
    """The pages of all these regions, the surest first."""
    shown: dict[object, regions.Place] = {}
    for place in scope.places(sorted(sorted(verdicts), key=lambda r: strength(verdicts[r]), reverse=True)):
        shown.setdefault(page_of(place), place)
    return _hits(judge, [(place, verdicts[place.region]) for place in shown.values()])


def all_leads(judge: Judge, scope: Scope) -> list[Hit]:
    """The pages that have a lead and no match."""
    leads = [region for region, verdict in judge.about(judge.further).items() if verdict.basis == "name"]
    beside = judge.about(judge.archive.present(regions.on_same_pages(judge.archive.db, leads)))
    settled = set(map(page_of, scope.places(region for region in beside if beside[region].match)))
    left = [place.region for place in scope.places(leads) if page_of(place) not in settled]
    return judged_pages(judge, scope, judge.about(left))


def _hits(judge: Judge, shown: Sequence[tuple[regions.Place, Verdict]]) -> list[Hit]:
    printed = captions.names_of(judge.archive.db, (place.region for place, _ in shown if judge.sought.names))
    return [_hit(judge, rank, *each, printed.get(each[0].region)) for rank, each in enumerate(shown, 1)]


def _hit(judge: Judge, rank: int, place: regions.Place, verdict: Verdict, printed: str | None) -> Hit:
    method = judge.archive.method
    return Hit(
        rank,
        unpack_path(place.path),
        place.page,
        place.region,
        method.encoding.kind,
        Box(place.x, place.y, place.width, place.height),
        verdict.score,
        verdict.match if method.judges or verdict.review else None,
        place.dpi,
        verdict.example.sample,
        review=verdict.review,
        printed_name=printed,
        basis=verdict.basis,
        member=place.member,
    )
