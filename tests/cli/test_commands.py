import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from tests.toys import pages

TOYS = ["--detector", "blobs", "--encoder", "grid", "--jobs", "1"]


def test_build_names_a_bad_file_sums_up_and_ends_with_3(cli, tmp_path, query):
    pages.save(tmp_path / "scans/a.png", pages.page(1))
    (tmp_path / "scans/empty.png").touch()
    (tmp_path / "scans/notes.txt").write_text("no scan")

    built = cli("build", "scans", *TOYS)

    assert (built.status, built.out) == (3, "")
    assert "empty.png: the file is empty" in built.err
    assert "3 files (1 of other kinds and not searched): 1 page read, 1 region found, 1 failure." in built.err
    assert "empty.png" in cli("info").out
    assert cli("info", "--format", "jsonl").rows[0]["failures"][0]["path"] == str(
        tmp_path / "scans/empty.png"
    )
    assert cli("search", query(1)).err.count("incomplete") == 1


def test_a_hit_has_the_agreed_fields_in_every_format(cli, index, archive, query):
    query(3)
    words = ["search", "signer3.png", "--index", index.path, "--top", 1, "--format"]
    (hit,) = cli(*words, "jsonl").rows
    box = [pages.LEFT, pages.FIRST_TOP, *pages.signature(3, 6).shape[::-1]]
    expected = {"query": "signer3.png", "rank": 1, "path": str(archive / "long.tif"), "page": 3}
    assert hit.items() >= (expected | {"region": 7, "kind": "signature", "box": box, "match": True}).items()
    assert json.loads(cli(*words, "json").out) == [hit]
    (row,) = csv.DictReader(io.StringIO(cli(*words, "csv").out))
    assert (list(row), float(row["score"]), row["match"]) == (list(hit), hit["score"], "true")
    assert str(archive / "long.tif") in cli(*words, "table").out


def test_one_bad_query_costs_only_itself(cli, index, archive, query, monkeypatch):
    monkeypatch.setenv("SIGINDEX_INDEX", str(index.path))
    found = cli("search", query(1), archive / "unsigned.png", query(9), "--top", 1, "--format", "jsonl")
    assert (found.status, [row["match"] for row in found.rows]) == (3, [True, False])
    assert "unsigned.png: no signature was found" in found.err
    assert "signer9.png: nothing matches" in found.err
    assert cli("search", archive / "unsigned.png").status == 1
    assert len(cli("search", query(1), query(2), "--together", "--format", "jsonl").rows) == 5


@pytest.mark.parametrize(
    ("words", "status", "advice"),
    [
        (["search", "q.png"], 1, "sigindex build"),
        (["detect", ".", "--index", "absent"], 1, "no index at"),
        (["audit", ".", "--index", "absent"], 1, "no index at"),
        (["enroll", "Signer A", "17"], 1, "no index at"),
        (["info", "--format", "csv"], 1, "no index at"),
        (["groups", "--format", "csv"], 1, "no index at"),
        (["build", "typo"], 2, "check the name"),
        (["build", ".", "--detector", "typo"], 2, "choose from"),
        (["search", "q.png", "--box", "1,2"], 2, "four whole numbers"),
        (["build", ".", "--password-file", "absent"], 1, "absent: No such file"),
    ],
)
def test_a_mistake_gets_one_sentence(cli, words, status, advice):
    outcome = cli(*words)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1)
    assert advice in outcome.err


def test_names_stay_text_in_the_terminal_and_in_csv(cli, index):
    name = "=1+1\x1b[2J[bold]" + os.fsdecode(b"\xff")
    enrolled = cli("enroll", name, 1, "--index", index.path)
    shown = r"=1+1\x1b[2J[bold]"
    assert shown in enrolled.err
    assert shown in cli("signers", "--index", index.path).out
    assert cli("signers", "list", "--index", index.path, "--format", "csv").out.count(f"\n'{shown}") == 1
    assert cli("signers", "--index", index.path, "--format", "jsonl", "list").rows[0]["samples"] == 1
    assert cli("signers", "--index", index.path, "rename", name, "Signer A").status == 0
    assert cli("search", "--signer", "Signer A", "--index", index.path, "--format", "jsonl").rows[0]["match"]
    assert cli("signers", "remove", "Signer A", "--index", index.path).status == 0
    assert index.signers() == []


