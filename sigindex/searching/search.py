"""A search from start to end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from sqlite3 import Connection

from sigindex.contracts import Box
from sigindex.errors import UsageError
from sigindex.plugin_host.checked import CheckedDetector
from sigindex.reading import ReadOptions
from sigindex.results import Hit, Progress, Sample, SearchResult
from sigindex.searching.appearance import looks_sideways
from sigindex.searching.combining import Combined, combine
from sigindex.searching.queries import Found, Request, Source, quarter_turns
from sigindex.searching.ranking import Method, Ranker, Ranking
from sigindex.searching.toolkit import Toolkit
from sigindex.storage import coverage, regions, signers
from sigindex.storage.coding import unpack_crop, unpack_path
from sigindex.text import counted


@dataclass(frozen=True)
class Question:
    """The arguments of `Index.search`."""

    queries: Sequence[Source]
    like: Sequence[int]
    unlike: Sequence[int]
    signer: str | None
    page: int | None
    box: Box | None
    encoder: str | None
    rerank: str | None
    metric: str | None
    kind: str | None
    top: int
    candidates: int
    exact: bool
    reading: ReadOptions
    timeout: float

    def __post_init__(self) -> None:
        if not (self.queries or self.like or self.signer is not None):
            raise UsageError("Say what to search for: a query file, --like REGION or --signer NAME.")
        if min(self.top, self.candidates) < 1:
            raise UsageError("--top and --candidates must be at least 1.")
        if both := set(self.like) & set(self.unlike):
            raise UsageError(f"Region {min(both)} is given as both --like and --unlike; drop one.")
        if not self.queries and (self.page is not None or self.box is not None):
            raise UsageError("--page and --box pick from a query file; give one.")


def search(toolkit: Toolkit, question: Question, progress: Progress) -> SearchResult:
    toolkit.settings()
    with toolkit.store.reading() as db:
        found, known_kind = _known_samples(db, question)
    encoder = toolkit.encoder_for(question.encoder, question.kind or known_kind)
    kind = question.kind or known_kind or encoder.kind
    method = toolkit.method(encoder, kind, question.metric, question.rerank)
    for source in question.queries:
        request = Request(source, kind, question.page, question.box)
        found += toolkit.find_samples(request, question.reading, question.timeout)
    detector = toolkit.detector(question.reading)[0] if question.queries else None

    method.encoding.fill(progress)
    method.cache.refresh(progress)
    with toolkit.store.reading() as db:
        ranker = Ranker(db, method, question.top + len(question.unlike), question.candidates, question.exact)
        ranked = [_rank_upright(db, ranker, method, each, detector, kind) for each in found]
        samples = [sample for sample, _ in ranked]
        _, wrong = method.encoding.of_regions(db, question.unlike)
        combined = combine([ranking for _, ranking in ranked], question.unlike, wrong, method.metric)
        hits = _best_of_each_page(combined, ranker, method, samples, question.top)
        warning = _warning(db, method, found)
    return SearchResult(hits, samples, kind, encoder.spec, method.reranker.spec, method.metric.name, warning)


def _known_samples(db: Connection, question: Question) -> tuple[list[Found], str | None]:
    """The samples that the index holds already, and their kind."""
    found, kinds = [], []
    if question.signer is not None:
        for row in signers.samples(db, question.signer):
            found.append(Found(Sample(row.name, unpack_crop(row.png))))
            kinds.append(row.kind)
    for region in question.like:
        kinds.append(regions.describe(db, region).kind)
        found.append(Found(Sample(f"region {region}", unpack_crop(regions.png(db, region)))))
    for region in question.unlike:
        regions.describe(db, region)
    return found, kinds[0] if kinds else None


def _rank_upright(
    db: Connection, ranker: Ranker, method: Method, found: Found, detector: CheckedDetector | None, kind: str
) -> tuple[Sample, Ranking]:
    """A cut-out that matches nothing is tried at each quarter turn, and turned if that gives a match.

    Only a region that the detector is sure of shows which way is up: the doubtful ones include notes that
    run up a margin, and any signature on its side resembles those.
    """
    ranking = ranker.rank(found.sample.crop)
    if found.cutout is None or detector is None or not method.judges:
        return found.sample, ranking

    def convinces(ranking: Ranking) -> bool:
        return regions.any_scores(db, ranking.regions[ranking.matches], detector.threshold)

    if convinces(ranking) or (ranking.matches.any() and not looks_sideways(found.sample.crop, kind)):
        return found.sample, ranking
    crops = quarter_turns(found.cutout, detector, kind)
    turned = [(replace(found.sample, crop=crop), ranker.rank(crop)) for crop in crops]
    matching = [pair for pair in turned if convinces(pair[1])]
    return max(matching, key=lambda pair: pair[1].scores.max(), default=(found.sample, ranking))


def _best_of_each_page(
    combined: Combined, ranker: Ranker, method: Method, samples: list[Sample], top: int
) -> list[Hit]:
    hits: list[Hit] = []
    seen = set()
    kind, judges = method.encoding.kind, method.judges
    for region, score, match, answer in zip(*(column.tolist() for column in combined), strict=True):
        for _, path, page, x, y, width, height, dpi, _member in sorted(
            ranker.places[region], key=lambda p: p[:3]
        ):
            if (path, page) not in seen:
                seen.add((path, page))
                where = unpack_path(path), page, region, kind, Box(x, y, width, height)
                hits.append(
                    Hit(len(hits) + 1, *where, score, match if judges else None, dpi, samples[answer])
                )
                if len(hits) == top:
                    return hits
    return hits


def _warning(db: Connection, method: Method, found: list[Found]) -> str | None:
    """One line on what the search could not cover."""
    gaps = coverage.gaps(db)
    if failed := method.encoding.count_failed(db):
        gaps.append(f"the encoder failed on {counted(failed, 'region')}")
    sentences = [f"The index is incomplete: {' and '.join(gaps)}; see `sigindex info`."] if gaps else []
    for name, pages in {each.sample.source: each.unread_pages for each in found if each.unread_pages}.items():
        sentences.append(f"{name}: page {', '.join(map(str, pages))} of this query could not be read.")
    return " ".join(sentences) or None
