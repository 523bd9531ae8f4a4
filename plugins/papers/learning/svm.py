"""A two-class support vector machine, fitted by scikit-learn and applied with numpy alone."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex_plugins.papers.learning.models import Arrays

# Rows are centred and scaled to a mean squared length of 1, so the kernels need no further parameters.
KERNELS: Mapping[str, Callable[[Vectors, Vectors], Vectors]] = {
    "linear": lambda a, b: a @ b.T,
    "polynomial": lambda a, b: (a @ b.T / 2 + 1) ** 3,
    "gaussian": lambda a, b: np.exp((2 * a @ b.T - (a * a).sum(axis=1)[:, None] - (b * b).sum(axis=1)) / 2),
}
COST = 3.0
FOLDS = 3
# Support vectors are saved as 8-bit integers, each column on its own scale.
LEVELS = 127


class Svm:
    def __init__(self, arrays: Arrays) -> None:
        self._kernel = KERNELS[str(arrays["kernel"])]
        self._vectors = arrays["vectors"].astype(np.float32) * arrays["steps"]
        self._arrays = arrays

    def probabilities(self, rows: Vectors) -> Vectors:
        """For each row, the chance that it is of the positive class."""
        arrays = self._arrays
        scaled = np.asarray((rows - arrays["mean"]) / arrays["spread"], np.float32)
        similarities = self._kernel(scaled, self._vectors)
        return (0.5 + 0.5 * np.tanh((similarities @ arrays["weights"] + arrays["bias"]) / 2)).astype(
            np.float32
        )


def fit_svm(rows: Vectors, positive: NDArray[np.bool_], kernel: str) -> Arrays:
    """The arrays of an `Svm`, from at least FOLDS rows of each class.

    Platt's sigmoid is fitted on held-out margins. Folds are runs of neighbouring rows, which keeps most
    pages on one side.
    """
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import cross_val_predict
    from sklearn.svm import SVC

    mean = rows.mean(axis=0)
    spread = np.float32(np.sqrt(rows.var(axis=0).sum()) or 1)
    scaled = (rows - mean) / spread
    steps = np.maximum(np.abs(scaled).max(axis=0), 1e-9) / np.float32(LEVELS)
    coded = np.round(scaled / steps).astype(np.int8)
    similarities = KERNELS[kernel](coded * steps, coded * steps).astype(np.float64)
    machine = SVC(C=COST, kernel="precomputed")
    margins = cross_val_predict(machine, similarities, positive, cv=FOLDS, method="decision_function")
    sigmoid = LogisticRegression(C=10).fit(margins[:, None], positive)
    machine.fit(similarities, positive)
    return {
        "kernel": np.array(kernel),
        "mean": mean,
        "spread": np.array(spread),
        "steps": steps,
        "vectors": coded[machine.support_],
        "weights": (sigmoid.coef_.item() * machine.dual_coef_[0]).astype(np.float32),
        "bias": np.array(sigmoid.coef_.item() * machine.intercept_.item() + sigmoid.intercept_.item()),
    }
