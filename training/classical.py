"""Fits the codebooks and SVMs that ship with the papers' plugins, and prints their match thresholds.

    python -m training.classical DATASETS [PLUGIN...]

DATASETS holds `tobacco800/train` and the `crops-*/train` folders, each with its `labels.csv`.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from sigindex.contracts import Encoder, Grey, Label, Page, Query, Reranker, Shortlist, Vectors
from sigindex.metrics import METRICS
from sigindex_plugins.common.boxes import cut
from sigindex_plugins.detectors.bovw_svm import BovwSvm
from sigindex_plugins.detectors.gradient_svm import GradientSvm
from sigindex_plugins.detectors.word_svm import WordSvm
from sigindex_plugins.encoders.bovw import Bovw
from sigindex_plugins.encoders.gradient import Gradient
from sigindex_plugins.encoders.sift_spm import SiftSpm
from sigindex_plugins.rerankers.dtw import Dtw
from sigindex_plugins.rerankers.none import KeepOrder
from sigindex_plugins.weights import FOLDER
from training.corpus import CROP_SETS, labelled_pages

DETECTORS = {"bovw-svm": BovwSvm, "gradient-svm": GradientSvm, "word-svm": WordSvm}
ENCODERS = {"bovw": Bovw, "sift-spm": SiftSpm}
# Of each set of cut-outs: with Tobacco-800's signatures, about as many as a codebook is fitted on.
CROPS_PER_SET = 250
# A match should be right this often, among the pairs of Tobacco-800's training signatures.
MATCH_PRECISION = 0.95


@dataclass(frozen=True)
class Folders:
    """The first `limit` pages of each labelled folder, read anew on each pass."""

    folders: Sequence[Path]
    limit: int | None = None

    def __iter__(self) -> Iterator[tuple[Page, Sequence[Label]]]:
        for folder in self.folders:
            for _, grey, labels in islice(labelled_pages(folder), self.limit):
                yield Page(grey), labels


def codebook_pages(datasets: Path) -> Iterator[tuple[Page, Sequence[Label]]]:
    yield from Folders([datasets / "tobacco800" / "train"])
    yield from Folders([datasets / name / "train" for name in CROP_SETS], CROPS_PER_SET)


def named_signatures(folder: Path) -> tuple[list[Grey], np.ndarray]:
    """The true boxes of known signers, cut out, and their names."""
    found = [
        (cut(page.grey, label.box).copy(), label.identity)
        for page, labels in Folders([folder])
        for label in labels
        if label.kind == "signature" and label.identity
    ]
    return [crop for crop, _ in found], np.array([name for _, name in found])


def pair_scores(crops: Sequence[Grey], encoder: Encoder, reranker: Reranker, metric: str = "") -> Vectors:
    """Row n scores every crop with crop n as the query."""
    vectors = encoder.encode(crops)
    described = reranker.describe(crops) if hasattr(reranker, "describe") else None
    rows = []
    for place, (crop, vector) in enumerate(zip(crops, vectors, strict=True)):
        first = METRICS[metric or encoder.metric].scores(vector, vectors)
        query = Query(crop, vector, None if described is None else described[place])
        rows.append(reranker.rerank(query, Shortlist("", crops, vectors, first, described)))
    return np.array(rows)


def match_threshold(scores: Vectors, names: np.ndarray) -> float:
    """The lowest score from which pairs are of one signer with MATCH_PRECISION."""
    pairs = np.triu_indices(len(names), 1)
    order = np.argsort(-scores[pairs])
    right = np.cumsum((names[:, None] == names)[pairs][order])
    return float(scores[pairs][order][right >= MATCH_PRECISION * np.arange(1, len(right) + 1)].min())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("datasets", type=Path)
    parser.add_argument("plugins", nargs="*", default=[*DETECTORS, *ENCODERS], help="default: all")
    arguments = parser.parse_args()
    tobacco = arguments.datasets / "tobacco800" / "train"
    for name in arguments.plugins:
        if name in DETECTORS:
            arrays = DETECTORS[name]().fit(Folders([tobacco]))
        elif name in ENCODERS:
            arrays = ENCODERS[name]().fit(codebook_pages(arguments.datasets))
        else:
            parser.error(f"choose from {', '.join([*DETECTORS, *ENCODERS])}")
        np.savez_compressed(FOLDER / f"{name}.npz", **arrays)
        print(f"Fitted {name}.", flush=True)
    if "bovw" in arguments.plugins:
        crops, names = named_signatures(tobacco)
        for encoder in Bovw(), Gradient():
            for reranker in KeepOrder(), Dtw():
                threshold = match_threshold(pair_scores(crops, encoder, reranker), names)
                print(
                    f"Match threshold of {type(encoder).__name__}, {type(reranker).__name__}: {threshold:.3f}"
                )


if __name__ == "__main__":
    main()
