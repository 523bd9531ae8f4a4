"""A worker's first look at a file: what its bytes are, and how many pages it has."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from sigindex.errors import UnreadableError, WorkerError
from sigindex.reading import Entry, ReadOptions, UnsupportedError, open_document
from sigindex.workers.child import heartbeat
from sigindex.workers.executor import Executor, in_order

_CHUNK_BYTES = 1 << 23


@dataclass(frozen=True)
class Survey:
    """`transient` marks an error that can go away while the file stays as it is, as permissions do."""

    sha256: bytes | None = None
    page_count: int = 0
    error: str | None = None
    supported: bool = True
    transient: bool = False


def surveyed(
    executor: Executor,
    entries: Iterable[Entry],
    options: ReadOptions,
    idle: Callable[[], None] = lambda: None,
) -> Iterator[tuple[Entry, Survey]]:
    for entry, result in in_order(executor, partial(survey, options=options), entries, idle):
        yield entry, Survey(error=str(result)) if isinstance(result, WorkerError) else result


def survey(entry: Entry, options: ReadOptions) -> Survey:
    """A file that will not open is hashed too: the index may know it from a time when it did."""
    if entry.error:
        return Survey(error=entry.error, transient=True)
    page_count, error = 0, None
    try:
        with open_document(entry.path, options) as document:
            page_count = document.page_count
    except UnsupportedError as cause:
        return Survey(error=str(cause), supported=False)
    except UnreadableError as cause:
        error = str(cause)
    if not entry.path.is_file():
        return Survey(error=error or "no such file", transient=True)
    digest = hashlib.sha256()
    try:
        with entry.path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                digest.update(chunk)
                heartbeat()
    except OSError as cause:
        return Survey(error=error or str(cause.strerror).lower(), transient=True)
    return Survey(digest.digest(), page_count, error)
