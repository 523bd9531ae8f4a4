"""`eval` agrees with an independent scorer that knows only the command line, on real scans."""

import csv
import json
import os
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import sigindex

SHARED = Path(__file__).parents[3] / "shared"
SCORER, TOBACCO = SHARED / "tools/score.py", SHARED / "datasets/tobacco800/dev"
# The classical plugins make enough mistakes here for every rule of the scoring to matter.
DETECTOR, ENCODER = "gradient-svm", "gradient"

pytestmark = pytest.mark.skipif(
    not (SCORER.exists() and TOBACCO.exists()), reason="needs the scorer and Tobacco-800 in ../shared"
)


@pytest.fixture(scope="module")
def subset(tmp_path_factory):
    """Three pages of each of three signers, one with an unknown signer and one with nothing."""
    with open(TOBACCO / "labels.csv", newline="") as table:
        rows = list(csv.DictReader(table))
    named = Counter(row["identity"] for row in rows if row["kind"] == "signature" and row["identity"])
    wanted = [("signature", name, 3) for name, _ in named.most_common(3)] + [
        ("signature", "", 1),
        ("", "", 1),
    ]
    files = set()
    for kind, name, count in wanted:
        files.update([row["file"] for row in rows if (row["kind"], row["identity"]) == (kind, name)][:count])
    folder = tmp_path_factory.mktemp("subset")
    (folder / "images").mkdir()
    for file in files:
        shutil.copy(TOBACCO / file, folder / file)
    with open(folder / "labels.csv", "w", newline="") as table:
        writer = csv.DictWriter(table, rows[0])
        writer.writeheader()
        writer.writerows(row for row in rows if row["file"] in files)
    return folder


def scored(*words):
    environment = os.environ | {"SIGINDEX": shlex.join([sys.executable, "-m", "sigindex"])}
    return json.loads(subprocess.check_output([sys.executable, SCORER, *words], env=environment))


def test_detection_agrees(subset):
    theirs = scored("detect", subset, f"--options=--detector {DETECTOR} --jobs 1")
    ours = sigindex.evaluate_detection(subset, detectors=DETECTOR, jobs=1)[0].figures
    ours["page_accuracy"] = ours["accuracy"]
    for name in "pages", "regions", "ap", "precision", "recall", "page_accuracy":
        assert ours[name] == pytest.approx(theirs[name], abs=0.001), name
    assert 0 < ours["ap"] < 1


def test_retrieval_agrees(subset):
    theirs = scored("retrieve", subset, f"--build=--detector {DETECTOR} --encoder {ENCODER} --jobs 1")
    ours = sigindex.evaluate_retrieval(subset, detectors=DETECTOR, encoders=ENCODER, jobs=1)[0].figures
    for name in "pages", "queries", "map", "top1", "match_precision", "match_recall":
        assert ours[name] == pytest.approx(theirs[name], abs=0.001), name
    assert 0 < ours["map"] < 1


def test_the_mixed_protocol_agrees(subset, tmp_path):
    for page in sorted((SHARED / "datasets/letters/train/images").iterdir())[:4]:
        shutil.copy(page, tmp_path)
    theirs = scored("retrieve", subset, "--outside", "--among", tmp_path, "--build=--jobs 1")
    ours = sigindex.evaluate_retrieval(subset, among=tmp_path, outside=True, jobs=1)[0].figures
    for name in "pages", "queries", "map", "top1", "match_precision", "match_recall", "lead_recall":
        assert ours[name] == pytest.approx(theirs[name], abs=0.001), name
