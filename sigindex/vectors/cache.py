"""Finds the regions nearest to a vector.

A FAISS file holds a set's vectors up to some region. Newer ones are read from SQLite into memory, and
removed ones are left for the caller to pass over, until the changes make writing a new file worth while.
"""

import threading
from collections.abc import Iterator
from contextlib import suppress
from sqlite3 import Connection
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.errors import StorageError
from sigindex.metrics import Metric
from sigindex.results import Progress
from sigindex.storage import vectors
from sigindex.storage.store import Store
from sigindex.vectors import files

# A file is written anew when this share of it has changed, so each change bears a constant cost.
_CHANGED_SHARE = 1 / 8


class Source(Protocol):
    """One set of vectors."""

    def row(self, db: Connection) -> vectors.SetRow | None: ...

    def after(self, db: Connection, last: int) -> Iterator[tuple[NDArray[np.int64], Vectors]]: ...


class Manifest(NamedTuple):
    """What SQLite records of a file. `added` and `removed` are the set's counts when it was written."""

    file: files.FileRecord
    last_region: int
    added: int
    removed: int


class VectorCache:
    """Safe to use from several threads."""

    def __init__(self, store: Store, source: Source, metric: Metric) -> None:
        self._store = store
        self._source = source
        self._metric = metric
        self._lock = threading.Lock()
        self._manifest: Manifest | None = None
        self._saved: Any = None
        self._recent: Any = None
        self._last_region = 0

    def refresh(self, progress: Progress) -> None:
        """Catch up with the index. Where no file can be written, all vectors are held in memory."""
        with self._lock:
            manifest = self._updated(progress, force=False)
            if manifest != self._manifest:
                saved = manifest and files.read(self._store.folder / files.FOLDER, manifest.file)
                if manifest and saved is None and (new := self._updated(progress, force=True)) != manifest:
                    manifest = new
                    saved = new and files.read(self._store.folder / files.FOLDER, new.file)
                self._manifest, self._saved, self._recent = manifest, saved, None
                self._last_region = manifest.last_region if manifest and saved is not None else 0
            with self._store.reading() as db:
                for regions, block in self._source.after(db, self._last_region):
                    self._recent = _extended(self._recent, self._metric, regions, block)
                    self._last_region = int(regions[-1])

    def nearest(self, query: Vectors, count: int, exact: bool) -> list[int]:
        """At least the `count` nearest regions, or all if there are fewer, in no order.

        Some may have been removed since. `exact` asks for a full scan, which a flat index always makes.
        """
        prepared = self._metric.prepare(query[None])
        with self._lock:
            parts = [part for part in (self._saved, self._recent) if part is not None]
            if any(part.d != prepared.shape[1] for part in parts):
                raise StorageError("The stored vectors do not fit their encoder, which needs a new version.")
            found = [part.search(prepared, min(count, part.ntotal))[1][0] for part in parts]
        return [region for regions in found for region in regions.tolist() if region >= 0]

    def _updated(self, progress: Progress, force: bool) -> Manifest | None:
        with suppress(StorageError, OSError):
            if self._store.writable:
                return update_files(self._store, self._source, self._metric, progress, force)
        with self._store.reading() as db:
            return _recorded(db, self._source.row(db), self._metric)


def update_files(
    store: Store, source: Source, metric: Metric, progress: Progress, force: bool = False
) -> Manifest | None:
    """Write a set's file if there is none, or if enough has changed since the last."""
    folder = store.folder / files.FOLDER
    with store.reading() as db:
        row = source.row(db)
        old = _recorded(db, row, metric)
        if row is None or (old and not force and not _is_due(old, row) and (folder / old.file.name).exists()):
            return old
        index, last = None, 0
        for regions, block in source.after(db, 0):
            index, last = _extended(index, metric, regions, block), int(regions[-1])
            progress("Writing the FAISS file", index.ntotal, row.added - row.removed)
    new = None if index is None else Manifest(files.write(folder, index), last, row.added, row.removed)
    if new is None and old is None:
        return None
    kept = old
    try:
        with store.writing() as db:
            now = source.row(db)
            # The vectors of documents that were removed meanwhile must not come back.
            if now and (now.id, now.removed) == (row.id, row.removed):
                old = _recorded(db, row, metric)
                vectors.put_manifest(db, row.id, metric.name, new)
        kept = new if now and (now.id, now.removed) == (row.id, row.removed) else old
    finally:
        for manifest in (old, new):
            if manifest and manifest is not kept:
                with suppress(OSError):  # Windows keeps a file that is mapped.
                    (folder / manifest.file.name).unlink()
    return kept


def damaged_files(store: Store) -> list[str]:
    """The names of the recorded files that are missing or not as they were written."""
    return [file.name for file in _all_files(store) if not files.is_sound(store.folder / files.FOLDER, file)]


def delete_stray_files(store: Store) -> None:
    """Delete the files that SQLite does not record."""
    present = [path for path in (store.folder / files.FOLDER).glob("*") if files.is_ours(path.name)]
    recorded = {file.name for file in _all_files(store)}
    for path in present:
        if path.name not in recorded:
            path.unlink(missing_ok=True)


def _extended(index: Any, metric: Metric, regions: NDArray[np.int64], block: Vectors) -> Any:
    import faiss

    prepared = metric.prepare(block)
    if index is None:
        index = faiss.index_factory(prepared.shape[1], "IDMap,Flat", getattr(faiss, metric.faiss_name))
    index.add_with_ids(prepared, regions)
    return index


def _is_due(manifest: Manifest, row: vectors.SetRow) -> bool:
    changes = row.added - manifest.added + row.removed - manifest.removed
    return changes > (manifest.added - manifest.removed) * _CHANGED_SHARE


def _all_files(store: Store) -> list[files.FileRecord]:
    with store.reading() as db:
        return [manifest.file for manifest in map(_parse, vectors.manifests(db).values()) if manifest]


def _recorded(db: Connection, row: vectors.SetRow | None, metric: Metric) -> Manifest | None:
    return _parse(vectors.manifests(db).get((row.id, metric.name))) if row else None


def _parse(stored: Any) -> Manifest | None:
    """A manifest that this release does not understand counts as none."""
    match stored:
        case [[str(name), int(size), int(crc32)], int(last), int(added), int(removed)] if files.is_ours(name):
            return Manifest(files.FileRecord(name, size, crc32), last, added, removed)
    return None
