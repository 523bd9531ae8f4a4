"""From a likeness and its features to a score and a match. Arithmetic alone, which training fits too."""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors, Weighing
from sigindex.metrics import Metric
from sigindex.results import Basis

Mask: TypeAlias = NDArray[np.bool_]

# The levels of likeness, as shares of the distance at which the encoder's plain threshold lies.
SURE, STRONG = 0.7, 0.35
_KEPT = 0.2  # The share of its distance from 1 that a score keeps, and with it the order of the best hits.
_APART_IN_A_MISS = 0.15  # The share of that feature's loss that counts under the threshold.
_ROUNDING = 1e-6  # Two scores that differ by less are the same.


class Features(NamedTuple):
    """A row for each region. All but `same_name` count against a match, and fade as likeness grows strong.

    `crowd` is by how much more than usual the two resemble strangers. `apart` is by how much the region is
    nearer to others than to the sample and its best hits, and `gap` by how much that holds for the sample
    too. `growth` is the logarithm of the archive's size.
    """

    crowd: Vectors
    apart: Vectors
    gap: Vectors
    growth: Vectors
    other_name: Vectors
    same_name: Vectors

    def added_to(self, likeness: Vectors, weighing: Weighing) -> Vectors:
        weights = np.array([getattr(weighing, feature) for feature in self._fields], np.float32)
        return np.minimum(likeness + weights @ np.array(self), 1 - _KEPT * (1 - likeness)).astype(np.float32)


@dataclass(frozen=True)
class Model:
    """`plain` is the encoder's own threshold, and `reranked` the re-ranker's for that encoder.

    Without a `weighing` a threshold alone makes a match, and names only make leads.
    """

    metric: Metric
    plain: float | None
    reranked: float | None = None
    weighing: Weighing | None = None

    @property
    def threshold(self) -> float | None:
        """None if no hit can be called a match."""
        if self.weighing:
            return self.weighing.threshold
        return self.plain if self.reranked is None else self.reranked

    @property
    def lead_score(self) -> float:
        """Just under the threshold, so that a lead ranks after the matches and before the misses."""
        return 0.0 if self.threshold is None else self.threshold - 0.001

    def level(self, share: float) -> float:
        """The encoder's score at a share of the distance at which its threshold lies."""
        return -np.inf if self.plain is None else self.metric.widened(self.plain, share)

    def likeness(self, first: Vectors, reranked: Vectors) -> Vectors:
        """The encoder's score or the re-ranker's, whichever the threshold holds for."""
        return first if self.reranked is None else reranked

    def with_names(self, features: Features, first: Vectors, likeness: Vectors, names: Vectors) -> Features:
        """`names` is 1 for the sought name, less for its initials, -1 for a clearly different one, else 0.

        The sought name also explains why a signer's two forms lie apart.
        """
        plain, sure, same = self.level(1), self.level(SURE), names == 1
        return features._replace(
            apart=features.apart * ~same,
            gap=features.gap * ~same,
            other_name=np.clip((sure - first) / (sure - plain), 0, 1) * (names < 0),
            same_name=np.clip((1 - likeness) / (1 - plain), 0, 1) * names.clip(min=0),
        )

    def scores(self, first: Vectors, likeness: Vectors, features: Features, names: Vectors) -> Vectors:
        """Lying apart bars a match, but hardly lowers a miss: a signer's other forms lie apart too."""
        assert self.weighing
        features = self.with_names(features, first, likeness, names)
        scores = features.added_to(likeness, self.weighing)
        ceiling = np.minimum(features.added_to(likeness, replace(self.weighing, apart=0)), self.lead_score)
        return np.maximum(scores, ceiling - _APART_IN_A_MISS * (ceiling - scores)).astype(np.float32)

    def as_leads(self, scores: Vectors, helped: Mask, likeness: Vectors, known_otherwise: Mask) -> Vectors:
        """Puts under the threshold those that only a name `helped` over it, and that it must not.

        A name alone makes no match, nor does it with ink that is known under another name.
        """
        assert self.weighing
        refused = helped & ((likeness < self.weighing.least_shape) | known_otherwise)
        return np.where(refused, np.float32(self.lead_score), scores)

    def is_sure(self, to_samples: Vectors, scores: Vectors) -> Mask:
        """Whether regions surely match: by their likeness alone, or with their printed names."""
        sure = np.inf if self.plain is None else self.level(SURE)
        return (np.maximum(to_samples, scores) if self.weighing else to_samples) >= sure

    def near_rejected(
        self, to_samples: Vectors, scores: Vectors, to_rejected: Vectors, rejected_to_samples: Vectors
    ) -> Vectors:
        """By how much each region is more like a rejected one than like any sample, as far as that counts.

        `to_rejected` has a row for each rejected region. It never counts for a sure match. And a region that
        is very like a sample was rejected by a slip, or for its page: it counts only for its near copies.
        """
        slips = self.is_sure(rejected_to_samples, rejected_to_samples)
        counts = ~slips[:, None] | (to_rejected >= self.level(STRONG))
        lead = np.where(counts, to_rejected, -np.inf).max(axis=0, initial=-np.inf) - to_samples
        return np.where(~self.is_sure(to_samples, scores) & (lead > _ROUNDING), lead, 0)


def basis(match: bool, same_name: bool, near_rejected: bool = False) -> Basis | None:
    """What a match rests on, or why a region is a lead."""
    if match and near_rejected:
        return "near_rejected"
    if same_name:
        return "both" if match else "name"
    return "shape" if match else None
