import errno
import os
from pathlib import Path

from sigindex.reading import Entry, discover


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(b"the same bytes")


def listed(folder, *paths, **more):
    entries = list(discover([folder / path for path in paths or [""]], **more))
    assert [entry.error for entry in entries] == [None] * len(entries)
    return [entry.path.relative_to(folder).as_posix() for entry in entries]


def test_files_come_sorted_and_equal_ones_are_all_kept(tmp_path):
    make(tmp_path, "b.tif", "a/z.tif", "a/deep/x.doc", ".hidden.png")
    assert listed(tmp_path) == [".hidden.png", "a/deep/x.doc", "a/z.tif", "b.tif"]


def test_an_entry_has_an_absolute_path_a_size_and_a_time(tmp_path, monkeypatch):
    make(tmp_path, "a.tif")
    os.utime(tmp_path / "a.tif", ns=(0, 7_000_000_000))
    monkeypatch.chdir(tmp_path)
    assert list(discover([Path("a.tif")])) == [Entry(tmp_path / "a.tif", 14, 7_000_000_000)]


def test_overlapping_paths_give_each_file_once(tmp_path):
    make(tmp_path, "a/1.tif", "a/b/2.tif", "ab/3.tif")
    (tmp_path / "alias").symlink_to("a")
    paths = "a/b", "ab", "a", "a/b/2.tif", "ab/../a", "alias", "alias/1.tif"
    assert listed(tmp_path, *paths) == ["a/1.tif", "a/b/2.tif", "ab/3.tif"]


def test_litter_is_passed_over_unless_it_is_asked_for(tmp_path):
    make(
        tmp_path,
        "a.tif",
        "Thumbs.db",
        "b/THUMBS.DB",
        ".DS_Store",
        "._a.tif",
        "@eaDir/a.jpg",
        "@eaDir/b/c.jpg",
    )
    assert listed(tmp_path) == ["a.tif"]
    assert listed(tmp_path, "._a.tif") == ["._a.tif"]
    assert sorted(listed(tmp_path, "", "._a.tif", "@eaDir/b")) == ["._a.tif", "@eaDir/b/c.jpg", "a.tif"]


def test_the_index_inside_the_folder_is_left_out_under_any_name(tmp_path):
    make(tmp_path, "a.tif", "index/index.db", "index/faiss/net")
    (tmp_path / "link").symlink_to("index/faiss")
    assert listed(tmp_path, skip=[tmp_path / "index"]) == ["a.tif"]


def test_an_index_folder_above_the_scans_does_not_hide_them(tmp_path):
    make(tmp_path, "scans/a.tif")
    assert listed(tmp_path, "scans", skip=[tmp_path]) == ["scans/a.tif"]


def test_links_in_a_circle_add_nothing_and_are_no_failure(tmp_path):
    make(tmp_path, "scans/z/a.tif", "beside.tif")
    for link, target in {"z/back": "..", "up": "..", "self": "self", "alias": "z"}.items():
        (tmp_path / "scans" / link).symlink_to(target)
    assert listed(tmp_path, "scans") == ["scans/z/a.tif"]


def test_links_to_elsewhere_are_followed_once_under_their_own_name(tmp_path):
    make(tmp_path, "scans/a.tif", "drive/b.tif", "blob")
    for link, target in {"more": "../drive", "more2": "../drive", "c.tif": "../blob"}.items():
        (tmp_path / "scans" / link).symlink_to(target)
    (tmp_path / "drive/again").symlink_to(".")
    (tmp_path / "drive/up").symlink_to("..")
    assert listed(tmp_path, "scans") == ["scans/a.tif", "scans/c.tif", "scans/more/b.tif"]


def test_a_missing_path_and_a_dangling_link_are_reported(tmp_path):
    make(tmp_path, "scans/a.tif")
    (tmp_path / "scans/drive").symlink_to("/not/mounted")
    entries = discover([tmp_path / "scans", tmp_path / "gone", tmp_path / "scans/typo.tif"])
    assert {entry.path.name: entry.error for entry in entries} == {
        "gone": "no such file or folder",
        "a.tif": None,
        "drive": "a link to something that is not there",
        "typo.tif": "no such file or folder",
    }


def test_a_folder_that_cannot_be_listed_costs_only_itself(tmp_path, monkeypatch):
    def list_unless_locked(path, listdir=os.listdir):  # File modes would not stop a superuser.
        if path.name == "locked":
            raise PermissionError(errno.EACCES, "Permission denied")
        return listdir(path)

    make(tmp_path, "locked/a.tif", "z.tif")
    monkeypatch.setattr(os, "listdir", list_unless_locked)
    found = [(entry.path.name, entry.error) for entry in discover([tmp_path])]
    assert found == [("locked", "permission denied"), ("z.tif", None)]
