"""Makes a score, a match and its basis of the evidence."""

from collections.abc import Sequence
from sqlite3 import Connection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.results import Basis
from sigindex.searching.judging.evidence import Evidence
from sigindex.searching.judging.sought import Sought
from sigindex.searching.method import Method


class Rulings(NamedTuple):
    """A row for each row of some evidence. Hits are ordered by `scores`."""

    scores: Vectors
    matches: NDArray[np.bool_]
    bases: Sequence[Basis | None]


def version(method: Method) -> str:
    """Changes whenever the same evidence could give other rulings, so that stored ones are made again."""
    return f"1 {method.first_threshold} {method.reranked_threshold}"


class Rule:
    """The rule for one question.

    `heads` hold each leading example's nearest regions, which are the same however the search is narrowed.
    A ruling depends on them and on its own row of evidence, and on nothing else.
    """

    def __init__(self, db: Connection, method: Method, sought: Sought, heads: Sequence[Evidence]) -> None:
        self._reranked = method.reranked_threshold is not None
        self.threshold = method.reranked_threshold if self._reranked else method.first_threshold

    def further(self) -> Sequence[int]:
        """Regions that deserve a ruling although they may be far from every sample."""
        return ()

    def decide(self, evidence: Evidence) -> Rulings:
        measured = evidence.shape if self._reranked else evidence.first
        matches = measured >= (np.inf if self.threshold is None else self.threshold)
        return Rulings(evidence.shape, matches, ["shape" if match else None for match in matches.tolist()])
