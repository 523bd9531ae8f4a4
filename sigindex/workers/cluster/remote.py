"""What happens inside a Dask worker.

It hands each call to a child process, as a local build does. So a crash or a hang costs one call, the
time limit holds, and no two threads share a PDF library.
"""

import pickle
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import sigindex
from sigindex.errors import SigindexError
from sigindex.workers.pool import Workers

VERSION = sigindex.__version__

# A build that was killed says no goodbye, so its processes end after this long without work.
_IDLE_SECONDS = 60.0


@dataclass
class _Pool:
    workers: Workers
    calls: int = 0
    closing: threading.Timer | None = None


_pools: dict[str, _Pool] = {}
_lock = threading.Lock()


def answers(
    build: str, threads: int, timeout: float, calls: Iterable[tuple[bytes, bytes | None]]
) -> list[bytes]:
    """The pickled result or error of each pickled call, which may come with the file that it names."""
    with _workers(build, threads, timeout) as workers:
        return [pickle.dumps(_outcome(workers, request, data)) for request, data in calls]


def _outcome(workers: Workers, request: bytes, data: bytes | None) -> object:
    function, arguments = pickle.loads(request)
    if data is not None:
        arguments = (replace(arguments[0], data=data), *arguments[1:])
    try:
        return workers.submit(function, *arguments).result()
    except SigindexError as error:
        return error


@contextmanager
def _workers(build: str, threads: int, timeout: float) -> Iterator[Workers]:
    """Each build has processes of its own, which load the plugins as they are installed now."""
    with _lock:
        if build not in _pools:
            _pools[build] = _Pool(Workers(threads, timeout))
        pool = _pools[build]
        pool.calls += 1
        if pool.closing:
            pool.closing.cancel()
    try:
        yield pool.workers
    finally:
        with _lock:
            pool.calls -= 1
            if not pool.calls:
                pool.closing = threading.Timer(_IDLE_SECONDS, _close_if_idle, [build])
                pool.closing.daemon = True
                pool.closing.start()


def _close_if_idle(build: str) -> None:
    with _lock:
        if build in _pools and not _pools[build].calls:
            _pools.pop(build).workers.close()
