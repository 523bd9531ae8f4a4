"""Splits documents into runs of pages, and has an executor analyse them."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from sigindex.errors import TimeLimitError, WorkerError
from sigindex.indexing.analysis import PageResult, Run, analyse
from sigindex.workers.executor import Executor, in_order

Tag = TypeVar("Tag")

# Each run opens its file anew, at a cost that grows with the file's pages. A bounded number of runs keeps
# the time linear, and the longest run bounds the memory of results in flight.
_RUNS_A_DOCUMENT = 48
_SHORTEST_RUN = 4
_LONGEST_RUN = 128


def split(pages: Sequence[int]) -> list[Sequence[int]]:
    length = min(max(math.ceil(len(pages) / _RUNS_A_DOCUMENT), _SHORTEST_RUN), _LONGEST_RUN)
    # A page or two more are not worth another opening.
    length = len(pages) if 0 < len(pages) < 2 * _SHORTEST_RUN else length
    return [pages[start : start + length] for start in range(0, len(pages), length)]


def analysed(
    executor: Executor, runs: Iterable[tuple[Tag, Run]], idle: Callable[[], None] = lambda: None
) -> Iterator[tuple[Tag, list[PageResult]]]:
    """Each run's tag and results, in order. A run that ends its worker is redone page by page."""
    tags: deque[Tag] = deque()

    def untagged() -> Iterator[Run]:
        for tag, run in runs:
            tags.append(tag)
            yield run

    for run, result in in_order(executor, analyse, untagged(), idle):
        if not isinstance(result, WorkerError):
            yield tags.popleft(), result
        elif len(run.pages) <= 1:
            overran = isinstance(result, TimeLimitError)
            yield tags.popleft(), [PageResult(n, error=str(result), overran=overran) for n in run.pages]
        else:
            singles = ((None, replace(run, pages=[number])) for number in run.pages)
            yield tags.popleft(), [page for _, (page,) in analysed(executor, singles, idle)]
