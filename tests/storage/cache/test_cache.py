import shutil

import pytest

from sigindex import Index
from tests.toys import pages

DAMAGE = {
    "missing": lambda path: path.unlink(),
    "cut off": lambda path: path.write_bytes(path.read_bytes()[:100]),
    "overwritten": lambda path: path.write_bytes(path.read_bytes()[:-200].ljust(path.stat().st_size, b"\0")),
}


def answers(folder, query):
    with Index(folder) as index:
        return index.search(query).hits, index.search(like=[1]).hits


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_noticed_and_made_again(index, query, damage):
    before = answers(index.path, query(1))
    for path in index.path.glob("faiss/*"):
        DAMAGE[damage](path)
    assert len(index.check()) == 2
    assert answers(index.path, query(1)) == before
    assert index.check() == []


def test_files_from_an_earlier_state_are_not_trusted(index, query, tmp_path):
    shutil.copytree(index.path / "faiss", tmp_path / "earlier")
    index.build(pages.save(tmp_path / "new.png", pages.page(4, 5)), jobs=1)
    shutil.rmtree(index.path / "faiss")
    shutil.copytree(tmp_path / "earlier", index.path / "faiss")
    assert answers(index.path, query(4))[0][0].path.name == "new.png"


def test_a_small_change_is_found_without_writing_the_file_again(new_index, query, tmp_path):
    pages.save(tmp_path / "scans/many.tif", *(pages.page(5, 6, take=take) for take in range(12)))
    gone = pages.save(tmp_path / "scans/gone.png", pages.page(1))
    new_index.build(tmp_path / "scans", detector="blobs", encoders="grid", jobs=1)
    assert new_index.search(query(1), top=1)[0].path == gone
    files = list(new_index.path.glob("faiss/*"))
    gone.unlink()
    added = pages.save(tmp_path / "scans/added.png", pages.page(2))

    with Index(new_index.path) as other:
        other.build(jobs=1)

    assert new_index.search(query(2), top=1, candidates=1)[0].path == added
    assert [hit.match for hit in new_index.search(query(1), top=3, candidates=1)] == [False] * 3
    assert list(new_index.path.glob("faiss/*")) == files
