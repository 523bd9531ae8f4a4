"""A search from start to end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from sqlite3 import Connection

from sigindex import defaults
from sigindex.contracts import Box
from sigindex.errors import UsageError
from sigindex.plugin_host.checked import CheckedDetector
from sigindex.reading import ReadOptions
from sigindex.results import Hit, Progress, Sample, SearchResult
from sigindex.searching.appearance import looks_sideways
from sigindex.searching.hits import best_pages, judged_pages
from sigindex.searching.judging.archive import Archive
from sigindex.searching.judging.judge import Judge
from sigindex.searching.judging.sought import Example, Sought
from sigindex.searching.method import Method
from sigindex.searching.queries import Found, Request, Source, quarter_turns
from sigindex.searching.ranking import rank
from sigindex.searching.scope import Scope
from sigindex.searching.toolkit import Toolkit
from sigindex.storage import coverage, regions, signers
from sigindex.storage.coding import unpack_crop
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
    top: int | None
    candidates: int
    exact: bool
    reading: ReadOptions
    timeout: float
    matches: bool = False
    under: Sequence[Path] = ()
    name: str | None = None
    names: bool = True

    def __post_init__(self) -> None:
        if not (self.queries or self.like or self.signer is not None):
            raise UsageError("Say what to search for: a query file, --like REGION or --signer NAME.")
        if self.candidates < 1 or (self.top is not None and self.top < 1):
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
        archive, scope = Archive(db, method, frozenset(), question.exact), Scope(db, question.under)
        examples = [_upright(archive, each, detector) for each in found]
        samples = [example.sample for example in examples]
        wrong = method.encoding.of_regions(db, question.unlike)[1]
        sought = Sought(
            examples,
            (),
            wrong,
            barred=set(question.unlike),
            signer=question.signer,
            name=question.name,
            names=question.names,
        )
        hits = _hits(Judge(archive, sought), scope, question)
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


def _upright(archive: Archive, found: Found, detector: CheckedDetector | None) -> Example:
    """A cut-out that matches nothing is tried at each quarter turn, and turned if that gives a match.

    Only a region that the detector is sure of shows which way is up: the doubtful ones include notes that
    run up a margin, and any signature on its side resembles those.
    """
    encoding = archive.method.encoding

    def example_of(sample: Sample) -> Example:
        return Example(sample, encoding.encoder.encode([sample.crop.copy()])[0])

    def trial(example: Example) -> tuple[list[int], float]:
        """The regions that match, and the best score."""
        rulings = Judge(archive, Sought([example], names=False)).rulings(archive.head(example))
        best = max((verdict.score for verdict in rulings.values()), default=0.0)
        return [region for region, verdict in rulings.items() if verdict.match], best

    given = example_of(found.sample)
    if found.cutout is None or detector is None or not archive.method.judges:
        return given
    matches, _ = trial(given)
    sure = regions.any_scores(archive.db, matches, detector.threshold)
    if sure or (matches and not looks_sideways(found.sample.crop, encoding.kind)):
        return given
    crops = quarter_turns(found.cutout, detector, encoding.kind)
    turned = {(each := example_of(replace(found.sample, crop=crop))): trial(each) for crop in crops}
    matching = [
        each for each in turned if regions.any_scores(archive.db, turned[each][0], detector.threshold)
    ]
    return max(matching, key=lambda each: turned[each][1], default=given)


def _hits(judge: Judge, scope: Scope, question: Question) -> list[Hit]:
    if question.matches:
        matches = {region: verdict for region, verdict in judge.everything().items() if verdict.match}
        return judged_pages(judge, scope, matches)[: question.top]
    top = defaults.TOP if question.top is None else question.top
    ranked = rank(judge, scope, top + len(judge.sought.wrong), question.candidates)
    return best_pages(judge, scope, ranked, top)


def _warning(db: Connection, method: Method, found: list[Found]) -> str | None:
    """One line on what the search could not cover."""
    gaps = coverage.gaps(db)
    if failed := method.encoding.count_failed(db):
        gaps.append(f"the encoder failed on {counted(failed, 'region')}")
    sentences = [f"The index is incomplete: {' and '.join(gaps)}; see `sigindex info`."] if gaps else []
    for name, pages in {each.sample.source: each.unread_pages for each in found if each.unread_pages}.items():
        sentences.append(f"{name}: page {', '.join(map(str, pages))} of this query could not be read.")
    return " ".join(sentences) or None
