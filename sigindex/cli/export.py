"""`sigindex search --export`"""

from pathlib import Path
from typing import TYPE_CHECKING

from sigindex.cli.output import say, say_failures
from sigindex.errors import UsageError
from sigindex.export.bundles.choices import Choices
from sigindex.text import counted

if TYPE_CHECKING:
    from sigindex import Index, ReadOptions, SearchResult


class Export:
    """Collects a command's searches and saves their pages in `file`. Without a file it does nothing."""

    def __init__(
        self, file: Path | None, bates: str | None, boxes: bool, cover: bool, overwrite: bool
    ) -> None:
        if not file and (bates is not None or boxes or cover):
            raise UsageError("--bates, --boxes and --cover shape an export; add --export FILE.pdf.")
        self._choices = Choices(file, bates, boxes, cover, overwrite) if file else None
        self._results: list[SearchResult] = []

    def add(self, result: "SearchResult") -> None:
        if self._choices:
            self._results.append(result)

    def write(self, index: "Index", reading: "ReadOptions", timeout: float) -> bool:
        """Says whether no page is missing."""
        if not ((choices := self._choices) and self._results):
            return True
        bundle = index.export(
            *self._results,
            file=choices.file,
            bates=choices.bates,
            boxes=choices.boxes,
            cover=choices.cover,
            overwrite=choices.overwrite,
            reading=reading,
            timeout=timeout,
        )
        say_failures(bundle.missing)
        pages, documents = counted(bundle.pages, "page"), counted(bundle.documents, "document")
        if not bundle.pages:
            say(f"{choices.file} was not written, since there is no page to put in it.")
        elif choices.is_pdf:
            say(f"{choices.file} holds {pages} from {documents}.")
        else:
            say(
                f"{choices.file} holds {documents}, with {pages} that you asked for. "
                "These are whole files, so they can hold other pages too."
            )
        if bundle.missing:
            say(f"The export is incomplete: it lacks the {counted(len(bundle.missing), 'page')} named above.")
        return not bundle.missing
