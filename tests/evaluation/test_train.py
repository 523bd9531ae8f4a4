import shutil
from pathlib import Path

import numpy as np
import pytest

import sigindex
from sigindex.errors import UsageError
from sigindex.plugin_host.checked import CheckedEncoder
from tests.end_to_end.sample import overlap

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def letters(tmp_path):
    """Eight letters of the sample archive, with their labels."""
    header, *rows = (DATA / "labels.csv").read_text().splitlines()
    rows = [row for row in rows if row.split(",")[0] <= "archive/letters/letter-08.tif" and "letters" in row]
    shutil.copytree(DATA / "archive/letters", tmp_path / "own/archive/letters")
    (tmp_path / "own/labels.csv").write_text("\n".join([header, *rows]))
    return tmp_path / "own"


def test_a_trained_detector_builds_an_index(cli, letters, tmp_path):
    done = cli("train", letters, "--detector", "gradient-svm:kernel=linear", "--output", "own.npz")
    assert (done.status, done.out) == (0, f"gradient-svm:kernel=linear,model={tmp_path / 'own.npz'}\n")
    with sigindex.Index(tmp_path / "index") as index:
        index.build(
            letters / "archive/letters/letter-01.tif", detector=done.out.strip(), encoders="hog", jobs=1
        )
        (hit,) = index.search(DATA / "queries/signer-a.png")
    first = next(row for row in (letters / "labels.csv").read_text().splitlines() if "signature" in row)
    assert overlap(hit.box, [int(cell) for cell in first.split(",")[3:7]]) > 0.7


def test_a_trained_encoder_is_plain_arrays_with_the_settings_asked_for(letters, tmp_path):
    spec = sigindex.train(letters, tmp_path / "own.npz", encoder="sift-spm:words=16,dimensions=0")
    with np.load(tmp_path / "own.npz", allow_pickle=False) as model:
        assert {model[name].dtype.kind for name in model} <= set("fiuU")
    cells = 1 + 4 + 16
    assert CheckedEncoder(spec).encode([np.eye(60, dtype=np.uint8) * 255]).shape == (1, 16 * cells)


@pytest.mark.parametrize(
    ("output", "plugins", "advice"),
    [
        ("new.npz", {}, "either --detector or --encoder"),
        ("new.npz", {"detector": "whole"}, "choose from bovw-svm, gradient-svm, word-svm"),
        ("new.npz", {"encoder": "bovw:model=old.npz"}, "leave out model="),
        ("old.npz", {"encoder": "bovw"}, "--overwrite"),
        ("scan.tif", {"encoder": "bovw", "overwrite": True}, r"ends in \.npz"),
        ("missing/new.npz", {"encoder": "bovw"}, "no folder that can be written"),
    ],
)
def test_a_slip_is_refused_before_any_work_and_harms_no_file(tmp_path, output, plugins, advice):
    for name in "old.npz", "scan.tif":
        (tmp_path / name).write_text("kept")
    with pytest.raises(UsageError, match=advice):
        sigindex.train(DATA, tmp_path / output, **plugins)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept", "kept"]
