"""Workers leave Ctrl-C to their parent, and do not outlive it."""

import ctypes
import subprocess
import sys
import time
from pathlib import Path

import psutil

from sigindex.workers.pool import Workers

PARENT = "import sys, tests.windows.check_workers as this; getattr(this, sys.argv[1])(sys.argv[2])"


def press_ctrl_c(notes):
    """In a console of its own, so that the key reaches only this process and those that it starts."""
    import os

    kernel = ctypes.WinDLL("kernel32")
    kernel.SetConsoleCtrlHandler(None, False)  # Whoever started the checks may have had it ignored.
    with Workers(1) as workers:
        before = workers.submit(os.getpid).result()
        try:
            kernel.GenerateConsoleCtrlEvent(0, 0)
            time.sleep(60)
        except KeyboardInterrupt:
            workers.submit(time.sleep, 2).result()
            Path(notes).write_text("kept" if workers.submit(os.getpid).result() == before else "replaced")


def hang(notes):
    Path(notes).touch()
    ctypes.PyDLL("kernel32").Sleep(600_000)  # Holds the interpreter's lock, as a hung decoder may.


def wait_for_a_hung_worker(notes):
    Workers(1).submit(hang, notes).result()


def test_ctrl_c_reaches_the_parent_alone(toys, tmp_path):
    command = [sys.executable, "-c", PARENT, "press_ctrl_c", tmp_path / "notes"]
    done = subprocess.run(command, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "notes").read_text() == "kept"


def test_a_hung_worker_ends_with_its_killed_parent(toys, tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", PARENT, "wait_for_a_hung_worker", tmp_path / "notes"]
    ) as parent:
        while not (tmp_path / "notes").exists():
            assert parent.poll() is None
            time.sleep(0.1)
        workers = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    gone, left = psutil.wait_procs(workers, 20)
    for worker in left:
        worker.kill()
    assert gone and not left
