"""Tells the index that its scans lie somewhere else now."""

import os
from collections import Counter
from pathlib import Path, PurePath
from sqlite3 import Connection

from sigindex.errors import NotFoundError, UsageError
from sigindex.indexing.removal import IGNORES_CASE
from sigindex.reading import absolute
from sigindex.results import Relocation
from sigindex.storage import documents, moves, settings
from sigindex.storage.store import Store


def relocate(store: Store, old: str | os.PathLike[str], new: Path) -> Relocation:
    """No scan is opened. One that differs from what was indexed is found out by the next build."""
    if not os.path.exists(new):
        raise UsageError(f"There is no file or folder {new}; check the name.")
    with store.sole_writer():
        with store.reading() as db:
            move = moves.Move(_as_indexed(db, old), new)
            arrived = Counter(moves.arrivals(db, move))
        if not arrived[True]:
            raise UsageError(
                f"None of the files that lay at {move.old} is at {new}; name the folder that took its place."
            )
        with store.writing() as db:
            moves.apply(db, [move])
            if not settings.roots(db, within=new) and set(settings.roots(db)).isdisjoint(new.parents):
                settings.mark_roots(db, [new], finished=True)
            moves.set_home(db, settings.roots(db, within=new), store.home)
    return Relocation(arrived.total(), arrived[False])


def _as_indexed(db: Connection, old: str | os.PathLike[str]) -> PurePath:
    """The old path may be a link to the new one by now, or one of another operating system."""
    resolved = absolute(old)
    for path in (Path(os.path.abspath(old)), resolved, moves.recorded_path(os.fspath(old))):
        if documents.holds_files(db, path):
            return path
    if IGNORES_CASE and (other := documents.spelt_otherwise(db, resolved)):
        return other
    raise NotFoundError(f"The index holds nothing at {resolved}; `sigindex info` lists its paths.")
