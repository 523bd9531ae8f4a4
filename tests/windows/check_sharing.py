"""The index beside other programs, and other users."""

import ctypes
import re
import shutil
import subprocess

from tests.toys import pages

EVERYONE, SYSTEM, ADMINISTRATORS, BUILT_IN_ADMINISTRATOR = "WD", "SY", "BA", "LA"


def faiss_files(folder):
    return set((folder / "faiss").iterdir())


def test_a_server_does_not_hold_up_a_build_a_removal_or_a_repair(program, archive, tmp_path, query):
    shutil.copytree(archive, tmp_path / "scans")
    program.build_with_toys("scans")
    folder, sample = tmp_path / "sigindex-index", query(1).read_bytes()
    with program.serving() as client:

        def found():
            hits = client.post("/api/search?matches=true", content=sample).json()["hits"]
            return sorted(hit["path"].rpartition("\\")[2] for hit in hits), faiss_files(folder)

        names, first = found()
        assert names == ["a.png", "b.png", "long.tif"]
        pages.save(tmp_path / "scans/new.png", pages.page(1, 2, take=8))
        program.build_with_toys()
        names, second = found()
        assert (names, first & second) == (["a.png", "b.png", "long.tif", "new.png"], set())
        program("remove", r"scans\b.png")
        names, third = found()
        assert (names, second & third) == (["a.png", "long.tif", "new.png"], set())
        program("check", "--repair")
        assert found()[0] == names


def test_a_removal_that_an_open_file_holds_up_is_finished_by_the_next(program, index, archive):
    index.search(like=[2])
    held = faiss_files(index.path)
    files = [path.open("rb") for path in held]
    remove = "remove", archive / "a.png", "--index", index.path
    assert "close the program that has it open" in program(*remove, status=1)[1]
    for file in files:
        file.close()
    program(*remove)
    assert not held & faiss_files(index.path)


def access_list(path):
    """In the form of "D:P(A;OICI;FA;;;SY)"."""
    api, dacl = ctypes.WinDLL("advapi32"), 4
    descriptor, text = ctypes.create_string_buffer(4096), ctypes.c_wchar_p()
    assert api.GetFileSecurityW(str(path), dacl, descriptor, len(descriptor), ctypes.byref(ctypes.c_ulong()))
    assert api.ConvertSecurityDescriptorToStringSecurityDescriptorW(
        descriptor, 1, dacl, ctypes.byref(text), None
    )
    return text.value


def admitted(path):
    return set(re.findall(r"\(A;[^)]*;([^;)]+)\)", access_list(path)))


def test_the_index_is_closed_to_other_users(program, archive, tmp_path):
    """Wine keeps only who may read a file, and passes nothing on to the files within a folder."""
    (folder := tmp_path / "case").mkdir()
    subprocess.run(["icacls", folder, "/grant", "*S-1-1-0:(OI)(CI)R"], capture_output=True)
    assert EVERYONE in admitted(folder)
    program.build_with_toys(archive, "--index", folder)
    for path in folder, folder / "index.sqlite", folder / "faiss":
        (user,) = admitted(path) - {SYSTEM, ADMINISTRATORS}
        assert user.startswith("S-1-5-21-") or user == BUILT_IN_ADMINISTRATOR
