"""Takes removed regions out of the FAISS files, writing only the files that held any and fitting none."""

from pathlib import Path
from sqlite3 import Connection

import numpy as np

from sigindex.errors import StorageError
from sigindex.metrics import METRICS, Metric
from sigindex.results import Progress
from sigindex.storage import vectors
from sigindex.storage.cache import files, flat, updating
from sigindex.storage.cache.lists import Lists
from sigindex.storage.cache.manifest import Manifest, Segment, recorded
from sigindex.storage.cache.source import Stored, between
from sigindex.storage.store import Store


def erase_removed(store: Store, progress: Progress) -> list[Path]:
    """Leaves the files ready for the next search. Those that cannot be written again are only deleted.

    Gives the old files that could not be deleted.
    """
    with store.reading() as db:
        caches = list(vectors.manifests(db))
    for done, (vector_set, name) in enumerate(caches):
        progress("Erasing from the FAISS files", done, len(caches))
        source = Stored(vector_set)
        try:
            with store.reading() as db:
                cleaned = _cleaned(store, db, source, METRICS[name]) if name in METRICS else None
        except (OSError, StorageError, files.DamagedError):
            cleaned = None
        with store.writing() as db:
            vectors.drop_manifest(db, vector_set, name)
            if cleaned and source.row(db):
                vectors.put_manifest(db, vector_set, name, cleaned)
        try:
            if name in METRICS:
                updating.update_files(store, source, METRICS[name], progress)
        except (OSError, StorageError):
            continue  # The next search tries again, and says what is wrong.
    return updating.delete_stray_files(store)


def _cleaned(store: Store, db: Connection, source: Stored, metric: Metric) -> Manifest | None:
    row = source.row(db)
    old = recorded(db, row, metric)
    if not row or not old or updating.is_worn(old, row):
        return None
    segments: list[Segment] = []
    last = 0
    for segment in old.segments:
        end = segment.last_region
        left = np.fromiter(vectors.regions_between(db, row.id, last, end), np.int64)
        if len(left) == segment.vectors:
            segments.append(segment)
        elif len(left):
            if segment.listed:
                file = Lists(store.cache_folder, segment.file).write_only(left)
            else:
                blocks = ((ids, metric.prepare(block)) for ids, block in between(source, db, last, end))
                file = flat.write(store.cache_folder, blocks, updating.length_of(row, metric), metric)
            segments.append(segment._replace(file=file, vectors=len(left)))
        last = end
    return old._replace(segments=tuple(segments))
