"""The part of an index that a search lists: all of it, or what lies under some paths."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from sqlite3 import Connection

from sigindex.errors import NotFoundError
from sigindex.storage import decisions, documents, regions, scans


class Scope:
    """Knows where regions are, and leaves out the ignored ones and the places under other paths."""

    def __init__(self, db: Connection, under: Sequence[Path] = ()) -> None:
        require_held(db, under)
        self.ignored = decisions.ignored_regions(db)
        self._db, self._under = db, under
        self._files = {os.fsencode(path) for path in under}
        self._folders = tuple(os.fsencode(os.path.join(path, "")) for path in under)
        self._places: dict[int, list[regions.Place]] = {}

    def among(self, kind: str) -> list[int] | None:
        """The regions of a kind under the paths, or None if the scope is the whole index."""
        if not self._under:
            return None
        return sorted(
            {region for path in self._under for region in scans.regions_under(self._db, kind, path)}
        )

    def places(self, wanted: Iterable[int]) -> list[regions.Place]:
        """In the order of the regions, and then of their paths."""
        wanted = list(wanted)
        new = [region for region in wanted if region not in self._places]
        self._places |= {region: [] for region in new}
        for place in sorted(regions.places(self._db, set(new) - self.ignored), key=page_of):
            if not self._under or place.path in self._files or place.path.startswith(self._folders):
                self._places[place.region].append(place)
        return [place for region in wanted for place in self._places[region]]

    def count_pages(self, wanted: Iterable[int]) -> int:
        return len(set(map(page_of, self.places(wanted))))


def page_of(place: regions.Place) -> tuple[bytes, str, int]:
    """What the places on one page have in common."""
    return place.path, place.member or "", place.page


def require_held(db: Connection, under: Sequence[Path]) -> None:
    """Lest a misspelt path pass for one in which nobody signed."""
    for path in under:
        if not documents.holds_files(db, path):
            raise NotFoundError(f"The index holds nothing under {path}; `sigindex info` lists its folders.")
