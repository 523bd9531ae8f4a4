"""Tobacco retrieval on an index that may hold any number of strangers besides."""

from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from PIL import Image

from sigindex import Index
from sigindex.evaluation.labelled.labels import read_labels

# Pages ranked for each query: more than Tobacco's own. A signer's page further down counts as missed.
TOP = 1000


class Case(NamedTuple):
    """A cut-out, the other pages of its signer, and the pages that count neither way."""

    query: Path
    signer: str
    right: set[Path]
    ignored: set[Path]


class Accuracy(NamedTuple):
    mean_average_precision: float
    top1: float
    match_precision: float
    match_recall: float
    false_matches_a_query: float


def cases(tobacco: Path, scratch: Path) -> list[Case]:
    """Each signature of `dev` whose signer is on another page, cut out with its print."""
    pages = read_labels([tobacco / "dev", tobacco / "train"])
    carrying: dict[str | None, set[Path]] = defaultdict(set)
    for page in pages:
        for label in page.of_kind("signature"):
            carrying[label.identity].add(page.path)
    made: list[Case] = []
    for page in read_labels(tobacco / "dev"):
        for label in page.of_kind("signature"):
            if label.identity and (right := carrying[label.identity] - {page.path}):
                x, y, width, height = label.box
                query = scratch / f"query-{len(made)}.png"
                with Image.open(page.path) as image:
                    right_edge, bottom = min(x + width, image.width), min(y + height, image.height)
                    image.crop((max(x, 0), max(y, 0), right_edge, bottom)).save(query)
                made.append(Case(query, label.identity, right, carrying[None] - right | {page.path}))
    return made


def accuracy(index: Index, asked: list[Case]) -> Accuracy:
    averages, firsts, flagged, correct = [], [], 0, 0
    for case in asked:
        hits = [hit for hit in index.search(case.query, top=TOP) if hit.path not in case.ignored]
        ranks = [rank for rank, hit in enumerate(hits, 1) if hit.path in case.right]
        averages.append(sum(found / rank for found, rank in enumerate(ranks, 1)) / len(case.right))
        firsts.append(ranks[:1] == [1])
        flagged += sum(bool(hit.match) for hit in hits)
        correct += sum(bool(hit.match) and hit.path in case.right for hit in hits)
    wanted = sum(len(case.right) for case in asked)
    precision = correct / flagged if flagged else float("nan")
    return Accuracy(
        fmean(averages), fmean(firsts), precision, correct / wanted, (flagged - correct) / len(asked)
    )
