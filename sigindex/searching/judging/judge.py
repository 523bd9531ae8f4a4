"""Gives each region one verdict, which does not depend on how a search was narrowed or cut short.

A re-ranker scores a shortlist, so the judge makes its own shortlists, always in the same way. First come
the nearest regions of each leading sample. Then every other region within reach goes, the nearest first,
to the sample that it is most like, until a whole step brings no match.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sigindex.results import Basis, Review
from sigindex.searching.judging.archive import Archive
from sigindex.searching.judging.evidence import OUTSIDE, Evidence, Newcomer, gather
from sigindex.searching.judging.reach import Near, reach, within_reach
from sigindex.searching.judging.rule import Rule
from sigindex.searching.judging.sought import Example, Sought

# The score lost for each unit by which a region is nearer to a wrong sample than to any right one.
UNLIKE_WEIGHT = 1.0
# Regions judged in one step, once they are under the encoder's threshold.
_STEP = 100
# The most regions on a later shortlist. A re-ranker may compare them all with each other.
_LONGEST = 400
# A sample's very nearest regions join each of its later shortlists, since a re-ranker may lean on them.
_ANCHORS = 5
# Two scores that differ by less are the same but for rounding.
_ROUNDING = 1e-6


class Verdict(NamedTuple):
    """`example` is the one that the region answers."""

    score: float
    match: bool
    basis: Basis | None
    example: Example
    review: Review | None = None


class Judge:
    """Answers for one `sought` signer.

    `overruled` holds, for an example that turns out to be an enrolled signer's, what is rejected for them.
    """

    def __init__(self, archive: Archive, sought: Sought) -> None:
        self.archive, self.sought = archive, sought
        self._db, self._method = archive.db, archive.method
        threshold = self._method.first_threshold
        self._threshold = np.inf if threshold is None else threshold
        self._floor = reach(self._method)
        self._verdicts: dict[int, Verdict] = {}
        self._heard: dict[Example, set[int]] = defaultdict(set)
        self.overruled: dict[Example, set[int]] = defaultdict(set)
        self._complete = not self._method.judges
        heads = [archive.head(example) for example in sought.leading]
        self.rule = Rule(archive, sought, heads)
        for head in heads:
            self._record(head, set(head.regions.tolist()))
        self.further = archive.present(list(self.rule.further()))
        self._hear(self._due(self.further, far_too=True))
        self._add_confirmed()

    def about(self, wanted: Iterable[int]) -> dict[int, Verdict]:
        """The verdicts on some regions. One that has none is too far from every sample to match."""
        wanted = list(wanted)
        if not self._complete and self._due(wanted):
            complete([self])
        return self._told({region: self._verdicts[region] for region in wanted if region in self._verdicts})

    def everything(self) -> dict[int, Verdict]:
        """Every match and lead in the index, and the nearest misses."""
        complete([self])
        return self._told(self._verdicts)

    def own_matches(self) -> dict[int, float]:
        """The scores of all the matches, even of those that are taken."""
        complete([self])
        return {region: verdict.score for region, verdict in self._verdicts.items() if verdict.match}

    def nearest_misses(self, count: int) -> dict[int, Verdict]:
        """Further regions that do not match, for a signer whose own pages fill their shortlists."""
        known, example = self.everything(), self.sought.leading[0]
        lacking = 2 * count - sum(not (verdict.basis or verdict.review) for verdict in known.values())
        near = self.archive.nearest(example, len(known) + lacking) if lacking > 0 else []
        evidence = gather(self._db, self._method, example, [r for r in near if r not in known][:lacking])
        return {r: v._replace(match=False, basis=None) for r, v in self.rulings(evidence).items()}

    def newcomer(self, newcomer: Newcomer) -> Verdict:
        """The verdict that a signature would get if it were in the index."""
        first = self._method.metric.table(self.sought.vectors, newcomer.vector[None])[:, 0]
        near = np.flatnonzero(first[: len(self.sought.leading)] >= self._floor).tolist()
        verdicts = []
        for example in (self.sought.examples[at] for at in sorted({*near, int(first.argmax())})):
            company = self.archive.head(example).regions.tolist()
            verdicts.append(self.rulings(gather(self._db, self._method, example, company, newcomer))[OUTSIDE])
        return max(verdicts, key=strength)

    def rulings(self, evidence: Evidence) -> dict[int, Verdict]:
        """What the rule and the wrong samples make of some evidence."""
        scores, matches, bases = self.rule.decide(evidence)
        taught = np.zeros(len(scores), np.bool_)
        if len(self.sought.wrong) and len(scores):
            table = self._method.metric.table
            right, wrong = (
                table(v, evidence.vectors).max(axis=0) for v in (self.sought.vectors, self.sought.wrong)
            )
            taught = wrong > right + _ROUNDING
            scores = scores - UNLIKE_WEIGHT * taught * (wrong - right)
        verdicts = {}
        columns = evidence.regions.tolist(), scores.tolist(), matches.tolist(), bases, taught.tolist()
        for region, score, match, basis, against in zip(*columns, strict=True):
            if against or region in self.sought.barred:
                review: Review | None = "rejected" if region in self.sought.rejected else None
                verdicts[region] = Verdict(score, False, None, evidence.example, review)
            else:
                verdicts[region] = Verdict(score, match, basis, evidence.example)
        return verdicts

    def _told(self, verdicts: dict[int, Verdict]) -> dict[int, Verdict]:
        told = dict(verdicts)
        for region in verdicts.keys() & self.sought.taken:
            told[region] = verdicts[region]._replace(match=False, basis=None)
        for example, rejected in self.overruled.items():
            for region in verdicts.keys() & rejected:
                if verdicts[region].example is example:
                    told[region] = verdicts[region]._replace(match=False, basis=None, review="rejected")
        return told

    def _add_confirmed(self) -> None:
        """A confirmed region is a sample, and nothing is more like a sample than itself."""
        own = {example.region: example for example in self.sought.examples}
        best = max([1.0, *(verdict.score for verdict in self._verdicts.values())])
        for region in self.archive.present(sorted(self.sought.confirmed)):
            known = self._verdicts.get(region)
            basis: Basis = "both" if known and known.basis == "both" else "shape"
            example = own.get(region) or self.sought.leading[0]
            self._verdicts[region] = Verdict(best, True, basis, example, "confirmed")

    def _walk(self, near: Near) -> None:
        over, rest = [], iter(near)
        for region, first in rest:
            if first < self._threshold:
                rest = chain([(region, first)], rest)
                break
            over.append(region)
        self._hear(self._due(self.archive.present(over)))
        while taken := [region for region, _ in islice(rest, _STEP)]:
            step = self.archive.present(taken)
            self._hear(self._due(step))
            open_to_doubt = [region for region in step if region not in self.sought.barred]
            if open_to_doubt and not any(map(self._matches, open_to_doubt)):
                break
        self._complete = True

    def _due(self, wanted: Sequence[int], far_too: bool = False) -> dict[Example, list[int]]:
        """The regions that do not match so far, by the examples that have yet to see them."""
        examples, leading = self.sought.examples, len(self.sought.leading)
        due: dict[Example, list[int]] = defaultdict(list)
        for ids, vectors in self.archive.blocks([region for region in wanted if not self._matches(region)]):
            table = self._method.metric.table(self.sought.vectors, vectors)
            columns = table[:leading].argmax(axis=0), table.argmax(axis=0), table.max(axis=0)
            for region, leader, nearest, first in zip(*(c.tolist() for c in (ids, *columns)), strict=True):
                if first >= self._floor or far_too:
                    for at in {leader, nearest} if first >= self._threshold else {leader}:
                        if region not in self._heard[examples[at]]:
                            due[examples[at]].append(region)
        return due

    def _hear(self, due: dict[Example, list[int]]) -> None:
        for position, example in enumerate(self.sought.examples if due else ()):
            if waiting := [region for region in due.get(example, ()) if not self._matches(region)]:
                if position < len(self.sought.leading):
                    anchors = self.archive.head(example).regions[:_ANCHORS].tolist()
                else:
                    anchors = self.archive.nearest(example, _ANCHORS)
                for start in range(0, len(waiting), _LONGEST):
                    part = waiting[start : start + _LONGEST]
                    self._record(gather(self._db, self._method, example, [*anchors, *part]), set(part))

    def _record(self, evidence: Evidence, meant: set[int]) -> None:
        self._heard[evidence.example] |= meant
        for region, verdict in self.rulings(evidence).items():
            known = self._verdicts.get(region)
            if region in meant and (known is None or strength(verdict) > strength(known)):
                self._verdicts[region] = verdict

    def _matches(self, region: int) -> bool:
        return region in self._verdicts and self._verdicts[region].match


def strength(verdict: Verdict) -> tuple[bool, bool, bool, float]:
    """Orders verdicts: misses, then leads, then matches, then what a person confirmed."""
    return verdict.review == "confirmed", verdict.match, verdict.basis is not None, verdict.score


def complete(judges: Sequence[Judge]) -> None:
    """Let judges of one archive see every region within their reach."""
    if judges := [judge for judge in judges if not judge._complete]:
        found = within_reach(judges[0].archive, [judge.sought for judge in judges])
        for judge, near in zip(judges, found, strict=True):
            judge._walk(near)
