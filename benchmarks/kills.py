"""Stops builds at random moments, and verifies that nothing is lost.

    python benchmarks/kills.py data/archive data/queries/signer-a.png --kills 50

Each trial stops a build by kill -9, by Ctrl-C, or by a limit on file size that stands in for a full disk.
Every other trial stops an update, in which files were added, moved and deleted, instead of a first build.
Then no worker may be left, the index must be sound and answer from what it has, and another build must
end with the answers of an undisturbed one. Prints a line a trial; ends with status 1 if any failed.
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
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from sigindex import Index, SigindexError
from sigindex.storage.store import Store

FAULTS = ("kill", "interrupt", "disk")
# Far more than an ending process needs, even on a busy machine.
GRACE_SECONDS = 20


@dataclass(frozen=True)
class Trial:
    """`pages` were searchable right after the fault. `stopped` is False if the build had ended first."""

    fault: str
    update: bool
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
    hits = sorted((hit.path, hit.page, hit.box, round(hit.score, 4), hit.match) for hit in result)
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


def inspect(folder: Path, query: Path, expected: tuple[Any, ...], update: bool) -> tuple[int, list[str]]:
    """The pages that a stopped build left searchable, and what is wrong with its index."""
    if not (folder / "index.sqlite").exists():
        return 0, []
    with Index(folder) as index:
        complaints, info = [problem.description for problem in index.check()], index.info()
    if info.pages:
        found = answers(folder, query)
        if not update and not {hit[:2] for hit in found[0]} <= {hit[:2] for hit in expected[0]}:
            complaints.append("it answers with pages that an undisturbed index does not")
        if not update and info.pages < expected[3] and not found[1]:
            complaints.append("a search does not say that the build is unfinished")
    return info.pages, complaints


def trials(
    archive: Path, query: Path, options: Sequence[str], faults: Sequence[str], seed: int
) -> Iterator[Trial]:
    chance = random.Random(seed)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        scans = shutil.copytree(archive, scratch / "scans")
        build_earlier_state(scans, scratch / "earlier", options)
        started = time.monotonic()
        build(scans, scratch / "undisturbed", options)
        seconds = time.monotonic() - started
        size = (scratch / "undisturbed/index.sqlite").stat().st_size
        empty = Store(scratch / "empty")
        empty.create()
        empty_size = empty.database.stat().st_size
        expected = answers(scratch / "undisturbed", query)

        for number, fault in enumerate(faults):
            update, folder = number % 2 == 1, scratch / "disturbed"
            if update:
                shutil.copytree(scratch / "earlier", folder)
            share = chance.random() * (0.6 if update else 1)  # An update has about half the work to do.
            room = round(empty_size + share * (size - empty_size)) if fault == "disk" else None
            process = start_build(scans, folder, options, room)
            complaints, pages = list(stop(process, fault, share * seconds)), 0
            try:
                pages, damage = inspect(folder, query, expected, update)
                complaints += damage
                build(scans, folder, options)
                if answers(folder, query) != expected:
                    complaints.append("the answers differ from an undisturbed build's")
            except SigindexError as error:
                complaints.append(str(error))
            yield Trial(fault, update, process.returncode != 0, pages, complaints)
            shutil.rmtree(folder, ignore_errors=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("archive", type=Path, help="a folder of readable scans; it is copied, not changed")
    parser.add_argument("query", type=Path)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--fault", choices=FAULTS, action="append", help="repeatable; default: each in turn")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--build", default="", help="options for `sigindex build`, in quotes")
    arguments = parser.parse_args()
    kinds = arguments.fault or FAULTS
    faults = [kinds[number % len(kinds)] for number in range(arguments.kills)]
    done = []
    for trial in trials(arguments.archive, arguments.query, arguments.build.split(), faults, arguments.seed):
        done.append(trial)
        print(trial, flush=True)
    failed = sum(bool(trial.complaints) for trial in done)
    print(f"{len(done)} trials, {sum(trial.stopped for trial in done)} stopped a build, {failed} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
