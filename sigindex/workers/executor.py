"""What runs calls elsewhere, and how a stream of calls is fed to it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from typing import Any, Protocol, TypeVar

from sigindex.errors import TimeLimitError, WorkerError

T = TypeVar("T")
Item = TypeVar("Item")

_IDLE_SECONDS = 1.0


class Executor(Protocol):
    """`capacity` is the number of calls worth having in flight."""

    @property
    def capacity(self) -> int: ...

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        """Start a call. If it crashes or hangs its worker, the future holds a `WorkerError`."""
        ...


def in_order(
    executor: Executor,
    function: Callable[[Item], T],
    items: Iterable[Item],
    idle: Callable[[], None] = lambda: None,
) -> Iterator[tuple[Item, T | WorkerError]]:
    """Each item with its result, in the order given, so that the number of workers changes nothing.

    A call whose worker died is made once more: the item may not have been the cause. `idle` is called
    every second of waiting.
    """

    def outcome(future: Future[T]) -> T | WorkerError:
        while not future.done() and not wait([future], _IDLE_SECONDS).done:
            idle()
        try:
            return future.result()
        except WorkerError as error:
            return error

    def oldest() -> tuple[Item, T | WorkerError]:
        item, future = in_flight.popleft()
        result = outcome(future)
        if isinstance(result, WorkerError) and not isinstance(result, TimeLimitError):
            result = outcome(executor.submit(function, item))
        return item, result

    in_flight: deque[tuple[Item, Future[T]]] = deque()
    for item in items:
        in_flight.append((item, executor.submit(function, item)))
        while in_flight and (len(in_flight) >= executor.capacity or in_flight[0][1].done()):
            yield oldest()
    while in_flight:
        yield oldest()
