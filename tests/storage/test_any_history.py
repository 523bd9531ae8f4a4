"""Any sequence of changes to a folder, with builds between, gives the index that a fresh build would."""

import functools
import itertools
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sigindex import Index
from sigindex.errors import NotFoundError
from tests.toys import pages

NAMES = ["a", "b", "sub/a", "sub/deep/c", "sub-2/a"]
# The signers on each page of each content; None is a damaged file, and () one of another kind.
CONTENTS = [([1],), ([2, 1],), ([],), ([1], [], [3]), None, ()]

name = st.sampled_from(NAMES)
step = st.one_of(
    st.tuples(st.just("write"), name, st.integers(0, len(CONTENTS) - 1)),
    st.tuples(st.sampled_from(["move", "swap"]), name, name),
    st.tuples(st.sampled_from(["delete", "forget"]), name, st.none()),
)


@functools.cache
def content(number):
    if not CONTENTS[number]:
        return b"plain text" if CONTENTS[number] == () else content(0)[:200]
    with tempfile.TemporaryDirectory() as folder:
        drawn = (pages.page(*signers, take=number) for signers in CONTENTS[number])
        return pages.save(Path(folder, "scan.tif" if number else "scan.png"), *drawn).read_bytes()


def apply(index, scans, files, action, name, other):
    """Do one step to `files`, which maps names to contents, or to the index."""
    if action == "write":
        files[name] = other
    elif action == "delete":
        files.pop(name, None)
    elif action == "move" and name in files:
        files[other] = files.pop(name)
    elif action == "swap" and name in files and other in files:
        files[name], files[other] = files[other], files[name]
    elif action == "forget" and index.path.exists():
        with suppress(NotFoundError):
            index.remove(scans / name)


def lay_out(scans, files, clock):
    for name in {*NAMES, *files}:
        path = scans / name
        if name not in files:
            path.unlink(missing_ok=True)
        elif not path.exists() or path.read_bytes() != content(files[name]):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content(files[name]))
            os.utime(path, (0, next(clock)))


def state(index, query):
    info = index.info()
    hits = sorted((hit.path, hit.page, hit.box, hit.score, hit.match) for hit in index.search(query, top=99))
    return hits, info.files, info.pages, info.regions, info.vectors[0].count, info.failures, info.not_searched


@settings(
    max_examples=15,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.lists(st.lists(step, min_size=1, max_size=5), min_size=2, max_size=4))
def test_any_history_equals_a_fresh_build(lasting_workers, query, rounds):
    with tempfile.TemporaryDirectory() as name, Index(Path(name, "index")) as index:
        scans, clock = Path(name, "scans").resolve(), itertools.count(1)
        files = {"always": 2, "a": 0, "b": 3, "sub/a": 1}
        for steps in rounds:
            for each in steps:
                apply(index, scans, files, *each)
            lay_out(scans, files, clock)
            index.build(scans, detector="blobs", encoders="grid")
            signed = {
                (scans / name, page)
                for name, number in files.items()
                for page, signers in enumerate(CONTENTS[number] or (), 1)
                if 1 in signers
            }
            assert {(hit.path, hit.page) for hit in index.search(query(1), top=99) if hit.match} == signed

        with Index(Path(name, "fresh")) as fresh:
            fresh.build(scans, detector="blobs", encoders="grid")
            assert state(index, query(1)) == state(fresh, query(1))
        assert index.check() == []
