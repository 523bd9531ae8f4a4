"""An index with the two further things that the web page asks of it."""

from sigindex.export.pictures import previews, scans
from sigindex.index import Index
from sigindex.reading import ReadOptions


class ServedIndex(Index):
    def preview(self, data: bytes, page: int, reading: ReadOptions, timeout: float) -> previews.Preview:
        """A few pages of a query, from `page` on, with their pictures and regions."""
        return previews.preview(self._toolkit, data, page, reading, timeout)

    def view(self, region: int, side: int, reading: ReadOptions) -> bytes:
        """A region's page as a JPEG of at most `side` pixels, unless its scan has moved or changed."""
        return scans.page_of(self._toolkit, region, side, reading)
