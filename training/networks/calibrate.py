"""Fits the detector's chances and the match thresholds, on the held-back part of `train`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression

from sigindex.contracts import Box, Encoder, Grey, Query, Reranker, Shortlist
from sigindex.defaults import CANDIDATES
from sigindex_plugins.common.boxes import cut, overlap
from sigindex_plugins.detectors.net import KINDS, NetDetector, look
from sigindex_plugins.encoders.logo import LogoEncoder
from sigindex_plugins.encoders.net import NetEncoder
from sigindex_plugins.networks.calibration import FILE, Calibration, in_letterhead, log_odds
from sigindex_plugins.rerankers.neighbours import Neighbours

from .. import corpus
from ..synthesis.pages import HELD_BACK_PAGES, TrainingPage, as_seen, invented_pages
from .prepare import full_bank

FRESH_PAGES, FRESH_SEED = 200, 1_000_000  # The held-back real pages are too few, and nearly all letters.
FALSE_MATCHES = 1 / 2000  # The share of strangers' signatures, or of other logos, that may pass as a match.
MATCH_SETS = ("tobacco800", "crops-cedar", "crops-dutch", "crops-nfi")


def _unseen_pages(datasets: Path, work: Path) -> Iterator[TrainingPage]:
    for name in corpus.PAGE_SETS:
        for path, grey, labels in corpus.labelled_pages(datasets / name / "train"):
            if corpus.held_back(path.name, HELD_BACK_PAGES):
                yield as_seen(name, grey, labels)
    yield from invented_pages(full_bank(work), FRESH_PAGES, FRESH_SEED)


def detector_scaling(datasets: Path, work: Path) -> dict[str, list[float]]:
    outcomes: dict[str, list[tuple[float, float, bool]]] = {kind: [] for kind in KINDS}
    for page in _unseen_pages(datasets, work):
        for kind, corners, strength in look(page.ink)[0]:
            if kind == "signature" or page.source != "permits":
                box = Box(*corners[:2], *corners[2:] - corners[:2])
                right = any(label.kind == kind and overlap(box, label.box) >= 0.5 for label in page.labels)
                down = (corners[1] + corners[3]) / 2 / len(page.ink)
                outcomes[kind].append((log_odds(strength), in_letterhead(down), right))
    scaling = {}
    for kind, rows in outcomes.items():
        table = np.array(rows)
        fitted = LogisticRegression(C=10).fit(table[:, :2], table[:, 2])
        scaling[kind] = [round(float(weight), 3) for weight in (*fitted.coef_[0], *fitted.intercept_)]
    return scaling


def _named_crops(folder: Path, kind: str) -> tuple[list[Grey], NDArray[np.str_]]:
    detector = NetDetector()
    named = [
        (detector.clean(cut(grey, label.box), kind), label.identity)
        for _, grey, labels in corpus.labelled_pages(folder)
        for label in labels
        if label.kind == kind and label.identity
    ]
    return [crop for crop, _ in named], np.array([name for _, name in named])


def _stranger_scores(
    crops: list[Grey],
    names: NDArray[np.str_],
    asking: NDArray[np.bool_],
    encoder: Encoder,
    reranker: Reranker | None,
) -> list[float]:
    """The scores of the wrong regions, when each of `asking` is searched for among all the others."""
    vectors, wrong = encoder.encode(crops), []
    for query in np.flatnonzero(asking):
        scores = vectors @ vectors[query]
        order = np.argsort(-scores)
        order = order[order != query]
        if reranker:
            top = order[:CANDIDATES]
            shortlist = Shortlist("net", [crops[n] for n in top], vectors[top], scores[top])
            scores[top] = reranker.rerank(Query(crops[query], vectors[query]), shortlist)
        wrong += scores[order][names[order] != names[query]].tolist()
    return wrong


def _threshold(wrong: list[float]) -> float:
    return float(np.quantile(wrong, 1 - FALSE_MATCHES))


def match_thresholds(datasets: Path) -> dict[str, float]:
    """For signatures the median over the data sets, so that one odd pair of writers does not decide."""
    found: dict[str, list[float]] = {"net": [], "neighbours": []}
    for name in MATCH_SETS:
        crops, names = _named_crops(datasets / name / "train", "signature")
        unseen = np.array([corpus.held_back(str(writer)) for writer in names])
        for plugin, reranker in (("net", None), ("neighbours", Neighbours())):
            found[plugin].append(_threshold(_stranger_scores(crops, names, unseen, NetEncoder(), reranker)))
    crops, names = _named_crops(datasets / "tobacco800" / "train", "logo")
    found["logo"] = [_threshold(_stranger_scores(crops, names, names != "", LogoEncoder(), None))]
    return {plugin: round(float(np.median(values)), 3) for plugin, values in found.items()}


def calibrate(datasets: Path, work: Path) -> None:
    fitted = Calibration(detector_scaling(datasets, work), match_thresholds(datasets))
    FILE.write_text(json.dumps(asdict(fitted), indent=2) + "\n", encoding="utf-8")
