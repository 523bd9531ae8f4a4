"""One target's scores. Each region has one, however a search is narrowed or cut short.

A re-ranker may score a region by its company, so the shortlists are always made in the same way. First come
the nearest regions of each leading sample. Then every other region within the radius goes, the nearest first,
to the sample that it is most like, until a whole step brings no match. That waits until it is needed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sigindex import kinds
from sigindex.contracts import Vectors
from sigindex.matching import candidates, model, stated
from sigindex.matching.candidates import RADIUS, UNINDEXED, Archive, Near, UnindexedRegion
from sigindex.matching.features import Comparison, Neighbourhood
from sigindex.matching.model import Features, Mask
from sigindex.matching.target import Example, SoughtName, Target
from sigindex.names import lookup
from sigindex.names.captions import Caption
from sigindex.results import Basis, Review

# Regions scored in one step, once they are under the encoder's threshold.
_STEP = 100
# The most regions on a later shortlist. A re-ranker may compare them all with each other.
_LONGEST = 400
# A sample's very nearest regions join each of its later shortlists, since a re-ranker may lean on them.
COMPANY = 5


class Score(NamedTuple):
    """`example` is the one that the region answers."""

    value: float
    match: bool
    basis: Basis | None
    example: Example
    review: Review | None = None

    @property
    def strength(self) -> tuple[bool, bool, bool, float]:
        """Orders misses, then leads, then matches, then what a person confirmed."""
        return self.review == "confirmed", self.match, self.basis is not None, self.value

    def as_miss(self, review: Review | None = None) -> "Score":
        return self._replace(match=False, basis=None, review=review or self.review)


class Scores:
    """Made by `Matcher.score`. `name` is the printed name that counts, if any does."""

    def __init__(self, archive: Archive, target: Target, name: SoughtName | None = None) -> None:
        self.target, self.name = target, name
        self.kind, self.can_match = archive.method.kind, archive.model.threshold is not None
        self._archive, self._model, self._metric = archive, archive.model, archive.method.metric
        self._seen_by: dict[Example, set[int]] = defaultdict(set)
        self._scores: dict[int, Score] = {}
        self._started = False
        self._complete = not (self.can_match and target.leading)

    def of(self, wanted: Iterable[int]) -> dict[int, Score]:
        """The scores of some regions. One that has none is too far from every sample to match."""
        wanted = list(wanted)
        self._start()
        if not self._complete and self._due(wanted):
            complete([self])
        return self._told({region: self._scores[region] for region in wanted if region in self._scores})

    def all(self) -> dict[int, Score]:
        """Every match and lead in the index, and the nearest misses."""
        complete([self])
        return self._told(self._scores)

    def leads(self) -> dict[int, Score]:
        scores = self.all() if len(self.target.unlike) else self.of([*self.namesakes, *self.by_name])
        return {region: score for region, score in scores.items() if score.basis and not score.match}

    def sure_among(self, wanted: Sequence[int]) -> list[int]:
        """Those of the regions that surely match a sample, whatever a person has said of them."""
        ids, vectors = self._archive.method.encoding.of_regions(self._archive.db, wanted)
        if not (len(ids) and self.target.examples):
            return []
        table, sure = self._metric.table(self.target.vectors, vectors), []
        for region, nearness in zip(ids.tolist(), table.T, strict=True):
            example = self.target.examples[nearness.argmax()]
            compared = self._archive.compare(example, [*self._company(example), region])
            values = self.weighed(compared, self._names(example, compared))[0]
            if self._model.is_sure(compared.first, values)[compared.regions == region].any():
                sure.append(region)
        return sure

    def own_matches(self) -> dict[int, float]:
        """All the matches, even those that are confirmed for another signer."""
        complete([self])
        return {region: score.value for region, score in self._scores.items() if score.match}

    @cached_property
    def namesakes(self) -> list[int]:
        """The regions under the name. They are scored however far they are from the samples."""
        return self._archive.present(sorted(self._under_name))

    @cached_property
    def by_name(self) -> dict[int, Score]:
        """The typed and digital signatures and, if there is no sample to hold it against, the ink too."""
        target, first = self.target, self.first_example
        if not (target.names and kinds.of(self.kind).named):
            return {}
        lesser = [*target.lesser, *([self.name.text] if self.name else [])]
        unscored = {} if target.leading else self._under_name
        scores = {region: Score(round(alike, 1), False, "name", first) for region, alike in unscored.items()}
        for region, each in stated.stating(self._archive.db, list(target.stated), lesser).items():
            example = target.stated.get(each.name, first)
            value = self._model.lead_score if target.leading else round(each.alike, 1)
            scores[region] = (
                Score(1.0, True, each.form, example) if each.match else Score(value, False, "name", example)
            )
        return {
            region: self._heeded(region, scores[region]) for region in self._archive.present(sorted(scores))
        }

    @cached_property
    def first_example(self) -> Example:
        """What a hit answers that was compared with no sample."""
        nothing = Example.without_shape(self.target.signer or self.target.name or "")
        return [*self.target.leading, *self.target.stated.values(), nothing][0]

    @property
    def is_exhaustive(self) -> bool:
        """False if a short cut may have passed over a match."""
        return self._archive.is_exhaustive(len(self.target.examples))

    def nearest_misses(self, count: int) -> dict[int, Score]:
        """Further regions that do not match, for a signer whose own pages fill their shortlists."""
        if not self.target.leading:
            return {}
        known, example = self.all(), self.target.leading[0]
        lacking = 2 * count - sum(not (score.basis or score.review) for score in known.values())
        near = self._archive.nearest(example, len(known) + lacking) if lacking > 0 else []
        compared = self._archive.compare(example, [r for r in near if r not in known][:lacking])
        return {region: score.as_miss() for region, score in self._scored(example, compared).items()}

    def of_nearest(self, example: Example, among: Sequence[int] | None = None) -> dict[int, Score]:
        """What one leading example alone makes of its nearest regions, or of some, the nearest first."""
        if among is None:
            return self._of_nearest[example]
        return self._scored(example, self._archive.compare(example, among))

    def ranking(
        self, enough: Callable[[list[int]], bool], least: int, reranked: int, among: Sequence[int] | None
    ) -> dict[int, Score]:
        """The nearest regions, of all or `among` some, each with its best score over the samples.

        Each sample brings at `least` so many, and more until they are `enough`. Only the values count, since
        they hang on these arguments: `of` says whether a region matches.
        """
        archive, ranked = self._archive, dict[int, Score]()
        for example in self.target.leading:
            if among is not None:
                table = self._metric.table
                parts = [(ids, table(example.vector[None], block)[0]) for ids, block in archive.blocks(among)]
                ordered = [region for region, _ in candidates.in_order(parts)]
            count = max(least, reranked)
            while True:
                found = archive.nearest(example, count) if among is None else ordered[:count]
                if len(found) < count or enough(found):
                    break
                count *= 2
            if among is None and count == reranked == candidates.NEAREST:
                scored = self.of_nearest(example)
            else:
                scored = self._scored(example, archive.compare(example, found, reranked=reranked))
            ranked |= {r: s for r, s in scored.items() if r not in ranked or s.value > ranked[r].value}
        for region, score in self.of([*self.namesakes, *self.by_name, *self.target.confirmed]).items():
            if region not in ranked or score.review == "confirmed":
                ranked[region] = score
        return ranked

    def of_unindexed(self, region: UnindexedRegion) -> Score:
        """The score that a signature would get if it were in the index."""
        first = self._metric.table(self.target.vectors, region.vector[None])[:, 0]
        near = np.flatnonzero(first[: len(self.target.leading)] >= self._model.level(RADIUS)).tolist()
        scores = []
        for example in (self.target.examples[at] for at in sorted({*near, int(first.argmax())})):
            company = self._archive.compare_nearest(example).regions.tolist()
            compared = self._archive.compare(example, company, region)
            scores.append(self._scored(example, compared, region.caption)[UNINDEXED])
        return max(scores, key=lambda score: score.strength)

    def features(self, example: Example, compared: Comparison) -> Features:
        """What the model weighs, for fitting it."""
        likeness = self._model.likeness(compared.first, compared.reranked)
        features, names = self._neighbourhood.features(compared), self._names(example, compared)
        return self._model.with_names(features, compared.first, likeness, names)

    def weighed(self, compared: Comparison, names: Vectors) -> tuple[Vectors, Mask]:
        """The model's scores and matches, before any decision of a person."""
        first, likeness = compared.first, self._model.likeness(compared.first, compared.reranked)
        threshold = np.inf if self._model.threshold is None else self._model.threshold
        if not self._model.weighing:
            return likeness, likeness >= threshold
        features = self._neighbourhood.features(compared)
        scores, unhelped = (
            self._model.scores(first, likeness, features, n) for n in (names, names.clip(max=0))
        )
        if (helped := (scores >= threshold) & (unhelped < threshold)).any():
            scores = self._model.as_leads(scores, helped, likeness, self._known_otherwise(compared, helped))
        return scores, scores >= threshold

    @cached_property
    def _under_name(self) -> dict[int, float]:
        return lookup.namesakes(self._archive.db, self.name.text, [self.kind]) if self.name else {}

    @cached_property
    def _neighbourhood(self) -> Neighbourhood:
        nearest = [self._archive.compare_nearest(example) for example in self.target.leading]
        return Neighbourhood(self._model, self._archive.cohort(), nearest)

    @cached_property
    def _of_nearest(self) -> dict[Example, dict[int, Score]]:
        return {each: self._scored(each, self._archive.compare_nearest(each)) for each in self.target.leading}

    def _scored(
        self, example: Example, compared: Comparison, caption: Caption | None = None
    ) -> dict[int, Score]:
        """`caption` is the print near an unindexed region."""
        target, names = self.target, self._names(example, compared, caption)
        values, matches = self.weighed(compared, names)
        near_rejected = np.zeros(len(values), np.float32)
        if len(target.unlike) and len(rows := np.flatnonzero(~self._model.is_sure(compared.first, values))):
            to_samples = self._metric.table(target.vectors, compared.vectors[rows]).max(axis=0)
            to_rejected = self._metric.table(self._unlike, compared.vectors[rows])
            near_rejected[rows] = self._model.near_rejected(
                to_samples, values[rows], to_rejected, self._unlike_to_samples
            )
        if self._model.reranked is None and not np.array_equal(compared.reranked, compared.first):
            values = compared.reranked  # A re-ranker that has no threshold of its own still sets the order.
        scores = {}
        columns = compared.regions, values - near_rejected, matches, names > 0, near_rejected > 0
        for region, value, match, same_name, against in zip(
            *(each.tolist() for each in columns), strict=True
        ):
            score = Score(value, match and not against, model.basis(match, same_name, against), example)
            scores[region] = self._heeded(region, score)
        return scores

    def _heeded(self, region: int, score: Score) -> Score:
        if region not in self.target.excluded:
            return score
        return score.as_miss("rejected" if region in self.target.rejected else None)

    @cached_property
    def _unlike(self) -> Vectors:
        return np.array(self.target.unlike)

    @cached_property
    def _unlike_to_samples(self) -> Vectors:
        return self._metric.table(self.target.vectors, self._unlike).max(axis=0)

    def _names(self, example: Example, compared: Comparison, caption: Caption | None = None) -> Vectors:
        if self.name is None or example in self.name.co_signers:
            return np.zeros(len(compared.regions), np.float32)
        related = lookup.relations(self._archive.db, self.name.text, compared.regions)
        if caption:
            related[UNINDEXED] = lookup.relation(self.name.text, caption.name, caption.text)
        names = np.array([related.get(region, 0) for region in compared.regions.tolist()], np.float32)
        return names.clip(min=0) if self.name.source == "signer" else names

    def _known_otherwise(self, compared: Comparison, rows: Mask) -> Mask:
        """Of those rows, the regions whose ink is mostly found under another name."""
        assert self.name
        hits = self._neighbourhood.sure_hits(compared.regions[rows], compared.vectors[rows])
        related = lookup.relations(self._archive.db, self.name.text, np.unique(np.concatenate(hits)))
        known = rows.copy()
        known[rows] = [sum(related.get(region, 0) for region in each.tolist()) < 0 for each in hits]
        return known

    def _told(self, scores: dict[int, Score]) -> dict[int, Score]:
        """With the decisions that were made for other signers."""
        told = scores | {r: scores[r].as_miss() for r in scores.keys() & self.target.confirmed_for_other}
        for example, rejected in self.target.rejected_with.items():
            theirs = (region for region in scores.keys() & rejected if scores[region].example == example)
            told |= {region: scores[region].as_miss("rejected") for region in theirs}
        return told

    def _start(self) -> None:
        """Scores the nearest regions, the namesakes and the confirmed ones."""
        if self._started:
            return
        self._started = True
        for example, scored in self._of_nearest.items():
            self._keep(example, scored)
        if self.target.leading:
            self._score(self._due(self.namesakes, however_far=True))
        self._scores |= self.by_name
        # A confirmed region is a sample, and nothing is more like a sample than itself.
        own = {example.region: example for example in self.target.examples}
        best = max([1.0, *(score.value for score in self._scores.values())])
        confirmed = self._archive.present(sorted(self.target.confirmed))
        forms = stated.forms_of(self._archive.db, confirmed)
        for region in confirmed:
            named = region in self._scores and self._scores[region].basis == "both"
            basis = forms.get(region) or model.basis(True, named)
            self._scores[region] = Score(best, True, basis, own.get(region, self.first_example), "confirmed")

    def _walk(self, near: Near) -> None:
        plain = np.inf if self._model.plain is None else self._model.plain
        over, rest = [], iter(near)
        for region, first in rest:
            if first < plain:
                rest = chain([(region, first)], rest)
                break
            over.append(region)
        self._score(self._due(self._archive.present(over)))
        while taken := [region for region, _ in islice(rest, _STEP)]:
            step = self._archive.present(taken)
            self._score(self._due(step))
            undecided = [region for region in step if region not in self.target.excluded]
            if undecided and not any(map(self._matches, undecided)):
                break
        self._complete = True

    def _due(self, wanted: Sequence[int], however_far: bool = False) -> dict[Example, list[int]]:
        """The regions that do not match so far, by the examples that have yet to see them."""
        examples, leading = self.target.examples, len(self.target.leading)
        floor, plain = self._model.level(RADIUS), np.inf if self._model.plain is None else self._model.plain
        due: dict[Example, list[int]] = defaultdict(list)
        for ids, vectors in self._archive.blocks([region for region in wanted if not self._matches(region)]):
            table = self._metric.table(self.target.vectors, vectors)
            columns = table[:leading].argmax(axis=0), table.argmax(axis=0), table.max(axis=0)
            for region, leader, nearest, first in zip(*(c.tolist() for c in (ids, *columns)), strict=True):
                if first >= floor or however_far:
                    for at in {leader, nearest} if first >= plain else {leader}:
                        if region not in self._seen_by[examples[at]]:
                            due[examples[at]].append(region)
        return due

    def _score(self, due: dict[Example, list[int]]) -> None:
        for example in self.target.examples if due else ():
            if waiting := [region for region in due.get(example, ()) if not self._matches(region)]:
                company = self._company(example)
                for start in range(0, len(waiting), _LONGEST):
                    part = waiting[start : start + _LONGEST]
                    scored, meant = (
                        self._scored(example, self._archive.compare(example, company + part)),
                        set(part),
                    )
                    self._keep(example, {region: scored[region] for region in scored if region in meant})

    def _company(self, example: Example) -> list[int]:
        if example in self._of_nearest:
            return list(self._archive.compare_nearest(example).regions[:COMPANY].tolist())
        return self._archive.nearest(example, COMPANY)

    def _keep(self, example: Example, scored: dict[int, Score]) -> None:
        self._seen_by[example].update(scored)
        for region, score in scored.items():
            if region not in self._scores or score.strength > self._scores[region].strength:
                self._scores[region] = score

    def _matches(self, region: int) -> bool:
        return region in self._scores and self._scores[region].match


def complete(several: Sequence[Scores]) -> None:
    """Score every region within the radius of some targets in one archive."""
    for scores in several:
        scores._start()
    if due := [scores for scores in several if not scores._complete]:
        for scores, near in zip(due, due[0]._archive.within_radius([s.target for s in due]), strict=True):
            scores._walk(near)
