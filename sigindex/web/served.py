"""An index with the further things that the web page asks of it."""

import os
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path

from sigindex.export.pictures import previews, scans, sheets
from sigindex.index import Index
from sigindex.indexing.detection import PathLike
from sigindex.reading import ReadOptions
from sigindex.results import Progress, no_progress
from sigindex.searching.scope import require_held
from sigindex.storage import decisions, signers

WATCHER: ContextVar[Progress] = ContextVar("watcher", default=no_progress)
"""Is told of the progress of the request in hand."""


class ServedIndex(Index):
    def __init__(self, path: PathLike | None = None) -> None:
        super().__init__(path, progress=lambda *step: WATCHER.get()(*step))

    def preview(self, data: bytes, page: int, reading: ReadOptions, timeout: float) -> previews.Preview:
        """A few pages of a query, from `page` on, with their pictures and regions."""
        return previews.preview(self._toolkit, data, page, reading, timeout)

    def view(self, region: int, side: int, reading: ReadOptions) -> bytes:
        """A region's page as a JPEG of at most `side` pixels, unless its scan has moved or changed."""
        return scans.page_of(self._toolkit, region, side, reading)

    def view_page(self, path: Path, member: str | None, page: int, side: int, reading: ReadOptions) -> bytes:
        """As `view`, for any page of an indexed document."""
        self.sheet(path, member, page)
        return scans.page_at(self._toolkit, path, member, page, side, reading)

    def sheet(self, path: Path, member: str | None, page: int) -> sheets.Sheet:
        """What the index holds of a page."""
        return sheets.sheet(self._toolkit, path, member, page)

    def require_unchanged(self, path: Path, member: str | None) -> None:
        """Raises unless the document is in the index, and its file is as it was then."""
        scans.require_unchanged(self._toolkit, path, member)

    def decided(self, name: str, regions: Iterable[int]) -> dict[int, str]:
        """A signer's decisions on those of the regions that have one."""
        places = self.regions(regions)
        with self._store.reading() as db:
            signer = signers.find(db, name).name
            return {
                p.id: word for p in places for who, word in decisions.on_region(db, p.id) if who == signer
            }

    def held(self, paths: Iterable[str]) -> list[Path]:
        """A visitor's paths, once the index is known to hold them. Any other must not reach the disk."""
        spelt = [Path(os.path.abspath(path.replace("\0", "\\x00"))) for path in paths]
        with self._store.reading() as db:
            require_held(db, spelt)
        return spelt
