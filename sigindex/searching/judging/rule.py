"""Makes a score, a match and its basis of the evidence."""

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.defaults import KIND
from sigindex.names import lookup
from sigindex.names.matching import SAME, likeness
from sigindex.results import Basis
from sigindex.searching.judging.archive import Archive
from sigindex.searching.judging.clues import SURE, Clues
from sigindex.searching.judging.evidence import OUTSIDE, Evidence
from sigindex.searching.judging.naming import SoughtName, sought_name, voted_name
from sigindex.searching.judging.sought import Example, Sought
from sigindex.searching.method import Method
from sigindex.storage import captions


class Rulings(NamedTuple):
    """A row for each row of some evidence. Hits are ordered by `scores`."""

    scores: Vectors
    matches: NDArray[np.bool_]
    bases: Sequence[Basis | None]


def version(method: Method) -> str:
    """Changes whenever the same evidence could give other rulings, so that stored ones are made again."""
    return f"4 {method.first_threshold} {method.reranked_threshold} {method.weighing}"


class Rule:
    """The rule for one question.

    `heads` hold each leading example's nearest regions, which are the same however the search is narrowed.
    A ruling depends on them, on the archive's cohort and on its own row of evidence, and on nothing else.
    Without a `Weighing` the threshold alone makes a match, and names only make leads.
    """

    def __init__(self, archive: Archive, sought: Sought, heads: Sequence[Evidence]) -> None:
        self._db, method = archive.db, archive.method
        self._kind, self._weighing = method.encoding.kind, method.weighing
        self._reranked = method.reranked_threshold is not None
        self.threshold = method.reranked_threshold if self._reranked else method.first_threshold
        plain = method.first_threshold
        if self._weighing and plain is not None:
            self.threshold = self._weighing.threshold
            self.surroundings = archive.surroundings(plain, heads)
        self.name: SoughtName | None = None
        self._of_others: set[Example] = set()
        if sought.names and self._kind == KIND:
            self._settle_name(sought, heads, method)

    def further(self) -> Sequence[int]:
        """Regions that deserve a ruling although they may be far from every sample."""
        return sorted(lookup.namesakes(self._db, self.name.text, self._kind)) if self.name else ()

    def decide(self, evidence: Evidence) -> Rulings:
        names = self._names(evidence)
        weighed, matches = self._weigh(evidence, names)
        bases: list[Basis | None] = [
            ("both" if match else "name") if name > 0 else ("shape" if match else None)
            for match, name in zip(matches.tolist(), names.tolist(), strict=True)
        ]
        # A re-ranker that has no threshold of its own still sets the order.
        own_order = not self._reranked and not np.array_equal(evidence.shape, evidence.first)
        return Rulings(evidence.shape if own_order else weighed, matches, bases)

    def measured(self, evidence: Evidence) -> Vectors:
        """The likeness of shape for which the threshold holds."""
        return evidence.shape if self._reranked else evidence.first

    def clues(self, evidence: Evidence, names: NDArray[np.int8] | None = None) -> Clues:
        usual = self._weighing.usual_crowd if self._weighing else 0.0
        names = self._names(evidence) if names is None else names
        return self.surroundings.clues(evidence, self.measured(evidence), names, usual)

    def _weigh(self, evidence: Evidence, names: NDArray[np.int8]) -> tuple[Vectors, NDArray[np.bool_]]:
        shape, weighing = self.measured(evidence), self._weighing
        if weighing is None:
            return shape, shape >= (np.inf if self.threshold is None else self.threshold)
        clues = self.clues(evidence, np.minimum(names, 0))
        unhelped = clues.added_to(shape, weighing)
        scores = self.surroundings.with_name(clues, shape, names > 0).added_to(shape, weighing)
        matches = scores >= weighing.threshold
        if len(helped := np.flatnonzero(matches & (unhelped < weighing.threshold))):
            # A name alone makes no match, nor does it with ink that is known under another name.
            refused = helped[(shape[helped] < weighing.least_shape) | self._anothers(evidence, helped)]
            matches[refused] = False
            scores[refused] = np.minimum(scores[refused], np.float32(weighing.threshold - 0.001))
        return scores, matches

    def _anothers(self, evidence: Evidence, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
        hits = self.surroundings.sure_hits(evidence.regions[rows], evidence.vectors[rows])
        related = lookup.relations(
            self._db, self.name.text if self.name else "", np.unique(np.concatenate(hits))
        )
        return np.array([sum(related.get(region, 0) for region in each.tolist()) < 0 for each in hits])

    def _names(self, evidence: Evidence) -> NDArray[np.int8]:
        if self.name is None or evidence.example in self._of_others:
            return np.zeros(len(evidence.regions), np.int8)
        related = lookup.relations(self._db, self.name.text, evidence.regions)
        if caption := evidence.caption:
            related[OUTSIDE] = lookup.relation(self.name.text, caption.name, caption.text)
        names = np.array([related.get(region, 0) for region in evidence.regions.tolist()], np.int8)
        return np.maximum(names, 0) if self.name.source == "signer" else names

    def _settle_name(self, sought: Sought, heads: Sequence[Evidence], method: Method) -> None:
        """A match by shape votes with the amount by which the encoder puts it over its threshold."""
        plain = method.first_threshold
        voters: dict[Example, dict[int, float]] = {}
        if plain is not None and captions.any_read(self._db):
            for head in heads:
                rows = self._weigh(head, self._names(head))[1] & (head.first > plain)
                over = zip(head.regions[rows].tolist(), (head.first[rows] - plain).tolist(), strict=True)
                voters[head.example] = {region: by for region, by in over if region not in sought.barred}
        together = dict(
            sorted((vote for each in voters.values() for vote in each.items()), key=itemgetter(1))
        )
        together |= dict.fromkeys(sought.confirmed, 1 - (plain or 0))
        sure = 0.0 if plain is None else method.metric.widened(plain, SURE) - plain
        self.name = sought_name(self._db, sought, together, sure)
        if self.name and self.name.source == "hits" and sought.signer is None and len(voters) > 1:
            # A document that is given as a query may be signed by several people.
            for example, own in voters.items():
                voted = voted_name(self._db, own)
                if not voted or likeness(voted, self.name.text) < SAME:
                    self._of_others.add(example)
