"""Search a folder of scans by signature or logo.

The names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sigindex.contracts import Box
    from sigindex.errors import SigindexError
    from sigindex.evaluation.detection import evaluate_detection
    from sigindex.evaluation.measures import Evaluation
    from sigindex.evaluation.plots import plot_curves
    from sigindex.evaluation.recognition import evaluate_recognition
    from sigindex.evaluation.retrieval import evaluate_retrieval
    from sigindex.grouping.groups import Group
    from sigindex.index import Index
    from sigindex.labelled.fitting import train
    from sigindex.reading import ReadOptions
    from sigindex.results import BuildReport, Hit, SearchResult

__all__ = [
    "Box",
    "BuildReport",
    "Evaluation",
    "Group",
    "Hit",
    "Index",
    "ReadOptions",
    "SearchResult",
    "SigindexError",
    "evaluate_detection",
    "evaluate_recognition",
    "evaluate_retrieval",
    "plot_curves",
    "train",
]

_HOMES = {
    "Box": "contracts",
    "BuildReport": "results",
    "Evaluation": "evaluation.measures",
    "Group": "grouping.groups",
    "Hit": "results",
    "Index": "index",
    "ReadOptions": "reading",
    "SearchResult": "results",
    "SigindexError": "errors",
    "evaluate_detection": "evaluation.detection",
    "evaluate_recognition": "evaluation.recognition",
    "evaluate_retrieval": "evaluation.retrieval",
    "plot_curves": "evaluation.plots",
    "train": "labelled.fitting",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("sigindex")
    if name in _HOMES:
        return getattr(import_module(f"sigindex.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'sigindex' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
