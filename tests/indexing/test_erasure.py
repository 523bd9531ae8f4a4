import os
import subprocess
import sys

import pytest

from sigindex import Index
from sigindex.errors import NotFoundError, StorageError
from sigindex.metrics import METRICS
from sigindex.storage.cache import files, updating
from sigindex.storage.cache.source import Stored
from sigindex.storage.store import Store
from tests.indexing.building import QUICK, TOYS
from tests.indexing.test_upkeep import all_bytes
from tests.toys import pages


@pytest.mark.parametrize("fault", ["database", "faiss"])
@pytest.mark.parametrize("then", ["remove", "build", "repair"])
def test_an_erasure_that_failed_is_finished_later(index, archive, monkeypatch, fault, then):
    index.enroll("Signer C", next(n for n in range(1, 10) if index.region(n).paths[0].name == "c.png"))
    old_files = set(index.path.glob("faiss/*"))
    with monkeypatch.context() as patch, pytest.raises(StorageError, match="traces stay"):
        if fault == "faiss":
            patch.setattr(files, "delete", lambda path: False)
        else:
            patch.setattr(Store, "erase_deleted", lambda _: (_ for _ in ()).throw(StorageError("Full.")))
        index.remove(archive / "sub")
    assert ["`remove` was stopped" in problem.description for problem in index.check()] == [True]

    if then == "remove":
        with pytest.raises(NotFoundError):
            index.remove(archive / "typo")
        again = index.remove(archive / "sub")
        assert (again.files, again.samples_kept) == (1, 1)
    elif then == "build":
        index.build(archive / "a.png", **QUICK)
    else:
        index.check(repair=True)

    assert (index.check(), old_files & set(index.path.glob("faiss/*"))) == ([], set())
    assert os.fsencode(archive / "sub") not in all_bytes(index)


@pytest.mark.skipif(sys.platform != "linux", reason="needs the times of a folder to tell")
def test_removing_writes_nothing_to_the_temporary_folder(index, archive, tmp_path):
    with index._store.writing() as db:  # More than SQLite keeps in memory.
        db.execute("INSERT INTO settings VALUES ('ballast', json_quote(hex(randomblob(4000000))))")
    (temporary := tmp_path / "temporary").mkdir()
    os.utime(temporary, (1, 1))
    command = [sys.executable, "-m", "sigindex", "remove", archive / "b.png", "--index", index.path]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"TMPDIR": str(temporary)})
    assert temporary.stat().st_mtime == 1


def test_the_search_after_a_removal_writes_no_file(index, archive, query, monkeypatch):
    index.remove(archive / "b.png")
    monkeypatch.delattr(updating, "_Writer")
    with Index(index.path) as other:
        assert {hit.path.name for hit in other.search(query(1)) if hit.match} == {"a.png", "long.tif"}


def test_the_warning_about_a_sample_outlasts_a_change_of_detector(lasting_workers, new_index, scans):
    new_index.build(scans, **TOYS)
    new_index.enroll("Signer A", 1)
    new_index.build(detector="blobs:version=2", **QUICK)
    assert new_index.remove(scans / "a.png").samples_kept == 1


def test_the_decisions_on_a_file_that_has_gone_can_still_be_erased(lasting_workers, new_index, scans):
    gone = pages.save(scans / "secret/letter.png", pages.page(3))
    new_index.build(scans, **TOYS)
    new_index.enroll("Signer C", 3)
    gone.unlink()
    new_index.build(**QUICK)
    assert new_index.remove(gone).samples_kept == 1
    assert b"secret" not in all_bytes(new_index)


def test_a_repair_erases_the_traces_of_a_file_that_a_build_forgot(lasting_workers, new_index, scans):
    pages.save(scans / "many.tif", *(pages.page(3, take=take) for take in range(9)))
    new_index.build(scans, **TOYS)
    with new_index._store.reading() as db:
        trace = METRICS["cosine"].prepare(Stored(1).of_regions(db, [1])[1]).tobytes()
    (scans / "a.png").unlink()
    new_index.build(**QUICK)
    assert trace in all_bytes(new_index)
    new_index.check(repair=True)
    assert trace not in all_bytes(new_index)
