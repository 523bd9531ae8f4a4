"""`sigindex eval detection`, `retrieval` and `recognition`"""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sigindex
from sigindex import defaults
from sigindex.cli import options
from sigindex.cli.identify import METHODS
from sigindex.cli.output import Format, printing, progress_bar
from sigindex.cli.train import Folders, Overwrite

if TYPE_CHECKING:
    from sigindex import Evaluation

app = typer.Typer(
    help="Score plugins on labelled folders. Repeat an option to compare its values in one table.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


def _repeatable(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{help} Repeatable.")


Names = list[str] | None
Detectors = Annotated[Names, _repeatable("--detector", options.SPEC, f"Default: {defaults.DETECTOR}.")]
Encoders = Annotated[Names, _repeatable("--encoder", options.SPEC, "Default: that of a new index.")]
Noise = Annotated[
    list[float] | None, _repeatable("--noise", "VARIANCE", "Add Gaussian noise, on tones from 0 to 1.")
]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Draw ROC and precision-recall curves as PNG, SVG or PDF."),
]
Lender = Annotated[
    Path | None,
    typer.Option("--index", metavar="DIR", help="An index whose signers a detector takes as samples."),
]


@app.command()
def detection(
    folders: Folders,
    detector: Detectors = None,
    kind: options.KindOption = None,
    iou: Annotated[
        float, typer.Option("--iou", metavar="SHARE", help="The overlap from which a region is found.")
    ] = defaults.IOU,
    noise: Noise = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    index: Lender = None,
    format: options.FormatOption = Format.table,
    jobs: options.JobsOption = None,
    timeout: options.TimeoutOption = defaults.TIMEOUT,
    max_pixels: options.MaxPixelsOption = None,
    max_pages: options.MaxPagesOption = None,
    password_file: options.PasswordFileOption = None,
) -> None:
    """How well detectors find the labelled regions, and tell signed pages from unsigned."""
    reading = options.read_options(max_pixels, max_pages, password_file)
    evaluate = partial(sigindex.evaluate_detection, folders, iou=iou, index=index, reading=reading)
    _report(evaluate, detector, kind, noise, jobs, timeout, format, plot, overwrite)


@app.command()
def retrieval(
    folders: Folders,
    also: Annotated[
        Names, _repeatable("--also", "FOLDER", "More pages to search; they give no queries.")
    ] = None,
    detector: Detectors = None,
    encoder: Encoders = None,
    rerank: Annotated[Names, _repeatable("--rerank", options.SPEC, "Default: the encoder's.")] = None,
    metric: Annotated[Names, _repeatable("--metric", "NAME", "Default: the encoder's.")] = None,
    kind: options.KindOption = None,
    at: Annotated[
        list[int] | None,
        _repeatable("--at", "K", f"Give precision and recall of the first K hits. Default: {defaults.TOP}."),
    ] = None,
    candidates: Annotated[
        int, typer.Option("--candidates", metavar="K", help="Regions that go to the re-ranker.")
    ] = defaults.CANDIDATES,
    noise: Noise = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    index: Lender = None,
    format: options.FormatOption = Format.table,
    jobs: options.JobsOption = None,
    timeout: options.TimeoutOption = defaults.TIMEOUT,
    max_pixels: options.MaxPixelsOption = None,
    max_pages: options.MaxPagesOption = None,
    password_file: options.PasswordFileOption = None,
) -> None:
    """How well a search by each named region finds the other pages that carry its identity."""
    evaluate = partial(
        sigindex.evaluate_retrieval,
        folders,
        also=also or (),
        encoders=encoder or (),
        rerankers=rerank or (),
        metrics=metric or (),
        at=at or defaults.TOP,
        candidates=candidates,
        index=index,
        reading=options.read_options(max_pixels, max_pages, password_file),
    )
    _report(evaluate, detector, kind, noise, jobs, timeout, format, plot, overwrite)


@app.command()
def recognition(
    folders: Folders,
    method: Annotated[
        Names, _repeatable("--method", "NAME", f"{METHODS}. Default: {defaults.METHOD}.")
    ] = None,
    encoder: Annotated[Names, _repeatable("--encoder", options.SPEC, "Default: as for identify.")] = None,
    detector: Annotated[
        Names, _repeatable("--detector", options.SPEC, f"It only cleans. Default: {defaults.DETECTOR}.")
    ] = None,
    kind: options.KindOption = None,
    folds: Annotated[int, typer.Option("--folds", metavar="N", help="Folds, or rounds.")] = defaults.FOLDS,
    samples: Annotated[
        int | None,
        typer.Option(
            "--samples", metavar="N", help="Enrol N samples of half the signers; the rest are strangers."
        ),
    ] = None,
    noise: Noise = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    format: options.FormatOption = Format.table,
    jobs: options.JobsOption = None,
    timeout: options.TimeoutOption = defaults.TIMEOUT,
    max_pixels: options.MaxPixelsOption = None,
    max_pages: options.MaxPagesOption = None,
    password_file: options.PasswordFileOption = None,
) -> None:
    """How well identify names the labelled regions, by cross-validation."""
    evaluate = partial(
        sigindex.evaluate_recognition,
        folders,
        methods=method or (),
        encoders=encoder or (),
        folds=folds,
        samples=samples,
        reading=options.read_options(max_pixels, max_pages, password_file),
    )
    _report(evaluate, detector, kind, noise, jobs, timeout, format, plot, overwrite)


def _report(
    evaluate: Callable[..., list["Evaluation"]],
    detectors: Names,
    kind: str | None,
    noise: list[float] | None,
    jobs: int | None,
    timeout: float,
    format: Format,
    plot: Path | None,
    overwrite: bool,
) -> None:
    from sigindex.evaluation.plots import plot_curves, require_plottable

    if plot:
        require_plottable(plot, overwrite)
    with progress_bar() as progress, redirect_stdout(sys.stderr):
        results = evaluate(
            detectors=detectors or (),
            kind=kind or defaults.KIND,
            noise=noise or (),
            jobs=jobs,
            timeout=timeout,
            progress=progress,
        )
    made: list[dict[str, Any]] = [
        {**each.setup, **{name: value and round(value, 6) for name, value in each.figures.items()}}
        for each in results
    ]
    columns = list(made[0])
    with printing(format, columns) as rows:
        if format is Format.table:  # Three decimals are too few for a small variance.
            made = [{**row, "noise": f"{row['noise']:g}"} for row in made]
        rows.write(made, [column for column in columns if noise or column != "noise"])
    if plot:
        plot_curves(results, plot, overwrite=overwrite)
