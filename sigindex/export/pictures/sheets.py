"""What the index holds of one page, to be laid over its picture."""

from dataclasses import dataclass
from pathlib import Path

from sigindex.errors import NotFoundError
from sigindex.results import IndexedRegion
from sigindex.searching.toolkit import Toolkit
from sigindex.storage import decisions, documents, regions, scans
from sigindex.text import document_name


@dataclass(frozen=True)
class SheetRegion:
    """`confirmed` are the signers for whom it is."""

    place: IndexedRegion
    doubtful: bool
    ignored: bool
    confirmed: list[str]


@dataclass(frozen=True)
class Sheet:
    page_count: int
    width: int
    height: int
    regions: list[SheetRegion]


def sheet(toolkit: Toolkit, path: Path, member: str | None, page: int) -> Sheet:
    sure_from, name = toolkit.sure_from(), document_name(path, member)
    with toolkit.store.reading() as db:
        original = scans.original_at(db, path, member)
        if not (found := original and documents.find_content(db, original.own_sha256)):
            raise NotFoundError(f"The index holds no pages of {name}.")
        content, page_count = found
        if not 1 <= page <= page_count:
            raise NotFoundError(f"{name} has no page {page}.")
        if not (size := regions.page_size(db, content, page)):
            raise NotFoundError(f"Page {page} of {name} has not been read; `sigindex info` says why.")
        listed = []
        for place in regions.describe_all(db, regions.all_on_page(db, content, page)):
            said = decisions.on_region(db, place.id)
            confirmed = [signer for signer, word in said if signer and word == "confirmed"]
            listed.append(SheetRegion(place, place.score < sure_from, (None, "ignored") in said, confirmed))
    return Sheet(page_count, *size, listed)
