"""The memory and time that a default build takes for one document of 200 pages, and for one of 2,000.

    python -m benchmarks.long_documents

Every page is the same signed letter of the sample archive.
"""

import tempfile
from pathlib import Path

from PIL import Image

from benchmarks.measuring import SIGINDEX, print_table, run

LETTER = Path(__file__).parents[1] / "data/archive/letters/letter-01.tif"
SHORT, LONG = 200, 2000


def write_pdf(path: Path, pages: int) -> None:
    import pypdfium2

    with Image.open(LETTER) as letter:
        letter.save(path, resolution=200)
    one, many = pypdfium2.PdfDocument(path.read_bytes()), pypdfium2.PdfDocument.new()
    for _ in range(pages):
        many.import_pages(one)
    many.save(path)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for pages in (SHORT, LONG):
            document = Path(scratch, f"{pages}.pdf")
            write_pdf(document, pages)
            cost = run(*SIGINDEX, "build", document, "--index", Path(scratch, f"index-{pages}"), "--jobs", 1)
            rows.append(
                (f"{pages:,}", f"{cost.megabytes:.0f} MB", f"{1000 * cost.cpu_seconds / pages:.0f} ms")
            )
    print_table(("Pages in one PDF", "Peak memory", "CPU a page"), rows)


if __name__ == "__main__":
    main()
