"""Sends each run of pages to the cluster with its file's bytes.

The build has just read the file to hash it, so this costs no second read. Workers then need no shared
file system, and cannot mistake another file at the same path for this one.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from sigindex.indexing.analysis import Run
from sigindex.workers.cluster.connection import Cluster
from sigindex.workers.executor import Executor

T = TypeVar("T")

# A file is held whole by this process, the scheduler and each worker on it. A larger one stays here.
LARGEST_FILE = 1 << 28
BYTES_IN_FLIGHT = 1 << 29
# Up to this size, sending a file again with each of its runs costs less than a task that shares it.
_SMALL_FILE = 1 << 19


class _Parcel(NamedTuple):
    stamp: tuple[Path, int, int]
    size: int
    data: Any
    calls: list[Future[Any]]

    @property
    def is_lost(self) -> bool:
        """Dask gives up on a task whose workers keep dying, be it only the one that shares a file."""
        return not isinstance(self.data, bytes) and self.data.status == "error"


class Shipping:
    """An `Executor` for one thread. `local` takes the files that cannot be sent."""

    def __init__(self, cluster: Cluster, local: Executor) -> None:
        self._cluster = cluster
        self._local = local
        self._parcels: deque[_Parcel] = deque()
        self._held = 0

    @property
    def capacity(self) -> int:
        return self._cluster.capacity

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        run = arguments[0] if arguments else None
        if not isinstance(run, Run):
            return self._cluster.submit(function, *arguments)
        try:
            parcel = self._parcel(run.path)
        except OSError:
            parcel = None  # A local worker will name the cause.
        if parcel is None:
            return self._local.submit(function, *arguments)
        parcel.calls.append(
            self._cluster.submit(function, *arguments, data=parcel.data, pages=len(run.pages))
        )
        return parcel.calls[-1]

    def _parcel(self, path: Path) -> _Parcel | None:
        status = path.stat()
        size, stamp = status.st_size, (path, status.st_size, status.st_mtime_ns)
        if size > LARGEST_FILE:
            return None
        if not self._parcels or self._parcels[-1].stamp != stamp or self._parcels[-1].is_lost:
            self._make_room(size)
            data = path.read_bytes()
            self._parcels.append(
                _Parcel(stamp, size, self._cluster.share(data) if size > _SMALL_FILE else data, [])
            )
            self._held += size
        return self._parcels[-1]

    def _make_room(self, size: int) -> None:
        """Let go of the files that are done, and wait for more of them while too many bytes are out."""
        while self._parcels and (
            self._held + size > BYTES_IN_FLIGHT or all(c.done() for c in self._parcels[0].calls)
        ):
            oldest = self._parcels.popleft()
            wait(oldest.calls)
            self._held -= oldest.size
