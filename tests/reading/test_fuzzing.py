"""A short run of `benchmarks.fuzzing`, and what the long runs have found."""

import struct
import tracemalloc

import pytest

from benchmarks import fuzzing
from sigindex.reading import walk
from tests.reading.containers import compound
from tests.reading.specimens import PNG, SPECIMENS


@pytest.mark.parametrize("name", SPECIMENS)
def test_a_damaged_file_ends_as_pages_or_as_a_cause(capfd, name):
    assert "failed" not in {member.status for member in walk(SPECIMENS[name])}
    for number in range(12):
        assert not list(fuzzing.faults(fuzzing.case({name: SPECIMENS[name]}, 0, number)[1]))
    assert capfd.readouterr() == ("", "")


def test_an_absurd_length_sets_no_memory_aside():
    place = PNG.index(b"IDAT") - 4
    tracemalloc.start()
    try:
        assert not list(fuzzing.faults(PNG[:place] + struct.pack(">I", 0x7FFFFFFF) + PNG[place + 4 :]))
        assert tracemalloc.get_traced_memory()[1] < 50_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", [1, 5], ids=["as a folder", "as the root"])
def test_a_compound_file_that_holds_itself_fails(kind):
    data = bytearray(compound({"WordDocument": bytes(99)}))
    root = data.index("Root Entry".encode("utf-16-le"))
    data[root + 66], data[root + 76 : root + 80] = kind, bytes(4)  # Its type, and its first child.
    (member,) = walk(bytes(data))
    assert member.status == "failed" and "its list of parts" in member.cause
