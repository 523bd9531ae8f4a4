"""What was read stays until something replaces it, and a passing fault is tried again."""

import os
import shutil

import pytest

from sigindex import Index, ReadOptions, defaults
from sigindex.indexing import analysis, writer
from sigindex.indexing.analysis import PageResult
from sigindex.reading import UnavailableError
from sigindex.storage.folders import Folder
from tests.indexing.building import QUICK, TOYS, matched, zipped
from tests.reading.test_pdf import encrypted
from tests.toys import pages, plugins

pytestmark = pytest.mark.usefixtures("lasting_workers")


def out_of_date(index):
    return [each.member or each.path.name for each in index.info().out_of_date]


def test_a_detector_that_fails_leaves_the_old_regions_and_is_tried_again(new_index, scans, query, tmp_path):
    new_index.build(scans, **TOYS)
    (trouble := tmp_path / "trouble").touch()

    report = new_index.build(detector=f"faulty:trouble={trouble}", **QUICK)

    assert (len(report.failures), report.out_of_date) == (2, 2)
    assert (matched(new_index, query(1)), out_of_date(new_index)) == ([("a.png", 1)], ["a.png", "b.png"])
    assert "2 files are out of date" in new_index.search(query(1)).warning
    trouble.unlink()
    report = new_index.build(**QUICK)
    assert (report.pages, report.failures, out_of_date(new_index)) == (2, [], [])
    assert new_index.info().regions == {"signature": 2}


@pytest.mark.parametrize("within_zip", [False, True])
def test_a_locked_pdf_keeps_its_pages_in_a_build_without_the_password(new_index, tmp_path, within_zip):
    path = tmp_path / ("a.zip" if within_zip else "a.pdf")
    path.write_bytes(zipped({"a.pdf": encrypted("sesame")}) if within_zip else encrypted("sesame"))
    unlocked = ReadOptions(password="sesame")
    new_index.build(path, reading=unlocked, **TOYS)
    if within_zip:
        path.write_bytes(zipped({"a.pdf": encrypted("sesame"), "more.txt": b"text"}))
    os.utime(path, (1, 1))
    assert new_index.build(**QUICK).failures == []

    (failure,) = new_index.build(detector="blobs:version=2", **QUICK).failures

    assert "needs a password" in failure.cause
    assert (new_index.info().pages, out_of_date(new_index)) == (1, ["a.pdf"])
    assert new_index.build(**QUICK).unchanged == 1
    assert new_index.build(reading=unlocked, **QUICK).pages == 1
    assert (new_index.info().failures, out_of_date(new_index)) == ([], [])


@pytest.mark.parametrize("detector", ["blobs", "blobs:version=2"])
@pytest.mark.parametrize("moment", ["Listing files", "Reading pages"])
def test_a_folder_that_goes_away_during_a_build_loses_nothing(new_index, scans, query, detector, moment):
    new_index.build(scans, **TOYS)
    for path in scans.iterdir():
        os.utime(path, (1, 1))

    def unplug(activity, done, total):
        if activity == moment and (total or done == 2) and scans.exists():
            scans.rename(scans.with_name("away"))

    with Index(new_index.path, progress=unplug) as disturbed:
        disturbed.build(detector=detector, **QUICK)
    assert matched(new_index, query(1)) + matched(new_index, query(2)) == [("a.png", 1), ("b.png", 1)]

    scans.with_name("away").rename(scans)
    report = new_index.build(**QUICK)
    assert (report.failures, report.out_of_date, new_index.info().regions) == ([], 0, {"signature": 2})


def test_only_a_fault_of_the_file_itself_lasts(monkeypatch, scans, toys):
    detector = analysis.load_detector("blobs", ())
    run = analysis.Run(scans / "a.png", [1], analysis.make_recipe(detector, (), (), 0.5, ReadOptions()))
    (scans / "a.png").write_bytes((scans / "a.png").read_bytes()[:300])
    assert analysis.analyse(run)[0].lasting

    (scans / "a.png").unlink()
    (away,) = analysis.analyse(run)
    assert (bool(away.error), away.lasting) == (True, False)

    def exhausted(*_, **__):
        raise UnavailableError("not enough memory to decode it")

    monkeypatch.setattr(analysis, "open_document", exhausted)
    assert not analysis.analyse(run)[0].lasting


def test_a_page_whose_worker_was_killed_is_tried_by_every_build(new_index, tmp_path):
    scan = pages.save(tmp_path / "a.png", pages.page(1, width=plugins.CRASH))
    assert "crashed" in new_index.build(scan, **TOYS | {"detector": "faulty"}).failures[0].cause
    assert new_index.build(**QUICK).unchanged == 0


