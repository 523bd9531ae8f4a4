"""The two ways to score vectors against signers: by the nearest sample, and by one SVM for each signer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sigindex import defaults
from sigindex.contracts import Vectors
from sigindex.errors import UsageError
from sigindex.metrics import METRICS, Metric

Names: TypeAlias = NDArray[np.object_]
Scorer: TypeAlias = Callable[[Vectors], Vectors]
"""Gives a row for each vector, and a column for each signer in the order of their sorted names."""

# A few samples in many dimensions can always be separated, so the margin is all but hard.
_SVM_COST = 100.0


def _fit_nearest(samples: Vectors, names: Names, metric: Metric) -> Scorer:
    order = np.argsort(names, kind="stable")
    grouped, starts = samples[order], np.unique(names[order], return_index=True)[1]
    return lambda vectors: np.array([np.maximum.reduceat(metric.scores(v, grouped), starts) for v in vectors])


def _fit_svm(samples: Vectors, names: Names, metric: Metric) -> Scorer:
    """Linear one-versus-all SVMs on unit vectors (Mandal, Roy, Pal and Blumenstein, section II.B).

    The zero vector stands among every signer's counter-examples, so that two signers' machines are not
    mere mirror images, which would give any stranger to one of them.
    """
    from sklearn.svm import SVC

    unit = METRICS["cosine"].prepare
    rows = np.pad(unit(samples), ((0, 1), (0, 0)))
    products = (rows @ rows.T).astype(np.float64)
    machines = [
        SVC(kernel="precomputed", C=_SVM_COST).fit(products, np.append(names == name, False))
        for name in np.unique(names)
    ]
    weights = np.array([machine.dual_coef_[0] @ rows[machine.support_] for machine in machines], np.float32)
    offsets = np.array([machine.intercept_[0] for machine in machines], np.float32)
    return lambda vectors: unit(vectors) @ weights.T + offsets


@dataclass(frozen=True)
class Method:
    """`encoder` is the one it takes when none is named. `scores_as_encoder` if that one's threshold holds."""

    name: str
    fit: Callable[[Vectors, Names, Metric], Scorer]
    encoder: str | None
    scores_as_encoder: bool


_METHODS = {
    method.name: method
    for method in (
        Method("nearest", _fit_nearest, None, scores_as_encoder=True),
        Method("svm", _fit_svm, defaults.SVM_ENCODER, scores_as_encoder=False),
    )
}


def method_named(name: str) -> Method:
    if name not in _METHODS:
        raise UsageError(f"There is no method named {name!r}; choose from {', '.join(_METHODS)}.")
    return _METHODS[name]
