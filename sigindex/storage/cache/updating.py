"""Keeps a set's files up to date, at a cost that follows the change and not the size of the index.

New vectors stay in SQLite alone until there are some thousands. They then go into a flat segment, flat
segments turn into inverted lists once they are large enough, and lists of like size are merged.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import Connection

import numpy as np

from sigindex.metrics import Metric
from sigindex.results import Progress
from sigindex.storage import vectors
from sigindex.storage.cache import files, fitting, flat, lists
from sigindex.storage.cache.manifest import Manifest, Segment, all_files, recorded
from sigindex.storage.cache.source import Block, Source, between
from sigindex.storage.store import Store

# Below this, an exact search takes no longer than rescoring the candidates of inverted lists would.
LISTS_FROM = 50_000
# The codes of one segment are in memory while it is written.
LARGEST_LISTS_BYTES = 1 << 27
# Vectors that a search reads from SQLite in some milliseconds.
MOST_UNFILED = 4096
# All is written anew when this share has been removed, so that each removal bears a constant cost.
_CHANGED_SHARE = 1 / 8


def update_files(
    store: Store, source: Source, metric: Metric, progress: Progress, damaged: Collection[str] = ()
) -> Manifest | None:
    """Write what is due of a set's files, and those named in `damaged`. Gives the manifest now in force."""
    folder = store.cache_folder
    written: list[Segment] = []
    in_force = old = None
    try:
        with store.reading() as db:
            row = source.row(db)
            in_force = old = recorded(db, row, metric)
            if row is None or row.dimension is None:
                return old
            kept = _usable(folder, old, row, damaged)
            if old and kept == list(old.segments) and not _is_behind(old, row):
                return old
            writer = _Writer(folder, db, source, metric, row, progress)
            kept = writer.unmerged(kept)
            for segment in writer.segments(kept[-1].last_region if kept else 0):
                written.append(segment)  # One by one, so that each is deleted if a later one fails.
        new = Manifest((*kept, *written), row.added, old.removed if old and kept else row.removed)
        with store.writing() as db:
            now = source.row(db)
            current = recorded(db, now, metric)
            # Another process may have been quicker, and vectors removed meanwhile must not come back.
            if now and (now.id, now.removed, now.mended, current) == (row.id, row.removed, row.mended, old):
                vectors.put_manifest(db, row.id, metric.name, new)
                current = new
        in_force = current
        return in_force
    finally:
        for segment in {*written, *(old.segments if old else ())} - {
            *(in_force.segments if in_force else ())
        }:
            with suppress(OSError):  # Windows keeps a file that is open.
                (folder / segment.file.name).unlink()


def damaged_files(store: Store) -> list[str]:
    """The names of the recorded files that are missing or not as they were written."""
    with store.reading() as db:
        records = all_files(db)
    return [record.name for record in records if not files.is_sound(store.cache_folder, record)]


def delete_stray_files(store: Store) -> list[Path]:
    """Delete the files that SQLite does not record. Gives those that had to be left for another time."""
    present = [path for path in store.cache_folder.glob("*") if files.is_ours(path.name)]
    with store.reading() as db:
        names = {record.name for record in all_files(db)}
    return [path for path in present if path.name not in names and not files.delete(path)]


def is_worn(manifest: Manifest, row: vectors.SetRow) -> bool:
    """Whether so many vectors were removed that all is better written anew."""
    return row.removed - manifest.removed > (row.added - row.removed) * _CHANGED_SHARE


def length_of(row: vectors.SetRow, metric: Metric) -> int:
    """That of a set's vectors, once they are prepared for a metric."""
    return metric.prepare(np.ones((1, row.dimension or 1), np.float32)).shape[1]


def _usable(
    folder: Path, old: Manifest | None, row: vectors.SetRow, damaged: Collection[str]
) -> list[Segment]:
    """The segments before the first that has to be written again."""
    if old is None or is_worn(old, row):
        return []
    for position, segment in enumerate(old.segments):
        if segment.file.name in damaged or not files.is_present(folder, segment.file):
            return list(old.segments[:position])
    return list(old.segments)


def _is_behind(manifest: Manifest, row: vectors.SetRow) -> bool:
    return row.added - manifest.added > min((row.added - row.removed) * _CHANGED_SHARE, MOST_UNFILED)


@dataclass
class _Writer:
    folder: Path
    db: Connection
    source: Source
    metric: Metric
    row: vectors.SetRow
    progress: Progress

    def __post_init__(self) -> None:
        self._dimension = length_of(self.row, self.metric)
        self._flat_room = max(flat.LARGEST_BYTES // (4 * self._dimension), 1)
        self._lists_room = max(LARGEST_LISTS_BYTES // fitting.bytes_a_vector(self._dimension), LISTS_FROM)

    def unmerged(self, segments: list[Segment]) -> list[Segment]:
        """`segments` less those at the end that are better written again with the new vectors."""
        count = vectors.count_after(self.db, self.row.id, segments[-1].last_region if segments else 0)
        listed = [segment for segment in segments if segment.listed]
        loose = sum(segment.vectors for segment in segments if not segment.listed)
        if not self._wants_lists(count + loose):
            return segments[:-1] if loose and segments[-1].vectors + count <= self._flat_room else segments
        count += loose
        while listed and listed[-1].vectors <= min(count, self._lists_room - count):
            count += listed.pop().vectors
        return listed

    def segments(self, last: int) -> Iterator[Segment]:
        """Write all vectors past the region `last`."""
        left = vectors.count_after(self.db, self.row.id, last)
        while left:
            listed = self._wants_lists(left)
            count = min(left, self._lists_room if listed else self._flat_room)
            end = vectors.nth_after(self.db, self.row.id, last, count)
            blocks = self._blocks(last, end, count, "Writing the FAISS file")
            if listed:
                sampled = self._blocks(last, end, count, "Sampling the vectors")
                file = lists.write(self.folder, *fitting.filled(sampled, blocks, count, self.metric))
            else:
                file = flat.write(self.folder, blocks, self._dimension, self.metric)
            yield Segment(file, listed, count, end)
            last, left = end, left - count

    def _wants_lists(self, count: int) -> bool:
        return count >= LISTS_FROM and self.metric.faiss_name in fitting.FAISS_METRICS

    def _blocks(self, last: int, end: int, count: int, step: str) -> Iterable[Block]:
        done = 0
        for regions, block in between(self.source, self.db, last, end):
            yield regions, self.metric.prepare(block)
            done += len(regions)
            self.progress(step, done, count)
