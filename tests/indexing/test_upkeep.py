import sqlite3
from contextlib import closing

import pytest

from sigindex import Index
from sigindex.errors import NotFoundError, StorageError, UsageError
from sigindex.metrics import METRICS
from sigindex.storage.coding import unpack_vectors


def sql(index, statement):
    with closing(sqlite3.connect(index.path / "index.sqlite")) as db, db:
        return db.execute(statement).fetchall()


def all_bytes(index):
    # Closing a file of the database would drop this process's locks on it, so the index is closed first.
    index.close()
    return b"".join(path.read_bytes() for path in index.path.rglob("*") if path.is_file())


def test_removed_crops_vectors_and_names_are_gone_from_the_files(index, archive, query):
    region = index.search(query(3))[0].region
    (traces,) = sql(index, f"SELECT png, data FROM crops JOIN vectors USING (region) WHERE region = {region}")
    traces = [traces[0][40:100], traces[1], b"long.tif"]
    traces.append(METRICS["cosine"].prepare(unpack_vectors([traces[1]], 72)).tobytes())
    assert all(trace in all_bytes(index) for trace in traces)

    removal = index.remove(archive / "long.tif")

    assert not any(trace in all_bytes(index) for trace in traces)
    assert (removal.files, removal.returning) == (1, [archive / "long.tif"])
    assert {hit.path.name for hit in index.search(query(1)) if hit.match} == {"a.png", "b.png"}


def test_removing_an_unknown_path_removes_nothing(index, archive):
    with pytest.raises(NotFoundError, match="typo"):
        index.remove(archive / "a.png", archive / "typo")
    assert index.info().files == 5


def test_removing_says_that_a_signer_keeps_a_sample(index, archive):
    index.enroll("Signer A", 1)
    assert index.remove(archive).samples_kept == 1
    assert (index.info().regions, index.info().paths, index.signers()[0].samples) == ({}, [], 1)


@pytest.mark.parametrize(
    ("damage", "found"),
    [
        ("UPDATE vectors SET data = x'00' WHERE region = 3", "Vectors of the encoder grid"),
        ("DELETE FROM vectors WHERE region = 3", "Vectors of the encoder grid"),
        ("UPDATE crops SET png = x'00' WHERE region = 3", "picture of region 3"),
    ],
)
def test_check_finds_damage_and_repair_and_a_build_undo_it(index, query, damage, found):
    before = [(hit.path, hit.page, hit.score) for hit in index.search(query(2))]
    assert index.check() == []
    sql(index, damage)

    assert [(found in p.description, p.repaired) for p in index.check()] == [(True, False)]
    assert [problem.repaired for problem in index.check(repair=True)] == [True]
    index.build(jobs=1)

    assert index.check() == []
    assert [(hit.path, hit.page, hit.score) for hit in index.search(query(2))] == before


def test_a_second_writer_is_told_while_searching_and_enrolling_go_on(index, query, monkeypatch):
    monkeypatch.setattr("sigindex.storage.store._WRITER_WAIT_SECONDS", 0)
    warnings = []

    def meanwhile(activity, done, total):
        if not warnings:
            with pytest.raises(StorageError, match="being written by another command"):
                index.build()
            index.enroll("Signer A", 1)
            warnings.append(index.search(query(1), encoder="grid:cells=5").warning)

    with Index(index.path, progress=meanwhile) as builder:
        builder.build()
    assert "a build has not finished" in warnings[0]
    assert index.search(query(1)).warning is None


def test_an_empty_path_does_not_stand_for_the_working_folder(index, archive, monkeypatch):
    monkeypatch.chdir(archive)
    for act in index.remove, index.build:
        with pytest.raises(UsageError, match="is empty"):
            act("")
    assert index.info().files == 5
