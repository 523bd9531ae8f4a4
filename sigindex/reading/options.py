"""The limits on a file, and the password for PDFs."""

from dataclasses import dataclass, field

from sigindex.errors import UnreadableError

# An A0 drawing at 300 dpi has 139 million pixels, and the largest phone cameras take 200 million.
MAX_PIXELS = 300_000_000
# Ten times the 2,000 pages of a very thick case file.
MAX_PAGES = 20_000


@dataclass(frozen=True)
class ReadOptions:
    """`max_pixels` holds for a page and `max_pages` for a document."""

    max_pixels: int = MAX_PIXELS
    max_pages: int = MAX_PAGES
    password: str | None = field(default=None, repr=False)

    def check_pixels(self, width: int, height: int) -> None:
        if width * height > self.max_pixels:
            raise UnreadableError(
                f"{width} x {height} pixels is over the limit of {self.max_pixels:,}; "
                "raise it with --max-pixels"
            )

    def check_pages(self, count: int) -> None:
        if count > self.max_pages:
            raise UnreadableError(
                f"more pages than the limit of {self.max_pages:,}; raise it with --max-pages"
            )
