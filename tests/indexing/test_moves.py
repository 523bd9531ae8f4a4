import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sigindex import Index, Relocation
from sigindex.errors import NotFoundError, UsageError
from sigindex.storage.store import Store
from tests.indexing.building import QUICK, TOYS, png, zipped
from tests.toys import pages

pytestmark = pytest.mark.usefixtures("lasting_workers")


@pytest.fixture
def case(lasting_workers, tmp_path):
    """Signer 1 is on scans/a.png and in scans/sub/b.zip."""
    folder = tmp_path / "case"
    pages.save(folder / "scans/a.png", pages.page(1))
    pages.save(folder / "scans/sub/c.png", pages.page(2))
    (folder / "scans/sub/b.zip").write_bytes(zipped({"b.png": png(1, take=1)}))
    with Index(folder / "index") as index:
        index.build(folder / "scans", **TOYS)
    return folder


def found(index, query):
    return sorted(hit.path for hit in index.search(query(1)) if hit.match)


def signed_in(scans):
    return [scans / "a.png", scans / "sub/b.zip"]


def copy_without_times(old, new):
    return shutil.copytree(old, new, copy_function=shutil.copy)


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree, copy_without_times])
def test_a_case_works_wherever_it_is_moved_or_copied(case, query, tmp_path, move):
    (tmp_path / "far").mkdir()
    new = Path(move(case, tmp_path / "far/new ü"))
    with Index(new / "index") as index:
        assert found(index, query) == signed_in(new / "scans")
        report = index.build(new / "scans", **QUICK)
        assert (report.pages, report.failures, index.info().paths) == (0, [], [new / "scans"])
        assert found(index, query) == signed_in(new / "scans")
    if case.exists():
        assert found(Index(case / "index"), query) == signed_in(case / "scans")


def test_a_read_only_copy_answers_from_its_own_scans(case, query, tmp_path, monkeypatch):
    new = shutil.copytree(case, tmp_path / "disc")
    before = (new / "index/index.sqlite").read_bytes()
    monkeypatch.setattr(Store, "writable", False)
    with Index(new / "index") as index:
        assert found(index, query) == signed_in(new / "scans")
    assert (new / "index/index.sqlite").read_bytes() == before


def test_an_index_that_moves_alone_keeps_to_its_scans(case, query, tmp_path):
    pages.save(tmp_path / "other/scans/a.png", pages.page(3, 2))
    with Index(shutil.move(case / "index", tmp_path / "other/index")) as index:
        assert found(index, query) == signed_in(case / "scans")


def test_an_index_inside_its_scans_moves_with_them(case, query):
    with Index(shutil.move(case / "index", case / "scans/index")) as index:
        index.build(**QUICK)
    new = (case / "scans").rename(case / "renamed")
    assert found(Index(new / "index"), query) == signed_in(new)


def test_a_case_from_windows_works_here(case, query):
    def windows(path):
        return b"D:\\cases\\one" + path.removeprefix(os.fsencode(case)).replace(b"/", b"\\")

    with closing(sqlite3.connect(case / "index/index.sqlite")) as db, db:
        db.create_function("windows", 1, windows)
        db.execute("UPDATE files SET path = windows(path)")
        db.execute("UPDATE roots SET path = windows(path), home = windows(home)")
    assert found(Index(case / "index"), query) == signed_in(case / "scans")


def test_relocate_follows_scans_that_moved_alone(case, query, cli, tmp_path):
    new = copy_without_times(case / "scans", tmp_path / "elsewhere")
    shutil.rmtree(case / "scans")
    (new / "sub/c.png").unlink()
    assert "sigindex relocate" in cli("build", "--index", case / "index", "--no-names").err

    done = cli("relocate", case / "scans", new, "--index", case / "index")

    assert (done.status, "3 files" in done.err, "changed: 1 file" in done.err) == (0, True, True)
    with Index(case / "index") as index:
        assert found(index, query) == signed_in(new)
        report = index.build(**QUICK)
        assert (report.pages, report.removed, report.failures) == (0, 1, [])


def test_a_part_that_is_relocated_out_of_its_folder_is_still_looked_after(case, query, tmp_path):
    new = (case / "scans/sub").rename(tmp_path / "sub")
    with Index(case / "index") as index:
        assert index.relocate(case / "scans/sub", new) == Relocation(2, 0)
        assert (index.build(**QUICK).unchanged, found(index, query)[1]) == (3, new / "b.zip")


def test_scans_can_be_relocated_into_a_folder_of_their_old_place(case, query):
    (case / "scans").rename(case / "sub")
    (case / "scans").mkdir()
    new = (case / "sub").rename(case / "scans/sub")
    with Index(case / "index") as index:
        assert index.relocate(case / "scans", new) == Relocation(3, 0)
        assert found(index, query) == signed_in(new)


def test_relocating_onto_an_indexed_copy_lists_each_hit_once(case, query):
    copy = shutil.copytree(case / "scans", case / "copy")
    with Index(case / "index") as index:
        index.build(copy, **QUICK)
        index.relocate(case / "scans", copy)
        assert (found(index, query), index.info().paths) == (signed_in(copy), [copy])


def test_a_mistaken_relocation_changes_nothing(case, query):
    (case / "empty").mkdir()
    with Index(case / "index") as index:
        for old, new, error in [
            ("typo", "scans", NotFoundError),
            ("scans", "typo", UsageError),
            ("scans", "empty", UsageError),
        ]:
            with pytest.raises(error):
                index.relocate(case / old, case / new)
        assert found(index, query) == signed_in(case / "scans")


def test_a_folder_that_became_a_link_to_its_new_place_is_followed(case, query):
    new = Path(shutil.move(case / "scans", case / "new"))
    (case / "scans").symlink_to(new)
    with Index(case / "index") as index:
        assert (index.build(**QUICK).failures, found(index, query)) == ([], signed_in(new))
