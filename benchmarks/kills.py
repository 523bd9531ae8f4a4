"""Stops builds at random moments, and verifies that nothing is lost.

    python benchmarks/kills.py data/archive data/queries/signer-a.png --kills 50

Each trial stops a build by kill -9, by Ctrl-C, or by a limit on file size that stands in for a full disk.
The trials take turns to stop a first build; an update, in which files were added, moved and deleted; a
change of detector; and a build within a ZIP file, into which all the scans are put.
Then no worker may be left, the index must be sound and answer from what it has, and another build must
end with the answers of an undisturbed one and with every decision.
Prints a line a trial; ends with status 1 if any failed.
"""

import argparse
import random
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice, product
from pathlib import Path
from typing import Any

import psutil

from sigindex import Index, SigindexError, defaults
from sigindex.storage.store import Store

FAULTS = ("kill", "interrupt", "disk")
SCENES = ("first", "update", "detector", "zip")
SIGNER = "Signer"
# Far more than an ending process needs, even on a busy machine.
GRACE_SECONDS = 20
ATTEMPTS = 5  # A build that ends before its fault shows nothing, so it is run again with an earlier one.


@dataclass(frozen=True)
class Trial:
    """`pages` were searchable right after the fault. `stopped` is False if the build always ended first."""

    fault: str
    scene: str
    stopped: bool
    pages: int
    complaints: list[str]


def start_build(
    scans: Path, index: Path, options: Sequence[str], file_size: int | None = None
) -> psutil.Popen:
    def prepare() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # A shell's background jobs inherit it ignored.
        if file_size:
            resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size))

    command = [sys.executable, "-m", "sigindex", "build", scans, "--index", index, *options]
    return psutil.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=prepare)


def build(scans: Path, index: Path, options: Sequence[str]) -> None:
    process = start_build(scans, index, options)
    messages = process.communicate()[1]
    if process.returncode:
        raise SigindexError(f"an undisturbed build failed: {messages}")


def answers(folder: Path, query: Path) -> tuple[Any, ...]:
    """All that a user could tell two indexes apart by, but for the numbers of the regions."""
    with Index(folder) as index:
        info = index.info()
        result = index.search(query, top=info.pages + 1)
    hits = sorted(
        (hit.path, hit.member or "", hit.page, hit.box, round(hit.score, 4), hit.match) for hit in result
    )
    return hits, result.warning, info.files, info.pages, info.regions


def build_earlier_state(scans: Path, index: Path, options: Sequence[str]) -> None:
    """Index the folder with half its files yet to come, one under another name and one since deleted."""
    files = sorted(path for path in scans.rglob("*") if path.is_file())
    backup = shutil.copytree(scans, scans.with_name("backup"))
    for path in files[1::2]:
        path.unlink()
    (scans / f"deleted{files[0].suffix}").write_bytes(files[0].read_bytes() + b"\n")
    files[0].rename(scans / f"moved{files[0].suffix}")
    build(scans, index, options)
    shutil.rmtree(scans)
    backup.rename(scans)


def stop(process: psutil.Popen, fault: str, seconds: float) -> Iterator[str]:
    """Bring the fault about, and yield what was wrong with the way in which the build ended."""
    workers: set[psutil.Process] = set()
    deadline = float("inf") if fault == "disk" else time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        workers.update(process.children())
        time.sleep(0.02)
    if process.poll() is None:
        process.send_signal(signal.SIGKILL if fault == "kill" else signal.SIGINT)
    messages = process.communicate()[1]
    if fault == "disk" and process.returncode and (messages.count("\n") != 1 or "disk space" not in messages):
        yield f"a full disk was not explained in one line: {messages}"
    deadline = time.monotonic() + GRACE_SECONDS
    while any(map(is_alive, workers)) and time.monotonic() < deadline:
        time.sleep(0.02)
    for worker in filter(is_alive, workers):
        worker.kill()
        yield f"worker {worker.pid} outlived its parent"


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def decide(folder: Path, query: Path) -> None:
    with Index(folder) as index:
        index.enroll(SIGNER, query)
        index.review(SIGNER, reject=index.search(query, top=99)[-1].region)


def decisions(folder: Path) -> list[tuple[Any, ...]]:
    """Each must also be on a region of the index."""
    with Index(folder) as index:
        made = index.decisions(SIGNER) if index.signers() else []
    return [(each.decision, each.time, each.page, each.box, each.region is not None) for each in made]


