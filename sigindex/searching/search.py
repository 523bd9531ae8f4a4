"""A search from start to end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from sqlite3 import Connection
from typing import Literal

import numpy as np

from sigindex import defaults
from sigindex.contracts import Box
from sigindex.errors import UsageError
from sigindex.names.matching import split
from sigindex.plugin_host.checked import CheckedDetector
from sigindex.reading import ReadOptions
from sigindex.results import Hit, Progress, Sample, SearchResult
from sigindex.searching import caveats
from sigindex.searching.appearance import looks_sideways
from sigindex.searching.by_name import pages_under_name
from sigindex.searching.hits import all_leads, best_pages, judged_pages
from sigindex.searching.judging.archive import Archive
from sigindex.searching.judging.dossier import dossier
from sigindex.searching.judging.judge import Judge
from sigindex.searching.judging.sought import Example, Sought
from sigindex.searching.method import Method
from sigindex.searching.own_print import OwnPrint
from sigindex.searching.queries import Found, Request, Source, quarter_turns
from sigindex.searching.ranking import rank
from sigindex.searching.rejections import heeding_rejections
from sigindex.searching.scope import Scope
from sigindex.searching.toolkit import Toolkit
from sigindex.storage import regions, signers
from sigindex.storage.coding import unpack_crop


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
    confirmed: bool = False
    member: str | None = None
    name: str | None = None
    names: bool = True

    def __post_init__(self) -> None:
        if not (self.queries or self.like or self.signer is not None or self.name is not None):
            raise UsageError(
                "Say what to search for: a sample file, --like REGION, --signer NAME or --name TEXT."
            )
        if self.name is not None and not self.names:
            raise UsageError("--name looks for a printed name, and --no-names leaves those out; drop one.")
        if self.name is not None and not split(self.name):
            raise UsageError(f"--name needs at least a surname, and {self.name!r} has none.")
        if self.by_name_alone and (self.matches or self.unlike):
            raise UsageError(
                "A name alone makes no match; with --matches, --export or --unlike, give a sample as well."
            )
        if self.candidates < 1 or (self.top is not None and self.top < 1):
            raise UsageError("--top and --candidates must be at least 1.")
        if both := set(self.like) & set(self.unlike):
            raise UsageError(f"Region {min(both)} is given as both --like and --unlike; drop one.")
        if not self.queries and (self.page, self.box, self.member) != (None, None, None):
            raise UsageError("--page, --box and --member pick from a sample file; give one.")
        if self.confirmed and self.signer is None:
            raise UsageError("--confirmed lists the pages confirmed for one signer; add --signer NAME.")

    @property
    def by_name_alone(self) -> bool:
        return not (self.queries or self.like) and self.signer is None

    @property
    def listing(self) -> Literal["nearest", "matches", "confirmed"]:
        return "confirmed" if self.confirmed else "matches" if self.matches else "nearest"


def search(toolkit: Toolkit, question: Question, progress: Progress) -> SearchResult:
    settings = toolkit.settings()
    with toolkit.store.reading() as db:
        found, known_kind = _known_samples(db, question)
    encoder = toolkit.encoder_for(question.encoder, question.kind or known_kind)
    kind = question.kind or known_kind or encoder.kind
    method = toolkit.method(encoder, kind, question.metric, question.rerank)
    if question.listing == "matches" and not method.judges:
        raise UsageError(
            f"The encoder {encoder.spec} has no threshold for a match under {method.metric.name}, so it can "
            "only list the nearest pages; leave out --matches and --export, or choose another."
        )
    if question.name is not None and kind != defaults.KIND:
        raise UsageError(f"Names are read only near signatures, so --name cannot find a {kind}.")
    how = kind, encoder.spec, method.reranker.spec, method.metric.name
    if question.name and question.by_name_alone:
        with toolkit.store.reading() as db:
            top = defaults.TOP if question.top is None else question.top
            hits, more = pages_under_name(db, Scope(db, question.under), question.name, kind, top)
            warning = caveats.joined(
                [caveats.incompleteness(db, method), caveats.unread_names(db, kind, True)]
            )
        return SearchResult(hits, [], *how, warning, "nearest", question.name, "given", more)
    given = []
    for source in question.queries:
        request = Request(source, kind, question.page, question.box)
        samples_in = toolkit.find_samples(request, question.reading, question.timeout, question.member)
        given += [(source, each) for each in samples_in]
    found += [each for _, each in given]
    own_print = OwnPrint(toolkit, settings.ocr, given, question.member, question.reading, question.timeout)
    detector = toolkit.detector(question.reading)[0] if question.queries else None

    method.encoding.fill(progress)
    method.cache.refresh(progress)
    with toolkit.store.reading() as db:
        archive, scope = Archive(db, method, question.exact), Scope(db, question.under)
        sought = _sought(db, method, question, [_upright(archive, each, detector) for each in found])
        judge = Judge(archive, replace(sought, own_print=own_print))
        hits, notes = heeding_rejections(judge, lambda: _hits(judge, scope, question))
        (name, named_by), leads = judge.rule.name or (None, None), all_leads(judge, scope)
        warnings = [
            caveats.incompleteness(db, method),
            caveats.unread_names(db, kind, False) if question.names else None,
            caveats.unread_pages(found),
            caveats.unlisted_matches(judge, scope) if question.listing == "matches" else None,
        ]
        warning = caveats.joined([*warnings, *notes])
    samples = [example.sample for example in sought.leading]
    listed = {(hit.path, hit.member, hit.page) for hit in hits}
    more = sum((lead.path, lead.member, lead.page) not in listed for lead in leads)
    return SearchResult(hits, samples, *how, warning, question.listing, name, named_by, more, leads)


def _sought(db: Connection, method: Method, question: Question, given: Sequence[Example]) -> Sought:
    """What the index knows of the signer, if one is named, and what the question adds to that."""
    known = Sought(()) if question.signer is None else dossier(db, method, question.signer)
    if not (known.leading or given):
        raise UsageError(f"{known.signer} has no sample left to search by; add one with `sigindex enroll`.")
    return replace(
        known,
        leading=[*known.leading, *given],
        wrong=np.array([*known.wrong, *method.encoding.of_regions(db, question.unlike)[1]], np.float32),
        barred={*known.barred, *question.unlike},
        name=question.name,
        names=question.names,
    )


def _known_samples(db: Connection, question: Question) -> tuple[list[Found], str | None]:
    """The samples that are regions of the index, and the kind that they or the signer have."""
    found, kinds = [], []
    if question.signer is not None:
        kinds.append(signers.find(db, question.signer).kind)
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
    if question.listing != "nearest":
        verdicts = judge.about(judge.sought.confirmed) if question.confirmed else judge.everything()
        matches = {region: verdict for region, verdict in verdicts.items() if verdict.match}
        return judged_pages(judge, scope, matches)[: question.top]
    top = defaults.TOP if question.top is None else question.top
    ranked = rank(judge, scope, top + len(question.unlike), question.candidates)
    return best_pages(judge, scope, ranked, top)
