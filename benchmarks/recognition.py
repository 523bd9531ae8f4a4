"""How often `identify` is right, by each method, on the `dev` writers of two sets of cut-out signatures.

    python -m benchmarks.recognition DATASETS

DATASETS holds `crops-hindi/dev` and `crops-cedar/dev`, each with its `labels.csv`. The columns are the
accuracy of 6-fold cross-validation; and, from 3 samples with half the signers not enrolled, the share of
right answers, of enrolled signers' signatures that are named, and of strangers' that are "unknown".
"""

import argparse
from pathlib import Path
from typing import Any

from sigindex import evaluate_recognition

SETS = ("crops-hindi", "crops-cedar")
SAMPLES = 3
# Both methods on both encoders, cleaned as in a default index; then the paper's system with no network.
SETUPS: tuple[dict[str, Any], ...] = (
    {"methods": ["nearest", "svm"], "encoders": ["net", "sift-spm"]},
    {"methods": "svm", "detectors": "whole"},
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("datasets", type=Path)
    parser.add_argument("--jobs", type=int, help="default: one a core")
    arguments = parser.parse_args()
    print("| Set | Method | Encoder | Cleaned by | 6-fold | 3 samples | Named | Refused |")
    print("|---" * 8 + "|")
    for name in SETS:
        folder = arguments.datasets / name / "dev"
        for setup in SETUPS:
            folds = evaluate_recognition(folder, **setup, jobs=arguments.jobs)
            rounds = evaluate_recognition(folder, **setup, samples=SAMPLES, jobs=arguments.jobs)
            for closed, among_strangers in zip(folds, rounds, strict=True):
                plugins = [str(closed.setup[key]) for key in ("method", "encoder", "detector")]
                figures = [among_strangers.figures[key] for key in ("accuracy", "named", "refused")]
                cells = [name, *plugins, *(f"{x:.3f}" for x in (closed.figures["accuracy"], *figures))]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