@pytest.mark.parametrize(("timeout", "unchanged"), [(defaults.TIMEOUT, [0, 0, 1]), (5, [0, 0, 0])])
def test_a_page_is_blamed_once_it_overran_the_usual_time_twice(
    new_index, scans, monkeypatch, timeout, unchanged
):
    add, slow = writer.Writer.add, [PageResult(1, error="took too long", overran=True)]
    monkeypatch.setattr(writer.Writer, "add", lambda *given: add(*given[:3], slow, True))
    assert [new_index.build(scans / "a.png", timeout=timeout, **TOYS).unchanged for _ in "123"] == unchanged


@pytest.mark.parametrize("mend", [lambda index: index.build(**QUICK), lambda index: index.check(repair=True)])
def test_an_encoder_that_failed_on_a_stored_crop_is_reported_and_tried_again(
    new_index, scans, query, tmp_path, mend
):
    new_index.build(scans, **TOYS)
    (trouble := tmp_path / "trouble").touch()
    encoder = f"faulty:fault={trouble},width={pages.signature(1).shape[1]}"

    (failure,) = new_index.build(encoders=encoder, **QUICK).failures

    assert (failure.path.name, failure.page, "encoder" in failure.cause) == ("a.png", 1, True)
    assert [problem.repaired for problem in new_index.check()] == [False]
    assert matched(new_index, query(2)) == [("b.png", 1)]
    trouble.unlink()
    with Index(new_index.path) as other:
        mend(other)
    assert (new_index.check(), matched(new_index, query(1))) == ([], [("a.png", 1)])


def test_an_unplugged_root_is_kept_though_another_has_copies_of_all_its_files(new_index, scans, query):
    new_index.build(scans, **TOYS)
    copies = shutil.copytree(scans, scans.with_name("copies"))
    away = scans.rename(scans.with_name("away"))
    new_index.build(copies, **QUICK)

    (failure,) = new_index.build(**QUICK).failures

    assert (failure.path, "relocate" in failure.cause) == (scans, True)
    assert matched(new_index, query(1)) == [("a.png", 1)] * 2
    pages.save(away.rename(scans) / "c.png", pages.page(3))
    assert (new_index.build(**QUICK).failures, matched(new_index, query(3))) == ([], [("c.png", 1)])


@pytest.mark.parametrize("left", ["an empty folder", "a placeholder", "nothing"])
def test_a_share_below_a_root_keeps_its_documents_when_it_is_unmounted(
    new_index, scans, query, monkeypatch, left
):
    share, at = pages.save(scans / "share/deep/c.png", pages.page(3)).parents[1], Folder.at
    with monkeypatch.context() as patch:
        if left != "an empty folder":
            patch.setattr(Folder, "at", lambda path: at(path)._replace(mounted=path == share))
        new_index.build(scans, **TOYS)
    away = share.rename(scans.with_name("away"))
    if left != "nothing":
        share.mkdir()
    if left == "a placeholder":
        (share / "NOT MOUNTED.txt").write_text("Ask for help.")
    (scans / "b.png").unlink()

    for removed in 1, 0:
        report = new_index.build(**QUICK)
        assert ([failure.path for failure in report.failures], report.removed) == ([share], removed)
        assert matched(new_index, query(3)) == [("c.png", 1)]

    shutil.rmtree(share, ignore_errors=True)
    away.rename(share)
    report = new_index.build(**QUICK)
    assert (report.failures, report.pages) == ([], 0)


@pytest.mark.parametrize("delete", [shutil.rmtree, lambda folder: (folder / "c.png").unlink()])
def test_a_folder_that_was_deleted_or_emptied_is_no_outage(new_index, scans, delete):
    folder = pages.save(scans / "sub/c.png", pages.page(3)).parent
    new_index.build(scans, **TOYS)
    delete(folder)
    report = new_index.build(**QUICK)
    assert (report.failures, report.removed, new_index.info().files) == ([], 1, 2)


def test_names_are_added_to_the_regions_that_an_index_has(new_index, scans):
    new_index.build(scans, **TOYS)
    before = [new_index.region(number) for number in (1, 2)]
    assert new_index.build(jobs=1).pages == 2
    assert [new_index.region(number) for number in (1, 2)] == before
    assert (new_index.info().regions, new_index.build(jobs=1).unchanged) == ({"signature": 2}, 2)
