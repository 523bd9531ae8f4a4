"""Reruns the papers' own comparisons, and prints the tables of docs/papers.md.

    python -m benchmarks.papers DATASETS [TABLE...]

DATASETS holds the labelled `train` and `dev` folders of `tobacco800` and the `crops-*` sets.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from sklearn.metrics import average_precision_score

from sigindex.contracts import Grey
from sigindex.metrics import METRICS
from sigindex.plugin_host.registry import make
from sigindex_plugins.common.boxes import cut, overlap
from sigindex_plugins.papers.learning.svm import KERNELS, Svm, fit_svm
from training.classical import Folders, codebook_pages, named_signatures, pair_scores

Table: TypeAlias = Iterator[Sequence[object]]

RETRIEVAL_SETS = ("tobacco800", "crops-nfi")
SEGMENT_PAGES = 30
FEATURE_SETS = (
    "gradient",
    "hog",
    "sift",
    "ltp",
    "global",
    "gradient+global",
    "ltp+global",
    "gradient+ltp+global",
)
SAMPLES_A_SIGNER = 3


@cache
def signatures(folder: Path) -> tuple[list[Grey], np.ndarray]:
    return named_signatures(folder)


def mean_average_precision(folder: Path, encoder: str, reranker: str = "none", metric: str = "") -> float:
    """Each true box is a query against all the others."""
    crops, names = signatures(folder)
    scores = pair_scores(crops, make("encoder", encoder).plugin, make("reranker", reranker).plugin, metric)
    rankings = [(np.delete(names == names[n], n), np.delete(row, n)) for n, row in enumerate(scores)]
    return float(np.mean([average_precision_score(right, row) for right, row in rankings if right.any()]))


def layers(datasets: Path) -> Table:
    """Foreground, background and both, by three distances."""
    rerankers = "euclidean", "correlation", "dtw"
    yield "Set", "Encoder", *rerankers
    for name in RETRIEVAL_SETS:
        for encoder in "bovw-fg", "bovw-bg", "bovw":
            yield (
                name,
                encoder,
                *(mean_average_precision(datasets / name / "dev", encoder, r) for r in rerankers),
            )


def encoders(datasets: Path) -> Table:
    """Every encoder alone, and what reducing `bovw` costs."""
    yield "Encoder", *RETRIEVAL_SETS
    specs = {
        name: name for name in ("bovw", "bovw-fg", "bovw-bg", "sift-spm", "gradient", "hog", "ltp", "dwt")
    }
    specs["ltp:columns=1,rows=1"] = "ltp:columns=1,rows=1"
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "unreduced.npz")
        np.savez(model, **make("encoder", "bovw:dimensions=0").plugin.fit(codebook_pages(datasets)))
        specs["bovw:dimensions=0"] = f"bovw:dimensions=0,model={model}"
        for title, spec in specs.items():
            yield title, *(mean_average_precision(datasets / name / "dev", spec) for name in RETRIEVAL_SETS)


def wavelets(datasets: Path) -> Table:
    """One level against several, by seven metrics, on crops-nfi."""
    yield "Encoder", *METRICS
    paper = "dwt:levels={},wavelet=haar,columns=1,rows=1"
    for spec in paper.format(1), paper.format(2), "dwt:levels=1", "dwt":
        yield spec, *(mean_average_precision(datasets / "crops-nfi" / "dev", spec, metric=m) for m in METRICS)


def segments(datasets: Path) -> Table:
    """Each feature set by kernel: accuracy (sensitivity, specificity) on components, without their size."""
    pages = [list(Folders([datasets / "tobacco800" / split], SEGMENT_PAGES)) for split in ("train", "dev")]
    specs = [f"gradient-svm:features={features}" for features in FEATURE_SETS]
    specs += [f"gradient-svm:features={features},denoise=true" for features in ("gradient", "ltp")]
    examples: dict[tuple[str, bool], Any] = {}
    yield "Detector", *KERNELS
    for spec in *specs, "word-svm", "bovw-svm":
        name, _, detector = make("detector", spec)
        cutting = name, "denoise" in spec
        if cutting not in examples:
            examples[cutting] = [
                list(zip(*detector.component_examples(split), strict=True)) for split in pages
            ]
        (shapes, kinds), (test_shapes, test_kinds) = examples[cutting]
        describe = detector.describer(detector.fit_features(shapes))
        rows, test_rows = describe(shapes), describe(test_shapes)
        positive, truth = (np.array([kind == "signature" for kind in side]) for side in (kinds, test_kinds))
        rights = [(Svm(fit_svm(rows, positive, k)).probabilities(test_rows) >= 0.5) == truth for k in KERNELS]
        yield spec, *(f"{r.mean():.2f} ({r[truth].mean():.2f}, {r[~truth].mean():.2f})" for r in rights)


def samples(datasets: Path) -> Table:
    """`dwt-samples`, given each signer's first three signatures, on the pages that gave no sample."""
    enrolled: Counter[str | None] = Counter()
    crops, others = [], []
    for page, labels in Folders([datasets / "tobacco800" / "dev"]):
        signed = [label for label in labels if label.kind == "signature"]
        new = [label for label in signed if label.identity and enrolled[label.identity] < SAMPLES_A_SIGNER]
        enrolled.update(label.identity for label in new)
        crops += [cut(page.grey, label.box).copy() for label in new]
        if not new:
            others.append((page, [label.box for label in signed]))
    detector = make("detector", "dwt-samples").plugin
    detector.use_samples(crops)
    picks = [(detector.detect(page, detector.threshold), boxes) for page, boxes in others]
    right = [
        any(overlap(r.box, box) >= 0.5 for r in found for box in boxes) for found, boxes in picks if boxes
    ]
    unmarked = [not found for found, boxes in picks if not boxes]
    yield "Samples", "Signed pages", "Signature found", "Unsigned pages", "Left unmarked"
    yield len(crops), len(right), float(np.mean(right)), len(unmarked), float(np.mean(unmarked))


def markdown(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    for number, row in enumerate(rows):
        yield (
            "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row) + " |"
        )
        if number == 0:
            yield "|---" * len(row) + "|"


def main() -> None:
    tables = {table.__name__: table for table in (encoders, layers, wavelets, segments, samples)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("datasets", type=Path)
    parser.add_argument(
        "tables", nargs="*", default=list(tables), help=f"of {', '.join(tables)}; default: all"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"there is no table named {min(unknown)}")
    for name in arguments.tables:
        print(
            f"\n{tables[name].__doc__}\n", *markdown(tables[name](arguments.datasets)), sep="\n", flush=True
        )


if __name__ == "__main__":
    main()
