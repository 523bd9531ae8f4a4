"""Puts trials to the product's own judge, and keeps the clues that it measures."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from sqlite3 import Connection

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.searching.judging.archive import Archive
from sigindex.searching.judging.clues import Clues
from sigindex.searching.judging.cohort import Cohort
from sigindex.searching.judging.evidence import Evidence, gather
from sigindex.searching.judging.rule import Rule
from sigindex.searching.judging.sought import Sought
from sigindex.searching.method import Method

from .trials import Trial

ANCHORS = 5  # The nearest regions, which the judge puts on every later shortlist.
NAMESAKES = 10  # Strangers who are heard together, as if they stood above the signer's name.


@dataclass(frozen=True)
class Heard:
    """A row for each region of one trial that is known to be right or wrong."""

    shape: Vectors
    clues: Clues
    right: NDArray[np.bool_]


class Without(Archive):
    """An archive as it would be without some regions."""

    def __init__(self, db: Connection, method: Method, hidden: Set[int]) -> None:
        super().__init__(db, method)
        self._hidden = hidden

    def present(self, wanted: Sequence[int]) -> list[int]:
        return super().present([region for region in wanted if region not in self._hidden])

    def cohort(self, alike: float) -> Cohort:
        whole = super().cohort(alike)
        kept = ~np.isin(whole.regions, list(self._hidden))
        return replace(whole, regions=whole.regions[kept], vectors=whole.vectors[kept])


def hear(db: Connection, method: Method, trial: Trial, fair_scores: Sequence[float] = ()) -> list[Heard]:
    """Once by shape alone, and once with names if the trial allows.

    The detector is too sure of pages that it was fitted on, so right regions get one of `fair_scores`.
    """
    archive, heard = Without(db, method, trial.hidden), []
    head = archive.head(trial.example)
    for names in {False, trial.names}:
        rule = Rule(archive, Sought([trial.example], names=names), [head])
        further = sorted(set(archive.present(rule.further())) - set(head.regions.tolist()))
        shortlists = [(head, head.regions.tolist())]
        shortlists += [(_later(archive, head, further), further)] if further else []
        for evidence, meant in shortlists:
            right = np.isin(evidence.regions, list(trial.right))
            if fair_scores:
                drawn = np.array(fair_scores, np.float32)[evidence.regions % len(fair_scores)]
                evidence = replace(evidence, detected=np.where(right, drawn, evidence.detected))
            rows = (right | np.isin(evidence.regions, list(trial.wrong))) & np.isin(evidence.regions, meant)
            clues = Clues(*(column[rows] for column in rule.clues(evidence)))
            heard.append(Heard(rule.measured(evidence)[rows], clues, right[rows]))
    return heard


def strangers_scores(db: Connection, method: Method, trial: Trial, nearest_only: bool) -> Vectors:
    """The score of each wrong region: past the head, the encoder's or else that of a later shortlist."""
    archive = Without(db, method, trial.hidden)
    head, wrong = archive.head(trial.example), sorted(trial.wrong)
    if nearest_only:
        ids, vectors = method.encoding.of_regions(db, wrong)
        scores = dict(zip(ids.tolist(), method.metric.scores(trial.example.vector, vectors), strict=True))
    else:
        scores = {}
        for start in range(0, len(wrong), NAMESAKES):
            later = _later(archive, head, wrong[start : start + NAMESAKES])
            scores |= dict(zip(later.regions.tolist(), later.shape, strict=True))
    scores |= dict(zip(head.regions.tolist(), head.shape, strict=True))
    return np.array([scores[region] for region in wrong], np.float32)


def _later(archive: Archive, head: Evidence, regions: Sequence[int]) -> Evidence:
    return gather(archive.db, archive.method, head.example, [*head.regions[:ANCHORS].tolist(), *regions])
