"""`sigindex identify`"""

from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sigindex import defaults
from sigindex.cli import options
from sigindex.cli.output import SOME_FAILED, Format, counted, printing, say, say_failures

if TYPE_CHECKING:
    from sigindex.recognition.identification import IdentifiedPage

COLUMNS = ("path", "page", "box", "signer", "match", "nearest", "score", "threshold", "dpi")
METHODS = "nearest (the most similar sample) or svm (one classifier for each signer)"


def identify(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Documents, cut-outs and folders.")],
    index: options.IndexOption = None,
    method: Annotated[str, typer.Option("--method", metavar="NAME", help=f"{METHODS}.")] = defaults.METHOD,
    encoder: Annotated[
        str | None,
        typer.Option(
            "--encoder",
            metavar=options.SPEC,
            help=f"What compares regions. Default: the index's; {defaults.SVM_ENCODER} for svm.",
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(
            "--threshold",
            metavar="S",
            help='A lower score is "unknown". Default: set by the encoder and the samples.',
        ),
    ] = None,
    kind: options.KindOption = None,
    detector: Annotated[
        str | None,
        typer.Option(
            "--detector", metavar=options.SPEC, help="What finds the regions. Default: the index's."
        ),
    ] = None,
    min_score: options.MinScoreOption = None,
    format: options.FormatOption = Format.table,
    jobs: options.JobsOption = None,
    timeout: options.TimeoutOption = defaults.TIMEOUT,
    max_pixels: options.MaxPixelsOption = None,
    max_pages: options.MaxPagesOption = None,
    password_file: options.PasswordFileOption = None,
) -> None:
    """Name the enrolled signer of each signature, or say "unknown". A look-alike is no proof."""
    from sigindex.results import Failure

    reading, kind = options.read_options(max_pixels, max_pages, password_file), kind or defaults.KIND
    table: list[dict[str, Any]] = []
    failures = []
    count: Counter[str] = Counter()
    with options.open_index(index) as opened, printing(format, COLUMNS) as rows:
        for page in opened.identify(
            paths,
            method=method,
            encoder=encoder,
            threshold=threshold,
            kind=kind,
            detector=detector,
            min_score=min_score,
            jobs=jobs,
            reading=reading,
            timeout=timeout,
        ):
            if not page.supported:
                count["other"] += 1
            elif page.error:
                failures.append(Failure(page.path, page.page, page.error))
            else:
                count.update(["page", *("named" if each.signer else "unknown" for each in page.signatures)])
            if format is Format.table:
                table += [{**row, "signer": row["signer"] or "unknown"} for row in _rows(page)]
            else:
                rows.write(_rows(page))
        rows.write(table, ["signer", "score", "nearest", "page", "box", "path"])
    say_failures(failures)
    others = f", {counted(count['other'], 'file')} of other kinds not searched" if count["other"] else ""
    say(
        f"{counted(count['page'], 'page')} read, {counted(count['named'], kind)} named, "
        f"{count['unknown']:,} unknown{others}, {counted(len({each.path for each in failures}), 'failure')}."
    )
    if failures:
        raise typer.Exit(SOME_FAILED)


def _rows(page: "IdentifiedPage") -> list[dict[str, Any]]:
    return [
        {
            "path": str(page.path),
            "page": page.page,
            "box": each.box,
            "signer": each.signer,
            "match": each.signer is not None,
            "nearest": each.nearest,
            "score": round(each.score, 6),
            "threshold": round(each.threshold, 6),
            "dpi": page.dpi,
        }
        for each in page.signatures
    ]