class Scene:
    """Scans, the index from which their build starts if any, and what an undisturbed build makes of it."""

    def __init__(
        self,
        name: str,
        scratch: Path,
        archive: Path,
        query: Path,
        options: Sequence[str],
        earlier_detector: str,
    ) -> None:
        self.name, self.query, self.options = name, query, options
        self.scans, self._start = scratch / "scans", scratch / "start"
        self.folder = scratch / "index"
        self._lay_out(archive)
        if name == "update":
            build_earlier_state(self.scans, self._start, options)
        elif name == "detector":
            at = options.index("--detector")
            build(self.scans, self._start, [*options[: at + 1], earlier_detector, *options[at + 2 :]])
        self.pages_before, self.decided = 0, []
        if self._start.exists():
            decide(self._start, query)
            self.pages_before, self.decided = answers(self._start, query)[3], decisions(self._start)
        self.reset()
        started = time.monotonic()
        build(self.scans, self.folder, options)
        self.seconds = time.monotonic() - started
        self.size = (self.folder / "index.sqlite").stat().st_size
        self.expected = answers(self.folder, query)
        self.decided_after = decisions(self.folder)

    def reset(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        if self._start.exists():
            shutil.copytree(self._start, self.folder)

    def inspect(self) -> tuple[int, list[str]]:
        """The pages that a stopped build left searchable, and what is wrong with its index."""
        if not (self.folder / "index.sqlite").exists():
            return 0, []
        with Index(self.folder) as index:
            problems, info = index.check(), index.info()
        # A region that a decision brought back gets its vector when the build ends.
        complaints = [
            each.description for each in problems if "encoder" not in each.description or info.finished
        ]
        if self.name == "detector" and info.pages != self.pages_before:
            complaints.append("a page lost its old regions before it had new ones")
        if [each[:4] for each in decisions(self.folder)] != [each[:4] for each in self.decided]:
            complaints.append("a decision is lost")
        if info.pages:
            hits, warning, *_ = answers(self.folder, self.query)
            places = {hit[:3] for hit in self.expected[0]}
            if not self.decided and not {hit[:3] for hit in hits} <= places:
                complaints.append("it answers with pages that an undisturbed index does not")
            if (info.out_of_date or (not self.decided and info.pages < self.expected[3])) and not warning:
                complaints.append("a search does not say that the build is unfinished")
        return info.pages, complaints

    def finish(self) -> Iterator[str]:
        build(self.scans, self.folder, self.options)
        if answers(self.folder, self.query) != self.expected:
            yield "the answers differ from an undisturbed build's"
        if decisions(self.folder) != self.decided_after:
            yield "the decisions differ from an undisturbed build's"

    def _lay_out(self, archive: Path) -> None:
        if self.name != "zip":
            shutil.copytree(archive, self.scans)
            return
        self.scans.mkdir(parents=True)
        with zipfile.ZipFile(self.scans / "all.zip", "w", zipfile.ZIP_DEFLATED) as packed:
            for path in sorted(archive.rglob("*")):
                packed.write(path, path.relative_to(archive))


def trials(
    archive: Path,
    query: Path,
    options: Sequence[str],
    plan: Sequence[tuple[str, str]],
    earlier_detector: str,
    seed: int,
) -> Iterator[Trial]:
    """`plan` has the fault and the scene of each. `options` have to name the detector."""
    chance = random.Random(seed)
    with tempfile.TemporaryDirectory() as temporary:
        scratch, scenes = Path(temporary), dict[str, Scene]()
        empty = Store(scratch / "empty")
        empty.create()
        empty_size = empty.database.stat().st_size
        for fault, name in plan:
            if name not in scenes:
                scenes[name] = Scene(name, scratch / name, archive, query, options, earlier_detector)
            scene, share = scenes[name], chance.random()
            complaints, pages = list[str](), 0
            for _ in range(ATTEMPTS):
                scene.reset()
                room = round(empty_size + share * (scene.size - empty_size)) if fault == "disk" else None
                process = start_build(scene.scans, scene.folder, options, room)
                complaints += stop(process, fault, share * scene.seconds)
                if process.returncode:
                    break
                share *= chance.uniform(0.5, 1)
            try:
                pages, damage = scene.inspect()
                complaints += [*damage, *scene.finish()]
            except SigindexError as error:
                complaints.append(str(error))
            yield Trial(fault, name, process.returncode != 0, pages, complaints)


def enlarged(archive: Path, folder: Path, copies: int) -> Path:
    """Copies that differ in their last bytes, so that most of a build's time goes into pages."""
    for copy in range(copies):
        for path in shutil.copytree(archive, folder / str(copy)).rglob("*"):
            if path.is_file():
                path.write_bytes(path.read_bytes() + b"\n" * 2 * copy)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("archive", type=Path, help="a folder of readable scans; it is copied, not changed")
    parser.add_argument("query", type=Path)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--fault", choices=FAULTS, action="append", help="repeatable; default: each in turn")
    parser.add_argument("--scene", choices=SCENES, action="append", help="repeatable; default: each in turn")
    parser.add_argument("--detector", default=defaults.DETECTOR)
    parser.add_argument("--earlier-detector", default="whole", help="the one that is changed from")
    parser.add_argument("--copies", type=int, default=3, help="times that the archive is indexed over")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--build", default="", help="options for `sigindex build`, in quotes")
    arguments = parser.parse_args()
    faults, scenes = arguments.fault or FAULTS, arguments.scene or SCENES
    plan = list(islice(cycle(product(faults, scenes)), arguments.kills))
    options = ["--detector", arguments.detector, *arguments.build.split()]
    done = []
    with tempfile.TemporaryDirectory() as temporary:
        archive = enlarged(arguments.archive, Path(temporary), arguments.copies)
        for trial in trials(
            archive, arguments.query, options, plan, arguments.earlier_detector, arguments.seed
        ):
            done.append(trial)
            print(trial, flush=True)
    failed = sum(bool(trial.complaints) for trial in done)
    print(f"{len(done)} trials, {sum(trial.stopped for trial in done)} stopped a build, {failed} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
