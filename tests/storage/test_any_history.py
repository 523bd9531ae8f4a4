"""Any history of builds, outages, moves and changes of detector ends with the index of a fresh build."""

import functools
import itertools
import os
import random
import shutil
import tempfile
from collections import defaultdict
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from sigindex import Index
from sigindex.errors import NotFoundError
from tests.indexing.building import QUICK, mail, zipped
from tests.toys import pages

NAMES = ["a", "b", "share/a", "share/deep/c", "share-2/a"]
# The signers on each page of each document.
DOCUMENTS = [([1],), ([2, 1],), ([],), ([1], [], [3])]
# A file is a document, or has documents as members, or is damaged, or is of another kind.
FILES = [0, 1, 2, 3, {"x": 0, "y": 3}, {"x": 1, "z": "damaged"}, "damaged", "text"]
SIGNER = "Signer A"


@functools.cache
def document(key):
    if isinstance(key, str):
        return b"plain text" if key == "text" else document(0)[:200]
    with tempfile.TemporaryDirectory() as folder:
        drawn = (pages.page(*signers, take=key) for signers in DOCUMENTS[key])
        return pages.save(Path(folder, "scan.tif" if key else "scan.png"), *drawn).read_bytes()


@functools.cache
def content(number):
    if not isinstance(file := FILES[number], dict):
        return document(file)
    return (mail if number % 2 else zipped)({name: document(key) for name, key in file.items()})


def parts(number):
    """Each member's name, with the key of its document."""
    return FILES[number] if isinstance(FILES[number], dict) else {None: FILES[number]}


class History:
    """A case folder with its index, and beside them a plain record of what they should hold."""

    def __init__(self, folder, query, seed):
        self.chance, self.clock = random.Random(seed), itertools.count(1)
        self.folder, self.query = folder, query
        self.case, self.scans = folder / "case", folder / "case/scans"
        self.index = Index(self.case / "index")
        self.files, self.ever_held = {}, defaultdict(set)
        self.decisions = {}
        self.detector = "blobs"
        for name, number in {"always": 2, "a": 0, "b": 4, "share/a": 1}.items():
            self.put(name, number)
        self.build(self.scans)
        self.index.enroll(SIGNER, query)

    def put(self, name, number):
        path = self.scans / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content(number))
        os.utime(path, (0, next(self.clock)))
        self.files[name] = number
        self.ever_held[name].update(parts(number).values())

    def some_file(self):
        return self.chance.choice(sorted(self.files.keys() - {"always"}) or [None])

    def found(self):
        return {
            (hit.path.relative_to(self.scans).as_posix(), hit.member, hit.page)
            for hit in self.index.search(self.query, top=99)
            if hit.score > 0.85
        }

    def build(self, *paths):
        report = self.index.build(*paths, detector=self.detector, encoders="grid", **QUICK)
        signed = {
            (name, member, page)
            for name, number in self.files.items()
            for member, key in parts(number).items()
            for page, signers in enumerate(() if isinstance(key, str) else DOCUMENTS[key], 1)
            if 1 in signers
        }
        assert (self.found(), report.out_of_date) == (signed, 0)

    def write(self):
        self.put(self.chance.choice(NAMES), self.chance.randrange(len(FILES)))

    def touch(self):
        if name := self.some_file():
            self.put(name, self.files[name])

    def delete(self):
        if name := self.some_file():
            (self.scans / name).unlink()
            del self.files[name]

    def move(self):
        if name := self.some_file():
            (self.scans / name).unlink()
            self.put(self.chance.choice(NAMES), self.files.pop(name))

    def change_detector(self):
        self.detector = f"blobs:version={self.chance.randrange(3)}"

    def decide(self):
        self.build()
        if hit := self.chance.choice([*self.index.search(self.query, top=99)] or [None]):
            word = self.chance.choice(["confirm", "reject"])
            self.index.review(SIGNER, **{word: hit.region})
            key = parts(self.files[hit.path.relative_to(self.scans).as_posix()])[hit.member]
            self.decisions[key, hit.page, hit.box] = f"{word}ed"

    def forget(self):
        """Decisions go with a document, and with nothing else."""
        name = self.chance.choice(NAMES)
        with suppress(NotFoundError):
            self.index.remove(self.scans / name)
        left = {(each.page, each.box) for each in self.index.decisions(SIGNER)}
        keys = {key for key, *place in self.decisions if tuple(place) not in left}
        assert keys <= self.ever_held[name]
        self.decisions = {place: word for place, word in self.decisions.items() if place[0] not in keys}

    def interrupted_build(self):
        steps = iter(range(self.chance.randrange(20)))

        def stop(*_):
            if next(steps, None) is None:
                raise KeyboardInterrupt

        with suppress(KeyboardInterrupt), Index(self.index.path, progress=stop) as stopped:
            stopped.build(detector=self.detector, **QUICK)

    def failing_detector(self):
        self.build()
        with self.losing_nothing():
            self.index.build(detector=f"faulty:trouble={self.folder}", **QUICK)

    def outage(self):
        self.build()
        place = self.chance.choice([self.scans, self.scans / "share"])
        away = place.rename(self.folder / "away")
        if place != self.scans or self.chance.random() < 0.5:
            place.mkdir()
        self.change_detector()
        with self.losing_nothing():
            self.index.build(detector=self.detector, **QUICK)
        shutil.rmtree(place, ignore_errors=True)
        away.rename(place)

    @contextmanager
    def losing_nothing(self):
        before = self.found()
        yield
        assert self.found() == before

    def move_case(self):
        self.build()
        self.index.close()
        inside = self.scans.relative_to(self.case)
        move = self.chance.choice([shutil.move, shutil.copytree])
        self.case = Path(move(self.case, self.folder / f"case-{next(self.clock)}"))
        self.scans, self.index = self.case / inside, Index(self.case / "index")
        assert self.index.build(**QUICK).pages == 0

    def relocate(self):
        old = self.scans
        self.scans = old.rename(self.case / f"scans-{next(self.clock)}")
        self.index.relocate(old, self.scans)


