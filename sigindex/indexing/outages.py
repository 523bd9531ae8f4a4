"""Tells a file that was deleted from one whose drive or share is only away."""

import os
from functools import lru_cache
from itertools import islice
from pathlib import Path
from sqlite3 import Connection

from sigindex.reading import discover
from sigindex.results import Failure
from sigindex.storage import folders, moves, settings
from sigindex.storage.folders import Folder

_KEPT = (
    "its documents stay in the index. If they have moved, use `sigindex relocate`; "
    "to forget them, `sigindex remove`"
)
_FILES_TRIED = 200
_FOLDERS_REMEMBERED = 1024


class Outages:
    """Judges by how the index last saw the folders, so ask before it records them anew."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self._roots = set(settings.roots(db))
        self.of_folder = lru_cache(_FOLDERS_REMEMBERED)(self._of_folder)

    def of_file(self, path: Path) -> Failure | None:
        """Why a file that is not there may come back. None if it was deleted."""
        if outage := self.of_folder(path.parent):
            return outage
        if path in self._roots and not self._is_indexed(path.parent) and _is_bare(path.parent):
            return Failure(path, None, f"is missing; {_KEPT}")
        return None

    def is_deleted(self, path: Path) -> bool:
        try:
            os.lstat(path)
        except OSError as error:
            return isinstance(error, FileNotFoundError | NotADirectoryError) and not self.of_file(path)
        return False

    def _of_folder(self, folder: Path) -> Failure | None:
        """The outage of a folder that holds indexed files, or of the highest above it that has one."""
        if not self._is_indexed(folder):
            return None
        if folder != folder.parent and (outage := self.of_folder(folder.parent)):
            return outage
        state = self._state(folder, folders.find(self._db, folder))
        return Failure(folder, None, f"{state}; {_KEPT}") if state else None

    def _is_indexed(self, folder: Path) -> bool:
        return not self._roots.isdisjoint((folder, *folder.parents))

    def _state(self, path: Path, before: Folder | None) -> str | None:
        is_root, was_mounted = path in self._roots, bool(before and before.mounted)
        try:
            now = Folder.at(path)
        except (FileNotFoundError, NotADirectoryError):
            return "is missing" if is_root or was_mounted else None
        except OSError as error:
            return f"cannot be reached ({str(error.strerror).lower()})"
        # A folder that was emptied is still the same folder. The one that a drive was mounted on is not.
        if (is_root or now != before) and next(discover([path]), None) is None:
            return "is empty, perhaps not mounted"
        if was_mounted and not now.mounted and self._lacks_most_files(path):
            return "is no longer mounted"
        return None

    def _lacks_most_files(self, path: Path) -> bool:
        found = list(islice(moves.arrivals(self._db, moves.Move(path, path), scans_only=True), _FILES_TRIED))
        return 2 * sum(found) < len(found)


def was_renamed(db: Connection, move: moves.Move) -> bool:
    """Whether a root is the folder of the same identity that was found elsewhere.

    Another drive may be given the same numbers, so the one on which the root lay must still be there.
    """
    old = Path(move.old)
    before = folders.find(db, old)
    above = next((folder for folder in old.parents if os.path.isdir(folder)), None)
    if os.path.lexists(old) or not before or before.mounted or not above:
        return False
    return Folder.at(above).device == before.device and moves.has_arrived(db, move)


def _is_bare(folder: Path) -> bool:
    try:
        with os.scandir(folder) as entries:
            return not any(entries)
    except OSError:
        return True
