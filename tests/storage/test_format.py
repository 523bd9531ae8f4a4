import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from sigindex import Index
from sigindex.errors import StorageError, UsageError
from sigindex.results import Signer
from sigindex.storage import schema

HERE = Path(__file__).parent
FROZEN = sorted(int(folder.name.removeprefix("format-")) for folder in HERE.glob("format-*"))
NOBODY = 65534


def sql(folder, statement):
    with closing(sqlite3.connect(folder / "index.sqlite")) as db, db:
        return db.execute(statement).fetchall()


def frozen(number, tmp_path):
    return shutil.copytree(HERE / f"format-{number}", tmp_path / "frozen")


@pytest.mark.parametrize("number", FROZEN)
def test_an_index_of_every_format_opens_and_answers(number, toys, tmp_path):
    with Index(frozen(number, tmp_path)) as index:
        info = index.info()
        assert (info.files, info.pages, info.regions) == (3, 6, {"signature": 8})
        assert [failure.path.name for failure in info.failures] == ["empty.png"]
        assert index.signers() == [Signer("Signer A", "signature", 1)]
        for encoder in info.encoders:
            hits = [(hit.path.name, hit.page) for hit in index.search(signer="Signer A", encoder=encoder)]
            assert hits[:2] == [("a.png", 1), ("copy of a.png", 1)]
        assert index.search(like=[1])[2].score == pytest.approx(0.786, abs=0.002)
        assert index.check() == []


def test_the_tables_do_not_change_without_a_new_format(index, tmp_path):
    tables = "SELECT name, sql FROM sqlite_schema WHERE tbl_name != '_sqlite_migrations' ORDER BY name"
    with Index(frozen(FROZEN[-1], tmp_path)) as latest:
        latest.info()
    assert sql(index.path, tables) == sql(latest.path, tables)


def test_an_older_index_is_migrated_when_it_is_opened(index, monkeypatch):
    monkeypatch.setattr(schema, "_STEPS", [*schema._STEPS, ("ALTER TABLE signers ADD COLUMN note",)])
    monkeypatch.setattr(schema, "FORMAT", schema.FORMAT + 1)
    assert index.info().pages == 7
    assert sql(index.path, "PRAGMA user_version") == [(schema.FORMAT,)]
    assert sql(index.path, "SELECT note FROM signers") == []


def test_a_newer_index_is_refused_and_left_untouched(index, archive):
    sql(index.path, "PRAGMA user_version = 99")
    before = {path: path.read_bytes() for path in index.path.rglob("*") if path.is_file()}
    for action in (index.info, index.build, lambda: index.remove(archive), lambda: index.check(repair=True)):
        with pytest.raises(StorageError, match="format 99, from a newer release"):
            action()
    assert {path: path.read_bytes() for path in index.path.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_a_database_that_is_no_index_gets_a_clear_error(index, content):
    (index.path / "index.sqlite").write_bytes(content)
    with pytest.raises(StorageError, match=r"damaged|not a sigindex index"):
        index.info()


def test_an_index_can_name_only_installed_plugins(index):
    sql(index.path, """UPDATE settings SET value = '["os:getcwd"]' WHERE key = 'encoders'""")
    with pytest.raises(UsageError, match="no encoder named 'os'"):
        index.search(like=[2])


def test_an_index_without_write_permission_is_searched(index):
    # Root may write anywhere, so the search gives up its rights once its code is loaded.
    program = f"""
import os, sys, faiss, sigindex
sigindex.Index(sys.argv[1]).search(like=[2])
if os.getuid() == 0:
    os.setuid({NOBODY})
print(len(sigindex.Index(sys.argv[2]).search(like=[2], metric="cityblock")))
"""
    with tempfile.TemporaryDirectory() as name:
        folder = shutil.copytree(index.path, Path(name, "index"))
        for path in (folder.parent, folder, *folder.rglob("*")):
            path.chmod(0o555)
        done = subprocess.run(
            [sys.executable, "-c", program, index.path, folder], capture_output=True, text=True
        )
        assert (done.stdout, done.stderr) == ("5\n", "")
        assert sorted(os.listdir(folder)) == ["faiss", "index.sqlite", "writer.lock"]
