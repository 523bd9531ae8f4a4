"""What SQLite records of a set's files: a run of segments, each holding the vectors up to some region."""

from sqlite3 import Connection
from typing import Any, NamedTuple

from sigindex.metrics import Metric
from sigindex.storage import vectors
from sigindex.storage.cache import files


class Segment(NamedTuple):
    """`listed` tells inverted lists from a flat index. Listed segments come before all flat ones."""

    file: files.FileRecord
    listed: bool
    vectors: int
    last_region: int


class Manifest(NamedTuple):
    """The set's count of `added` at the last writing, and of `removed` when all was last written."""

    segments: tuple[Segment, ...]
    added: int
    removed: int


def recorded(db: Connection, row: vectors.SetRow | None, metric: Metric) -> Manifest | None:
    return _parse(vectors.manifests(db).get((row.id, metric.name))) if row else None


def cut_before(db: Connection, vector_set: int, region: int) -> None:
    """Give up the segments of a set that ought to hold `region`, and those after them."""
    for (owner, metric), stored in vectors.manifests(db).items():
        if owner == vector_set and (old := _parse(stored)):
            kept = tuple(segment for segment in old.segments if segment.last_region < region)
            lost = sum(segment.vectors for segment in old.segments[len(kept) :])
            vectors.put_manifest(db, vector_set, metric, Manifest(kept, old.added - lost, old.removed))


def all_files(db: Connection) -> list[files.FileRecord]:
    manifests = filter(None, map(_parse, vectors.manifests(db).values()))
    return [segment.file for manifest in manifests for segment in manifest.segments]


def _parse(stored: Any) -> Manifest | None:
    """A manifest that this release does not understand counts as none."""
    match stored:
        case [list(listed), int(added), int(removed)]:
            segments = tuple(filter(None, map(_segment, listed)))
            return Manifest(segments, added, removed) if len(segments) == len(listed) else None
    return None


def _segment(stored: Any) -> Segment | None:
    match stored:
        case [[str(name), int(size), int(crc32)], bool(listed), int(count), int(last)] if files.is_ours(name):
            return Segment(files.FileRecord(name, size, crc32), listed, count, last)
    return None
