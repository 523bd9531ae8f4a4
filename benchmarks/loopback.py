"""A real Dask scheduler and workers, as processes that listen on 127.0.0.1 alone."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

_PRIVATE = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_START_SECONDS = 120


class Loopback:
    """`environment` is added to that of every process."""

    def __init__(self, folder: Path, environment: Mapping[str, str] | None = None) -> None:
        self._folder = folder
        self._environment = {**os.environ, **(environment or {})}
        self._processes: list[subprocess.Popen[bytes]] = []
        contact = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(contact))
        deadline = time.monotonic() + _START_SECONDS
        while self.scheduler.poll() is None and time.monotonic() < deadline:
            with suppress(FileNotFoundError, json.JSONDecodeError):
                self.address: str = json.loads(contact.read_text())["address"]
                return
            time.sleep(0.05)
        self.close()
        raise RuntimeError(f"The scheduler did not start; see {folder / 'dask.log'}.")

    def add_worker(self, threads: int, *options: str) -> subprocess.Popen[bytes]:
        scratch = ("--local-directory", str(self._folder))
        return self._start("worker", self.address, "--nthreads", str(threads), *scratch, *options)

    def close(self) -> None:
        for process in self._processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _start(self, *words: str) -> subprocess.Popen[bytes]:
        with open(self._folder / "dask.log", "ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *_PRIVATE],
                cwd=self._folder,
                env=self._environment,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._processes.append(process)
        return process