def test_a_plugin_that_prints_does_not_spoil_the_results(cli, index, query):
    found = cli("search", query(3), "--index", index.path, "--encoder", "faulty", "--format", "json")
    assert json.loads(found.out)[0]["page"] == 3


def test_detect_lists_regions_and_writes_pictures_without_overwriting(cli, archive, tmp_path):
    (tmp_path / "crops").mkdir()
    (tmp_path / "crops/a-page1-logo1.png").write_text("someone's file")
    (tmp_path / "empty.png").touch()
    words = ["--detector", "blobs", "--crops", "crops", "--draw", "drawn", "--format", "jsonl", "--jobs", 1]

    found = cli("detect", archive / "a.png", "empty.png", *words)

    assert found.status == 3
    assert {row["kind"]: row["box"][:2] for row in found.rows} == {"logo": [40, 30], "signature": [300, 520]}
    assert (tmp_path / "crops/a-page1-logo1.png").read_text() == "someone's file"
    assert np.array_equal(Image.open(tmp_path / "crops/a-page1-logo1-2.png").convert("L"), pages.logo())
    assert Image.open(tmp_path / "drawn/a-page1.png").getpixel((300, 560)) == (220, 30, 30)
    assert not (tmp_path / "sigindex-index").exists()


def test_check_ends_with_1_until_the_index_is_mended(cli, index, archive):
    next(index.path.glob("faiss/*")).unlink()
    statuses = [cli("check", "--index", index.path, *flags).status for flags in ([], ["--repair"], [])]
    assert statuses == [1, 0, 0]
    assert "Forgot 1 file." in cli("remove", archive / "sub", "--index", index.path).err


def test_plugins_lists_settings_and_survives_a_broken_one(cli):
    rows = {(row["role"], row["name"]): row for row in cli("plugins", "--format", "jsonl").rows}
    assert rows["encoder", "grid"]["settings"]["cells"] == 6
    assert "cannot be loaded" in rows["encoder", "unloadable"]["error"]
    assert "centre=true" in cli("plugins").out
    assert cli("--version").out.startswith("sigindex 0")


def with_closed_pipe(*words, both=False):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "sigindex", *words]
    done = subprocess.run(command, stdout=writer, stderr=writer if both else subprocess.PIPE)
    os.close(writer)
    return done


def test_a_closed_pipe_is_no_error(index, query):
    done = with_closed_pipe("search", query(1), "--index", index.path)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_closed_pipe_does_not_cost_the_files_that_were_asked_for(index, query, tmp_path):
    report = with_closed_pipe("search", query(1), "--index", index.path, "--report", tmp_path / "hits.html")
    groups = with_closed_pipe("groups", "--index", index.path, "--crops", tmp_path / "typical", both=True)
    assert (report.returncode, groups.returncode) == (0, 0)
    assert "Search report" in (tmp_path / "hits.html").read_text("utf-8")
    assert (tmp_path / "typical/group1.png").is_file()


def test_csv_without_rows_still_has_its_header(cli, index):
    assert (
        cli("signers", "--index", index.path, "--format", "csv").out
        == "name,kind,samples,confirmed,rejected\n"
    )


def test_a_misspelt_kind_is_told_the_kinds_that_there_are(cli, index, query):
    for words in ["search", query(1)], ["groups"]:
        said = cli(*words, "--kind", "logos", "--index", index.path).err
        assert "holds no logos (its regions are of the kind logo or signature)" in said


def test_a_list_that_ends_on_a_match_says_that_there_may_be_more(cli, index, query):
    assert "raise --top" in cli("search", query(1), "--index", index.path, "--top", 2).err
    assert "raise --top" not in cli("search", query(1), "--index", index.path, "--top", 4).err
