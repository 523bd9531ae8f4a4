"""What differs on Windows and macOS, as far as another system can stand in for them."""

import os
from pathlib import Path

import faiss
import psutil
import pytest

from sigindex import Index
from sigindex.errors import NotFoundError, StorageError
from sigindex.indexing import removal
from sigindex.reading import absolute
from sigindex.storage.cache import files
from sigindex.storage.store import Store


@pytest.mark.parametrize("path", [r"\\server\share\index", r"\\?\UNC\server\share\index"])
def test_an_index_on_a_share_is_refused_before_anything_is_made(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(StorageError, match="belongs on a local disk"):
        Store(Path(path)).create()
    assert os.listdir(tmp_path) == []


def test_a_drive_letter_that_stands_for_a_share_is_refused_too(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(StorageError, match="belongs on a local disk"):
        patch.setattr(os.path, "realpath", lambda path: r"\\server\share\index")
        Store(tmp_path / "index").create()
    assert os.listdir(tmp_path) == []


@pytest.mark.skipif(os.name == "nt", reason="makes a folder with that odd name")
def test_the_long_form_of_a_local_path_opens(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = Store(Path(r"\\?\C:\index"))
    store.create()
    with store.reading() as db:
        assert db.execute("SELECT count(*) FROM files").fetchone() == (0,)


def test_a_path_gets_the_letter_case_that_it_has_on_disk(tmp_path, monkeypatch):
    (tmp_path / "Scans").mkdir()
    (tmp_path / "Scans/Letter.PNG").touch()
    there = {str(tmp_path / name).lower() for name in ("Scans", "Scans/Letter.PNG")}
    monkeypatch.setattr(os.path, "lexists", lambda path: str(path).lower() in there)
    assert absolute(tmp_path / "sCANS/letter.png") == tmp_path / "Scans/Letter.PNG"


@pytest.mark.skipif(removal.IGNORES_CASE, reason="needs a disk that minds letter case")
def test_names_that_differ_in_case_stay_apart_where_they_can(tmp_path):
    for name in "ab", "AB":
        (tmp_path / name).touch()
    assert [absolute(tmp_path / name).name for name in ("ab", "AB", "Ab")] == ["ab", "AB", "Ab"]


@pytest.mark.skipif(removal.IGNORES_CASE, reason="needs a disk that minds letter case")
def test_a_file_is_removed_in_another_case_only_where_case_is_ignored(index, archive, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(NotFoundError):
        patch.setattr(removal, "IGNORES_CASE", False)
        index.remove(archive / "SUB")
    monkeypatch.setattr(removal, "IGNORES_CASE", True)
    assert index.remove(archive / "SUB").files == 1


def test_where_open_files_cannot_be_deleted_a_search_holds_none(index, monkeypatch):
    monkeypatch.setattr(files, "MAY_HOLD", False)
    monkeypatch.setattr(files, "MAY_MAP", False)
    with Index(index.path) as server:
        assert server.search(like=[2])[0].region == 2
        process = psutil.Process()
        held = [each.path for each in (*process.open_files(), *process.memory_maps())]
    assert [path for path in held if path.startswith(str(index.path / "faiss"))] == []


def test_a_faiss_file_that_cannot_be_deleted_does_not_stop_a_build_or_a_repair(index, monkeypatch):
    (index.path / f"faiss/{'0' * 32}.faiss").touch()
    monkeypatch.setattr(files, "delete", lambda path: False)
    assert (index.build(names=False).failures, index.check(repair=True)) == ([], [])


def test_where_faiss_cannot_map_a_file_it_is_read(index, monkeypatch):
    def as_on_macos(source, flags=0):
        if flags:
            raise RuntimeError("Not implemented")
        opened.append(read_index(source))
        return opened[-1]

    expected = [hit.region for hit in index.search(like=[2])]
    written, read_index, opened = os.listdir(index.path / "faiss"), faiss.read_index, []
    monkeypatch.setattr(faiss, "read_index", as_on_macos)
    monkeypatch.setattr(files, "MAY_MAP", False)
    with Index(index.path) as other:
        assert [hit.region for hit in other.search(like=[2])] == expected
    assert opened and os.listdir(index.path / "faiss") == written
