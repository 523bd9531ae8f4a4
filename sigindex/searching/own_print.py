"""Reads the name that is printed in a query. It costs as much as a search, so it waits until asked."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sigindex.contracts import Box, Region
from sigindex.defaults import KIND
from sigindex.errors import UnreadableError, WorkerError
from sigindex.names import captions
from sigindex.names.lookup import agreed_name
from sigindex.plugin_host.checked import CheckedOcr
from sigindex.reading import ReadOptions, member_bytes, open_document
from sigindex.searching.queries import Found, Source
from sigindex.searching.toolkit import Toolkit

_MOST_SAMPLES = 8  # Of a query that is a whole case file.


@dataclass(frozen=True)
class OwnPrint:
    """`found` are the samples, each with the file that it was found in."""

    toolkit: Toolkit
    ocr: str
    found: Sequence[tuple[Source, Found]]
    member: str | None
    reading: ReadOptions
    timeout: float

    def __call__(self) -> str | None:
        """The name that most of the samples are printed with."""
        read = (self._name(*each) for each in self.found[:_MOST_SAMPLES])
        return agreed_name(filter(None, read))

    def _name(self, source: Source, found: Found) -> str | None:
        page, box = found.sample.page, found.sample.box
        if page and box:
            file = source if isinstance(source, bytes) else Path(source).absolute()
            with suppress(UnreadableError, WorkerError):
                workers = self.toolkit.workers(self.timeout)
                return workers.submit(_on_page, self.ocr, file, self.member, page, box, self.reading).result()
        return (
            None if found.cutout is None else captions.read_cut_out(CheckedOcr(self.ocr), found.cutout).name
        )


def _on_page(
    ocr: str, file: Path | bytes, member: str | None, page: int, box: Box, reading: ReadOptions
) -> str | None:
    with open_document(member_bytes(file, member, reading) if member else file, reading) as document:
        scan = document.read(page)
        region = Region(KIND, scan.from_view(box), 1.0, scan.page.grey)
        return captions.read_page(CheckedOcr(ocr), document, page, scan, [region], 1.0)[0].name
