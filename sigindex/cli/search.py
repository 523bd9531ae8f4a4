"""`sigindex search`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sigindex import defaults
from sigindex.cli import options
from sigindex.cli.output import SOME_FAILED, holds_none, printing, say
from sigindex.cli.report import Report
from sigindex.errors import QueryError
from sigindex.export.hits import COLUMNS, hit_row
from sigindex.export.rows import Format, Rows

if TYPE_CHECKING:
    from sigindex import Index, SearchResult


def search(
    queries: Annotated[
        list[str] | None,
        typer.Argument(metavar="QUERY", help="Crops or whole documents; each is a search of its own."),
    ] = None,
    index: options.IndexOption = None,
    like: Annotated[
        list[int] | None,
        typer.Option("--like", metavar="REGION", help="A hit known to be right. Repeatable."),
    ] = None,
    unlike: Annotated[
        list[int] | None,
        typer.Option("--unlike", metavar="REGION", help="A hit known to be wrong. Repeatable."),
    ] = None,
    signer: Annotated[
        str | None, typer.Option("--signer", metavar="NAME", help="Search by an enrolled signer's samples.")
    ] = None,
    together: Annotated[
        bool, typer.Option("--together", help="Take all queries as samples of one signer.")
    ] = False,
    page: options.PageOption = None,
    box: options.BoxOption = None,
    encoder: options.EncoderOption = None,
    rerank: Annotated[str | None, options.plugin("reranker", "Default: the encoder's.")] = None,
    metric: Annotated[str | None, options.metric()] = None,
    kind: options.KindOption = None,
    top: Annotated[
        int, typer.Option("--top", metavar="N", help="Pages to show for each query.")
    ] = defaults.TOP,
    candidates: options.CandidatesOption = defaults.CANDIDATES,
    exact: Annotated[bool, typer.Option("--exact", help="Compare with every region, however many.")] = False,
    format: options.FormatOption = Format.table,
    report: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE.html", help="Also write a report to send on or print."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Let the report replace a file that is no earlier report.")
    ] = False,
    timeout: options.TimeoutOption = defaults.TIMEOUT,
    max_pixels: options.MaxPixelsOption = None,
    max_pages: options.MaxPagesOption = None,
    password_file: options.PasswordFileOption = None,
) -> None:
    """Show the pages that carry a signature or logo, best first."""
    searches = [[query] for query in queries] if queries and not together else [queries or []]
    reading = options.read_options(max_pixels, max_pages, password_file)
    failed, warnings = 0, []
    record = Report(report, overwrite)
    with options.open_index(index) as opened, printing(format, COLUMNS, go_on=bool(report)) as rows:
        for files in searches:
            try:
                result = opened.search(
                    files,
                    like=like or (),
                    unlike=unlike or (),
                    signer=signer,
                    page=page,
                    box=options.parse_box(box),
                    encoder=encoder,
                    rerank=rerank,
                    metric=metric,
                    kind=kind,
                    top=top,
                    candidates=candidates,
                    exact=exact,
                    reading=reading,
                    timeout=timeout,
                )
            except QueryError as error:
                say(str(error))
                record.add_failure(error)
                failed += 1
                continue
            query = files[0] if files else result.samples[0].source
            _show(opened, rows, query, result, len(searches) > 1)
            if len(result) == top and result[-1].match:
                say(f"{query}: the last page listed still matches; raise --top to see whether more do.")
            warnings.append(result.warning)
            record.add(result)
        record.write(opened, reading, top, candidates, like or (), unlike or (), exact)
    for warning in filter(None, dict.fromkeys(warnings)):
        say(warning)
    if failed:
        raise typer.Exit(SOME_FAILED if failed < len(searches) else 1)


def _show(index: "Index", rows: Rows, query: str, result: "SearchResult", titled: bool) -> None:
    if not result.hits:
        say(f"{query}: nothing matches, since {holds_none(index, result.kind)}.")
    elif all(hit.match is False for hit in result):
        say(f"{query}: nothing matches; the pages listed are only the nearest.")
    shown = ["rank", "score", "match", "region", "page", "box"]
    if len({sample.source for sample in result.samples}) > 1:
        shown += ["sample"]
    if any(sample.box for sample in result.samples):
        shown += ["query_page", "query_box"]
    rows.write([hit_row(query, hit) for hit in result], [*shown, "path"], query if titled else "")
