"""The options that several commands share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sigindex import defaults
from sigindex.cli.output import Format, progress_bar
from sigindex.errors import UsageError

if TYPE_CHECKING:
    from sigindex import Index, ReadOptions

PASSWORD_VARIABLE = "SIGINDEX_PASSWORD"
SPEC = "NAME[:KEY=VALUE,...]"

IndexOption = Annotated[
    Path | None,
    typer.Option(
        "--index",
        metavar="DIR",
        readable=False,
        help=f"The index's folder. Default: ${defaults.INDEX_VARIABLE}, else ./{defaults.INDEX_FOLDER}.",
    ),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the results.")]
DetectorOption = Annotated[
    str | None,
    typer.Option(
        "--detector",
        metavar=SPEC,
        help=f"What finds the regions. Default: the index's, else {defaults.DETECTOR}.",
    ),
]
EncoderOption = Annotated[
    str | None, typer.Option("--encoder", metavar=SPEC, help="What compares regions. Default: the index's.")
]
KindOption = Annotated[
    str | None, typer.Option("--kind", metavar="KIND", help="The kind of region, such as signature or logo.")
]
MinScoreOption = Annotated[
    float | None,
    typer.Option("--min-score", metavar="S", help="From 0 to 1. Default: the detector's threshold."),
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="N", help="Worker processes. Default: one a core.")
]
PageOption = Annotated[
    int | None, typer.Option("--page", metavar="N", help="Use only this page of a document.")
]
BoxOption = Annotated[
    str | None, typer.Option("--box", metavar="X,Y,W,H", help="Use only this part of the page, in pixels.")
]
TimeoutOption = Annotated[
    float, typer.Option("--timeout", metavar="SECONDS", help="The most time that one page may take.")
]
MaxPixelsOption = Annotated[
    int | None, typer.Option("--max-pixels", metavar="N", min=1, help="Change the limit on a page's pixels.")
]
MaxPagesOption = Annotated[
    int | None,
    typer.Option("--max-pages", metavar="N", min=1, help="Change the limit on a document's pages."),
]
PasswordFileOption = Annotated[
    Path | None,
    typer.Option(
        "--password-file",
        metavar="FILE",
        help=f"A file whose first line is the password for PDFs. Default: ${PASSWORD_VARIABLE}.",
    ),
]


@contextmanager
def open_index(path: Path | None) -> Iterator["Index"]:
    """The index that `--index` names, showing its progress on standard error."""
    from sigindex import Index

    with progress_bar() as progress, Index(path, progress=progress) as index:
        yield index


def read_options(max_pixels: int | None, max_pages: int | None, password_file: Path | None) -> "ReadOptions":
    from sigindex import ReadOptions

    password = os.environ.get(PASSWORD_VARIABLE) or None
    if password_file:
        password = password_file.read_text("utf-8-sig", "replace").partition("\n")[0]
    usual = ReadOptions()
    return ReadOptions(max_pixels or usual.max_pixels, max_pages or usual.max_pages, password)


def parse_box(text: str | None) -> list[int] | None:
    """Takes a box in any form in which one is printed."""
    if text is None:
        return None
    try:
        x, y, width, height = map(int, text.strip("[] ").replace(",", " ").split())
    except ValueError:
        raise UsageError(f"--box takes four whole numbers, X,Y,WIDTH,HEIGHT, not {text!r}.") from None
    return [x, y, width, height]
