"""Decides, without reading any file, what a build has to look at and what is gone."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from sqlite3 import Connection

from sigindex.errors import UsageError
from sigindex.reading import Entry, discover
from sigindex.results import Failure, Progress
from sigindex.storage import coverage, documents, settings
from sigindex.storage.listing import Listing
from sigindex.storage.store import Store

_KEPT = "its documents stay in the index until `sigindex remove` forgets them"


def require_usable_paths(store: Store, given: Sequence[Path]) -> None:
    """Refuse, before an index is made, paths that can only be a mistake."""
    if not given and not store.exists:
        raise UsageError(f"There is no index at {store.folder} yet; name the files or folders to put in it.")
    for path in given:
        if path.is_relative_to(os.path.realpath(store.folder)):
            raise UsageError(
                f"{path} lies within the index; give the index a folder of its own with --index."
            )
    if given and not any(map(os.path.lexists, given)):
        if store.exists:
            with store.reading() as db:
                if any(documents.holds_files(db, path) for path in given):
                    return
        raise UsageError(f"There is no file or folder {given[0]}; check the name.")


class Plan:
    """Needs a connection of its own. With no paths given, or a new detector, it covers the whole index."""

    def __init__(self, db: Connection, given: Sequence[Path], detector: str) -> None:
        self._db = db
        self._given = set(given)
        self._detector = detector
        if not given or coverage.has_out_of_date(db, detector):
            remembered = settings.roots(db)
        else:
            remembered = [root for path in given for root in settings.roots(db, within=path)]
        self.roots = sorted({*given, *remembered})
        if not self.roots:
            raise UsageError("The index has no paths to revisit; name the files or folders to put in it.")
        self.listing = Listing(db)
        self.files = 0
        self.due_files = 0
        self.void_roots: list[Path] = []
        """Roots that are gone and leave nothing to keep."""
        self.absent_roots: list[Failure] = []
        self.unlisted: list[Failure] = []

    def look(self, skip: Sequence[Path], names: str | None, retry: bool, progress: Progress) -> None:
        """List what is on disk."""
        errors: dict[Path, str] = {}

        def files() -> Iterator[tuple[Path, int, int]]:
            for count, entry in enumerate(discover(self.roots, skip=skip), 1):
                progress("Listing files", count, None)
                if entry.error:
                    errors[entry.path] = entry.error
                else:
                    yield entry.path, entry.size, entry.mtime_ns

        self.files = self.listing.add(files())
        self.due_files = self.listing.mark_due(self._detector, names, retry)
        for root in self.roots:
            if not self.listing.holds(root) and (root not in errors or not os.path.lexists(root)):
                self._judge_bare(root, errors.pop(root, None))
        self.unlisted = [Failure(path, None, cause) for path, cause in errors.items()]

    def due(self) -> Iterator[Entry]:
        return (Entry(*file) for file in self.listing.due())

    def gone(self) -> set[Path]:
        """The index's files that were deleted. What could not be looked at is not known to be."""
        unseen = {failure.path for failure in (*self.absent_roots, *self.unlisted)}
        absent = {path for root in self.roots for path in self.listing.absent(root)}
        return {path for path in absent if unseen.isdisjoint((path, *path.parents))}

    def _judge_bare(self, root: Path, error: str | None) -> None:
        """A root without files: deleted, or on an unmounted drive, whose folder may well be there."""
        missing = not os.path.lexists(root)
        was_file = documents.find_file(self._db, root) is not None
        if documents.holds_files(self._db, root) and not (was_file and _has_entries(root.parent)):
            state = "is missing" if missing else "is empty, perhaps not mounted"
            self.absent_roots.append(Failure(root, None, f"{state}; {_KEPT}"))
        elif missing:
            self.void_roots.append(root)
            if root in self._given and not was_file:
                self.absent_roots.append(Failure(root, None, error or "no such file or folder"))


def _has_entries(folder: Path) -> bool:
    try:
        with os.scandir(folder) as entries:
            return any(entries)
    except OSError:
        return False
