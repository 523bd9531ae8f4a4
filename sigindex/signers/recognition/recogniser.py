"""A method fitted to some signers' samples, with the score below which it says "unknown"."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.errors import UsageError
from sigindex.metrics import METRICS
from sigindex.plugin_host.checked import CheckedEncoder
from sigindex.signers.recognition.methods import Method

# Each trial holds out one in this many of every signer's samples, or of the signers.
_SAMPLE_TRIALS = 3
_SIGNER_TRIALS = 5
# The threshold lies this far along the way from a stranger's usual score to a signer's own. It is past
# the middle because held-out samples score less than new ones will. Chosen on the training writers.
_TOWARDS_OWN = 0.6


class Recogniser:
    """`signers` names the columns of what `scores` returns."""

    def __init__(
        self, method: Method, encoder: CheckedEncoder, samples: Vectors, names: Sequence[str]
    ) -> None:
        self._method, self._encoder = method, encoder
        self._samples, self._names = samples, np.array(names, object)
        self.signers: list[str] = sorted(set(names))
        self.scores = method.fit(samples, self._names, METRICS[encoder.metric])

    @cached_property
    def threshold(self) -> float:
        """The encoder's match threshold, raised if trials show that these signers' hands are alike."""
        declared = self._encoder.threshold if self._method.scores_as_encoder else None
        known = [threshold for threshold in (declared, self._from_trials()) if threshold is not None]
        if not known:
            raise UsageError(
                f"The method {self._method.name} with {self._encoder.spec} learns from the samples when to "
                'say "unknown"; enroll at least two signers, one with several samples, or give --threshold.'
            )
        return max(known)

    def _from_trials(self) -> float | None:
        """Held-out samples stand for new signatures, and held-out signers for strangers."""
        if not 2 <= len(self.signers) < len(self._names):
            return None
        _, signer, counts = np.unique(self._names, return_inverse=True, return_counts=True)
        turn = np.argsort(np.argsort(signer, kind="stable"))
        own, strangers = [], []
        for trial in range(_SAMPLE_TRIALS):
            held = (turn % _SAMPLE_TRIALS == trial) & (counts[signer] > 1)
            if held.any():
                own += self._held_out_scores(held)[np.arange(held.sum()), signer[held]].tolist()
        for trial in range(min(_SIGNER_TRIALS, len(self.signers))):
            strangers += self._held_out_scores(signer % _SIGNER_TRIALS == trial).max(axis=1).tolist()
        return float(_TOWARDS_OWN * np.median(own) + (1 - _TOWARDS_OWN) * np.median(strangers))

    def _held_out_scores(self, held: NDArray[np.bool_]) -> Vectors:
        scorer = self._method.fit(self._samples[~held], self._names[~held], METRICS[self._encoder.metric])
        return scorer(self._samples[held])
