"""Arguments, pipes, text files, and a damaged scan."""

import io
import json
import os
import subprocess
from pathlib import Path

import pypdf
import pytest
from PIL import Image

from tests.reading.containers import zipped
from tests.toys import pages


def test_only_paths_that_do_not_exist_as_typed_are_expanded(program, tmp_path, query, monkeypatch):
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "home"))
    for folder in "scans[1]", "scans1", "$USERPROFILE", "home/more", "data":
        pages.save(tmp_path / folder / "a.png", pages.page(1))
    program.build_with_toys("scans*", "$USERPROFILE", r"~\more")
    program("remove", "scans[1]")
    folders = {Path(row["path"]).parent.name for row in program.rows("documents")}
    assert folders == {"scans1", "$USERPROFILE", "more"}
    program("enroll", "data*", query(1))
    assert [row["name"] for row in program.rows("signers")] == ["data*"]


def test_a_new_file_may_start_with_a_tilde(program, index, tmp_path, monkeypatch):
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "users" / os.environ["USERNAME"]))
    program("search", "--like", 2, "--index", index.path, "--report", "~draft.html")
    assert (tmp_path / "~draft.html").exists()


def test_a_quoted_folder_may_end_in_a_backslash(program, tmp_path):
    pages.save(tmp_path / "My Scans/a.png", pages.page(1))
    line = rf'"{program.path}" audit --detector blobs --format csv ".\My Scans\"'
    assert b"a.png" in subprocess.run(line, cwd=tmp_path, capture_output=True, check=True).stdout


@pytest.mark.parametrize("format", ["table", "csv"])
def test_a_pipe_gets_utf8(program, index, format):
    index.enroll("Ωmega 张 Müller", 2)
    out, _ = program("signers", "--index", index.path, "--format", format)
    assert "Ωmega 张 Müller" in out
    assert len(out.splitlines()) == 2


def test_a_closed_pipe_costs_neither_an_error_nor_the_report(program, index, tmp_path):
    with program.start("search", "--like", 2, "--index", index.path, "--report", "r.html") as search:
        search.stdout.close()
        said = search.stderr.read()
    assert search.returncode == 0, said
    assert "b.png" in (tmp_path / "r.html").read_text("utf-8")


def test_a_password_file_may_be_utf16(program, tmp_path):
    locked = pypdf.PdfWriter(io.BytesIO(pages.save(tmp_path / "a.pdf", pages.page(1)).read_bytes()))
    locked.encrypt("pässword", algorithm="RC4-128")
    locked.write(tmp_path / "a.pdf")
    (tmp_path / "password.txt").write_text("pässword\n", "utf-16")
    assert "password" in program("audit", "a.pdf", "--detector", "blobs", status=3)[1]
    rows = program.rows("audit", "a.pdf", "--detector", "blobs", "--password-file", "password.txt")
    assert [row["status"] for row in rows] == ["signed"]


def test_crops_are_written_for_members_whose_names_no_file_may_have(program, tmp_path):
    png = pages.save(tmp_path / "a.png", pages.page(1)).read_bytes()
    (tmp_path / "post.zip").write_bytes(zipped(("Re: lease.png", png), ('"signed?".png', png)))
    program("detect", "post.zip", "--detector", "blobs", "--crops", "crops")
    written = list((tmp_path / "crops").iterdir())
    assert [(path.suffix, ":" in path.name) for path in written] == [(".png", False)] * 2


def test_a_page_with_damaged_group4_data_is_not_called_unsigned(program, tmp_path):
    page = Image.fromarray(pages.page(1)).convert("1")
    page.save(tmp_path / "whole.tif", compression="group4", strip_size=1 << 20)
    data = bytearray((tmp_path / "whole.tif").read_bytes())
    data[2000:2002] = b"\x55\x02"
    (tmp_path / "damaged.tif").write_bytes(data)
    out, said = program(
        "audit", "whole.tif", "damaged.tif", "--detector", "blobs", "--format", "jsonl", status=3
    )
    assert [json.loads(line)["status"] for line in out.splitlines()] == ["unreadable", "signed"]
    assert "corrupt" in out and "Fax4Decode" not in said
