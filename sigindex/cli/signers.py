"""`sigindex enroll` and `sigindex signers`"""

import dataclasses
import os
from pathlib import Path
from typing import Annotated

import typer

from sigindex import defaults
from sigindex.cli import options
from sigindex.cli.output import printing, say
from sigindex.export.rows import Format
from sigindex.text import counted

Name = Annotated[str, typer.Argument(metavar="NAME", help="The signer's name.")]

app = typer.Typer(help="List, rename and remove the enrolled signers.", rich_markup_mode=None)


@dataclasses.dataclass(frozen=True)
class _Given:
    """The options that stand between `signers` and its subcommand."""

    index: Path | None
    format: Format


def enroll(
    name: Name,
    samples: Annotated[
        list[str] | None, typer.Argument(metavar="SAMPLE", help="Files, or the numbers of regions.")
    ] = None,
    index: options.IndexOption = None,
    page: options.PageOption = None,
    box: options.BoxOption = None,
    kind: Annotated[
        str | None, options.kind(f"Default: the signer's or the regions', else {defaults.KIND}.")
    ] = None,
    timeout: options.TimeoutOption = defaults.TIMEOUT,
    max_pixels: options.MaxPixelsOption = None,
    max_pages: options.MaxPagesOption = None,
    password_file: options.PasswordFileOption = None,
) -> None:
    """Store samples of a named signer, new or known."""
    given = [
        int(sample) if sample.isdecimal() and not os.path.isfile(sample) else sample
        for sample in samples or ()
    ]
    reading = options.read_options(max_pixels, max_pages, password_file)
    with options.open_index(index) as opened:
        signer = opened.enroll(
            name, given, kind=kind, page=page, box=options.parse_box(box), reading=reading, timeout=timeout
        )
    say(f"{signer.name} has {counted(signer.samples, 'sample')}.")


@app.callback(invoke_without_command=True)
def signers(
    context: typer.Context, index: options.IndexOption = None, format: options.FormatOption = Format.table
) -> None:
    context.obj = _Given(index, format)
    if context.invoked_subcommand is None:
        list_signers(context, index, format)


@app.command("list")
def list_signers(
    context: typer.Context, index: options.IndexOption = None, format: options.FormatOption = Format.table
) -> None:
    """List the signers; this is also what `signers` alone does."""
    with options.open_index(index or context.obj.index) as opened:
        found = opened.signers()
    with printing(
        context.obj.format if format is Format.table else format,
        ["name", "kind", "samples", "confirmed", "rejected"],
    ) as rows:
        rows.write([dataclasses.asdict(signer) for signer in found])
    if not found:
        say("There are no signers; add one with `sigindex enroll NAME SAMPLE`.")


@app.command()
def rename(
    context: typer.Context,
    name: Name,
    new_name: Annotated[str, typer.Argument(metavar="NEW_NAME", help="A name that no other signer has.")],
    index: options.IndexOption = None,
) -> None:
    """Give a signer another name."""
    with options.open_index(index or context.obj.index) as opened:
        opened.rename_signer(name, new_name)
    say(f"{name} is now {new_name}.")


@app.command()
def remove(context: typer.Context, name: Name, index: options.IndexOption = None) -> None:
    """Forget a signer and their samples."""
    with options.open_index(index or context.obj.index) as opened:
        opened.remove_signer(name)
    say(f"{name} is removed.")
