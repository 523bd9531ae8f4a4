import os
import shutil
import stat
import subprocess
import sys

import pytest

from sigindex import Index
from sigindex.errors import UsageError
from tests.indexing.building import QUICK, TOYS, matched
from tests.toys import pages


def test_an_index_holds_every_page_and_encodes_each_kind_with_its_own_encoder(index):
    info = index.info()
    assert (info.files, info.pages, info.regions) == (5, 7, {"logo": 2, "signature": 7})
    assert {(v.encoder, v.count) for v in info.vectors} == {("grid", 7), ("grid:kind=logo", 2)}


def test_with_nothing_changed_no_process_starts_and_the_plugins_are_remembered(index, monkeypatch):
    monkeypatch.delattr(subprocess, "Popen")
    report = index.build()
    assert (report.files, report.unchanged, report.pages) == (5, 5, 0)
    assert (index.info().detector, index.info().encoders) == ("blobs", ["grid", "grid:kind=logo"])


def test_copies_and_moves_are_not_analysed_again(new_index, scans, query):
    shutil.copy(scans / "a.png", scans / "twin.png")
    assert new_index.build(scans, **TOYS).pages == 2
    region = new_index.search(query(1))[0].region
    (scans / "a.png").rename(scans / "moved.png")

    report = new_index.build(**QUICK)

    assert (report.pages, report.recognised, report.removed) == (0, 1, 0)
    assert matched(new_index, query(1)) == [("moved.png", 1), ("twin.png", 1)]
    assert new_index.search(query(1))[0].region == region


def test_a_renamed_folder_takes_the_place_of_the_old_one(new_index, scans):
    new_index.build(scans, **TOYS)
    renamed = scans.rename(scans.with_name("renamed"))
    assert new_index.build(renamed, **QUICK).pages == 0
    assert not new_index.build(**QUICK).failures
    assert (new_index.info().paths, new_index.info().files) == ([renamed], 2)


def test_a_changed_file_gets_region_ids_that_were_never_used(new_index, scans, query):
    new_index.build(scans, **TOYS)
    (scans / "b.png").unlink()
    assert new_index.build(**QUICK).removed == 1
    pages.save(scans / "a.png", pages.page(3))
    new_index.build(**QUICK)
    assert [(hit.region, hit.match) for hit in new_index.search(query(3))] == [(3, True)]


@pytest.mark.parametrize("mount_point_stays", [False, True])
def test_an_unmounted_drive_never_empties_the_index(new_index, scans, query, mount_point_stays):
    new_index.build(scans, scans / "a.png", **TOYS)
    scans.rename(scans.with_name("elsewhere"))
    if mount_point_stays:
        scans.mkdir()
    for paths in ([], [scans]):
        assert "sigindex remove" in new_index.build(paths, **QUICK).failures[0].cause
        assert matched(new_index, query(1)) == [("a.png", 1)]


def test_a_file_that_was_named_and_then_deleted_is_forgotten(new_index, scans):
    new_index.build(scans / "a.png", scans / "b.png", **TOYS)
    (scans / "a.png").unlink()
    report = new_index.build(**QUICK)
    assert (report.removed, report.failures, new_index.info().paths) == (1, [], [scans / "b.png"])


def test_building_one_folder_leaves_its_namesakes_alone(new_index, scans):
    other = pages.save(scans.with_name("scans-2") / "c.png", pages.page(3)).parent
    new_index.build(scans, other, **TOYS)
    assert new_index.build(scans, **QUICK).removed == 0
    assert new_index.info().files == 3


def test_a_new_detector_analyses_everything_again_and_keeps_the_signers(index, scans):
    index.enroll("Signer A", 1)
    report = index.build(scans, detector="blobs:version=2", jobs=1)
    assert report.pages == 7 + 2
    assert index.info().regions == {"logo": 2, "signature": 7 + 2}
    assert index.search(signer="Signer A", top=1)[0].score == pytest.approx(1, abs=1e-3)


def test_doubtful_regions_are_kept_down_to_six_tenths_of_the_threshold(new_index, tmp_path):
    faint = pages.save(tmp_path / "faint.tif", pages.page(1, ink=170), pages.page(1, ink=190))
    assert new_index.build(faint, **TOYS).regions == 1
    assert new_index.region(1).score == pytest.approx(1 - 170 / 255)
    assert [page.regions for page in new_index.detect(faint, jobs=1)] == [(), ()]


def test_the_number_of_workers_changes_nothing(new_index, index, archive):
    new_index.build(archive, **TOYS | {"jobs": 3})
    assert [new_index.region(n) for n in range(1, 10)] == [index.region(n) for n in range(1, 10)]


def test_odd_names_and_an_index_inside_the_folder_do_no_harm(toys, tmp_path, query):
    name = os.fsdecode(b"caf\xe9 '%s\"\n.png")
    pages.save(tmp_path / "scans" / name, pages.page(1))
    with Index(tmp_path / "scans/ин декс?#%41") as inside:
        inside.build(tmp_path / "scans", **TOYS)
        assert inside.build(**QUICK).files == 1
        assert matched(inside, query(1)) == [(name, 1)]


def test_an_index_is_readable_by_its_owner_alone(built):
    modes = {stat.S_IMODE(path.stat().st_mode) for path in (built, *built.rglob("*"))}
    assert modes == {0o700, 0o600}


def test_a_mistake_makes_no_index(new_index, scans):
    for paths, settings in [([], TOYS), ([scans / "typo"], TOYS), ([scans], {"detector": "typo"})]:
        with pytest.raises(UsageError):
            new_index.build(paths, **settings)
    assert not new_index.path.exists()


def test_a_script_needs_no_main_guard(toys, scans, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"import sigindex\nprint(sigindex.Index('index').build('scans', **{TOYS}).pages)")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("2\n", "")


def test_scans_that_share_a_folder_with_the_index_are_not_passed_over(toys, tmp_path):
    pages.save(tmp_path / "scans/2020/a.png", pages.page(1))
    with Index(tmp_path / "scans/2020") as index:
        report = index.build(tmp_path / "scans", detector="blobs", encoders="grid", jobs=1)
        audited = [(each.path.name, each.status) for each in index.audit(index.path, jobs=1)]
    assert (report.files, report.pages, audited) == (1, 1, [("a.png", "signed")])