EVENTS = [
    *[History.write, History.move, History.decide, History.change_detector, History.interrupted_build] * 2,
    History.touch,
    History.delete,
    History.build,
    History.forget,
    History.failing_detector,
    History.outage,
    History.move_case,
    History.relocate,
]


def state(index, query):
    info = index.info()
    hits = [(hit.path, hit.member, hit.page, hit.box, hit.score) for hit in index.search(query, top=99)]
    left_out = info.failures, info.not_searched, info.members_not_searched, info.out_of_date
    return sorted(hits, key=str), info.files, info.pages, info.regions, info.vectors[0].count, left_out


@pytest.mark.parametrize("seed", range(int(os.environ.get("SIGINDEX_HISTORIES", 8))))
def test_any_history_equals_a_fresh_build_and_keeps_every_decision(
    lasting_workers, query, tmp_path, monkeypatch, seed
):
    monkeypatch.setattr("sigindex.indexing.writer.COMMIT_SECONDS", 0)
    history = History(tmp_path, query(1), seed)
    history.decide()
    for event in history.chance.choices(EVENTS, k=16):
        print(event.__name__)
        event(history)
    history.build()

    with history.index as index, Index(tmp_path / "fresh") as fresh:
        fresh.build(history.scans, detector=history.detector, encoders="grid", **QUICK)
        assert state(index, history.query) == state(fresh, history.query)
        assert index.check() == []
        present = {key for number in history.files.values() for key in parts(number).values()}
        kept = [(each.page, each.box, each.decision, bool(each.region)) for each in index.decisions(SIGNER)]
        made = [(page, box, word, key in present) for (key, page, box), word in history.decisions.items()]
        assert sorted(kept) == sorted(made)
