"""python -m training.judging DATASETS [--work FOLDER]

Run it after every change to the detector, the encoders, the re-ranker `neighbours` or the reading of names.
"""

import argparse
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from sqlite3 import Connection

import numpy as np

from sigindex.contracts import Vectors, Weighing
from sigindex.searching.judging.clues import Surroundings
from sigindex.searching.method import Method
from sigindex_plugins.networks.judging import FILE

from .. import corpus
from . import archives, growth, model, trials
from .archives import Found, Labelled
from .hearing import hear, strangers_scores
from .trials import Trial

RERANKERS = {"net": ("none", "neighbours"), "logo": ("none",)}
PLAIN_FALSE = 1 / 2000  # The share of strangers' signatures, or of other logos, that pass a plain threshold.
NAMED_FALSE = 1 / 300  # The share that are like enough to be a match, were they above the signer's name.
# What the right rows of each set weigh together. Pages matter most, and there are several sets of cut-outs.
SHARES = {"pages": 600.0, "cut-outs": 100.0}


@dataclass(frozen=True)
class Sitting:
    """An open archive with some of its trials."""

    sort: str
    db: Connection
    method: Method
    found: Mapping[int, Found]
    trials: Sequence[Trial]


@contextmanager
def sittings(
    mixed: Labelled, cut_outs: Sequence[Labelled], encoder: str, reranker: str
) -> Iterator[dict[str, Sitting]]:
    with ExitStack() as stack:
        db, method = stack.enter_context(mixed.opened(encoder, reranker))
        found = mixed.regions(db, method.encoding.kind)
        held = {"pages": Sitting("pages", db, method, found, list(trials.on_pages(mixed, db, method, found)))}
        if method.encoding.kind == "signature":
            named = list(trials.by_printed_name(mixed, db, method, found))
            held["letters"] = Sitting("letters", db, method, found, named)
            for archive in cut_outs:
                db, method = stack.enter_context(archive.opened(encoder, reranker))
                found = archive.regions(db, "signature")
                held[archive.name] = Sitting(
                    "cut-outs", db, method, found, list(trials.among_cut_outs(db, method, found))
                )
        yield held


def plain_threshold(held: Mapping[str, Sitting]) -> float:
    """The median over the sets, so that one odd pair of writers does not decide."""
    scores = (
        np.concatenate([strangers_scores(s.db, s.method, t, True) for t in s.trials]) for s in held.values()
    )
    return round(float(np.median([np.quantile(each, 1 - PLAIN_FALSE) for each in scores])), 3)


def usual_crowd(pages: Sitting, plain: float) -> float:
    cohort = pages.method.cohorts.current(pages.db, plain)
    queries = np.array([trial.example.vector for trial in pages.trials])
    return float(Surroundings(pages.method.metric, plain, cohort, []).crowd(queries, 0).mean())


def least_shape(pages: Sitting) -> float:
    signatures = {region for region, each in pages.found.items() if each.identity}
    asked = (replace(trial, wrong=signatures & set(trial.wrong)) for trial in pages.trials)
    scores = np.concatenate([strangers_scores(pages.db, pages.method, trial, False) for trial in asked])
    return float(np.quantile(scores, 1 - NAMED_FALSE))


def weighing_of(held: Mapping[str, Sitting], thresholds: Mapping[str, float], reranker: str) -> Weighing:
    pages = held["pages"]
    start = Weighing(thresholds[reranker], usual_crowd(pages, thresholds["none"]))
    if pages.method.encoding.kind == "signature":
        start = replace(start, least_shape=least_shape(pages))
    fair = [
        each.detected for each in pages.found.values() if each.on_label and corpus.page_held_back(each.path)
    ]
    present, absent = {}, {}
    for name, sitting in held.items():
        db, method = sitting.db, sitting.method
        encoder = method.encoding.encoder
        encoder.threshold, encoder.weighings = thresholds["none"], {reranker: start}
        present[name] = [
            h
            for t in sitting.trials
            if t.right
            for h in hear(db, method, t, fair if sitting is pages else ())
        ]
        absent[name] = [
            h for t in sitting.trials for h in hear(db, method, replace(t.without_signer(), names=False))
        ]
    present.pop("letters", None)
    sets = {name: (SHARES[held[name].sort], heard + absent[name]) for name, heard in present.items()}
    weighing = model.fit(sets, start)
    if cut_outs := [heard for name, heard in present.items() if held[name].sort == "cut-outs"]:
        weighing = model.loosened(weighing, present["pages"], cut_outs)
    weighing = model.quietened(weighing, absent["pages"] + absent.get("letters", []))
    if pages.method.encoding.kind == "logo":
        weighing = model.tightened(weighing, present["pages"])
    for name, heard in present.items():
        print(f"  {name}: {model.figures(weighing, heard)}", flush=True)
    return weighing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("datasets", type=Path)
    parser.add_argument("--work", type=Path, default=Path("training-work"), help="Keeps the archives.")
    given = parser.parse_args()
    mixed = archives.mixed(given.datasets, given.work / "judging")
    cut_outs = list(archives.cut_outs(given.datasets, given.work / "judging"))
    fitted, strangers = {}, list[Vectors]()
    for encoder, rerankers in RERANKERS.items():
        thresholds, weighings = {}, {}
        for reranker in rerankers:
            print(f"{encoder}, {reranker}", flush=True)
            with sittings(mixed, cut_outs, encoder, reranker) as held:
                thresholds[reranker] = plain_threshold(held)
                weighing = weighing_of(held, thresholds, reranker)
                method, examples = held["pages"].method, [trial.example for trial in held["pages"].trials]
                if method.encoding.kind == "signature":
                    strangers = strangers or list(growth.nearest_strangers(method, examples))
                    weighing = growth.with_growth(weighing, method, examples, *strangers)
                else:  # There are no invented logos that are enough like real ones.
                    weighing = replace(weighing, growth=-growth.LEAST)
            weighings[reranker] = {name: round(value, 3) + 0 for name, value in asdict(weighing).items()}
            print(f"  plain {thresholds[reranker]}, {weighings[reranker]}", flush=True)
        fitted[encoder] = {"thresholds": thresholds, "weighings": weighings}
    FILE.write_text(json.dumps(fitted, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
