"""Draws the ROC and precision-recall curves of some evaluations side by side."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from sigindex.errors import UsageError
from sigindex.evaluation.measures import Evaluation
from sigindex.export.files import require_room
from sigindex.text import printable

_SUFFIXES = (".png", ".svg", ".pdf")
# The colours repeat after ten curves; the dashes then tell them apart.
_COLOURS, _DASHES = 10, ("-", "--", ":", "-.")
# In points. Earlier curves are wider, so that they still show where a later one lies on top.
_THINNEST, _WIDER_BY = 1.2, 3.0
_PANELS = (
    ("roc", "ROC", "False positive rate", "True positive rate"),
    ("precision_recall", "Precision and recall", "Recall", "Precision"),
)


def require_plottable(file: Path, overwrite: bool) -> None:
    """Can be asked before the evaluation, which may take long."""
    if find_spec("matplotlib") is None:
        raise UsageError("Plots need the plots extra; add it with `pip install matplotlib`.")
    require_room(file, _SUFFIXES, overwrite)


def plot_curves(
    evaluations: Sequence[Evaluation], file: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a PNG, SVG or PDF, as the suffix says. The legend gives what differs between the setups."""
    require_plottable(Path(file), overwrite)
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.8 + 0.22 * len(evaluations)), layout="constrained")
    for axes, (field, title, across, up) in zip(figure.subplots(1, 2), _PANELS, strict=True):
        curves = [getattr(evaluation, field) for evaluation in evaluations]
        for number, curve in enumerate(curves):
            dashes = _DASHES[number // _COLOURS % len(_DASHES)]
            width = _THINNEST + _WIDER_BY * (1 - (number + 1) / len(curves))
            marker = "o" if len(curve) == 1 else ""
            axes.plot(*curve.T, color=f"C{number % _COLOURS}", ls=dashes, lw=width, marker=marker)
        if not any(map(len, curves)):
            axes.text(0.5, 0.5, "No curve: it needs both right and wrong cases", ha="center")
        axes.set(title=title, xlabel=across, ylabel=up, xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        axes.grid(alpha=0.3)
    legend = figure.legend(axes.lines, _labels(evaluations), loc="outside lower center", frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)  # A model's path may hold dollar signs.
    figure.savefig(file, dpi=150)


def _labels(evaluations: Sequence[Evaluation]) -> list[str]:
    setups = [evaluation.setup for evaluation in evaluations]
    differing = {key for setup in setups for key in setup if any(o.get(key) != setup[key] for o in setups)}
    return [
        printable(", ".join(f"{key} {value}" for key, value in setup.items() if key in (differing or setup)))
        for setup in setups
    ]
