"""Search a folder of scans by signature or logo.

The names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sigindex.contracts import Box
    from sigindex.errors import SigindexError
    from sigindex.grouping.groups import Group
    from sigindex.index import Index
    from sigindex.reading import ReadOptions
    from sigindex.results import BuildReport, Hit, SearchResult

__all__ = ["Box", "BuildReport", "Group", "Hit", "Index", "ReadOptions", "SearchResult", "SigindexError"]

_HOMES = {
    "Box": "contracts",
    "BuildReport": "results",
    "Group": "grouping.groups",
    "Hit": "results",
    "Index": "index",
    "ReadOptions": "reading",
    "SearchResult": "results",
    "SigindexError": "errors",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("sigindex")
    if name in _HOMES:
        return getattr(import_module(f"sigindex.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'sigindex' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
