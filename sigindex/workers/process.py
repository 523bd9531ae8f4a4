"""One worker as its parent sees it.

It is a fresh interpreter, not a `multiprocessing` child: that would import the user's main script again.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any, cast

from sigindex import defaults
from sigindex.errors import SigindexError, TimeLimitError, WorkerError
from sigindex.workers import jobs
from sigindex.workers.child import LOADING_SECONDS, READY, receive, send

DEBUG_VARIABLE = "SIGINDEX_DEBUG"

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from sigindex.workers.child import serve; serve()"
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "OPENCV_FOR_THREADS_NUM": "1",
    "ORT_DISABLE_TELEMETRY": "1",
    defaults.IN_WORKER: "1",
}
# Each page asks for the same few large arrays. With these, glibc keeps that memory, and in large pages.
_ALLOCATOR = "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=16777216:glibc.malloc.mmap_threshold=33554432"
# Ctrl-C is for the parent, which then ends its workers.
_OWN_GROUP: dict[str, Any]
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP = {"process_group": 0}


def last_milestone(error: WorkerError) -> str | None:
    """What a call last said that it was busy with, before it failed."""
    return getattr(error, "milestone", None)


class WorkerProcess:
    """Makes one call at a time. On Linux it ends with the thread that made it."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get(DEBUG_VARIABLE) else subprocess.DEVNULL,
            env={"GLIBC_TUNABLES": _ALLOCATOR} | os.environ | _ENVIRONMENT,
            **_OWN_GROUP,
        )
        jobs.end_with_this_process(self._process.pid)
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._milestone: str | None = None
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, request: bytes, timeout: float) -> Any:
        """The result of a pickled `(function, arguments)`."""
        with suppress(OSError):  # A worker that has died is noticed by its replies.
            send(self._requests, request)
        self._milestone = None
        try:
            return self._reply(timeout)
        except WorkerError as error:
            vars(error)["milestone"] = self._milestone
            raise

    def _reply(self, timeout: float) -> Any:
        allowed = LOADING_SECONDS
        while True:
            try:
                reply = self._replies.get(timeout=min(allowed, threading.TIMEOUT_MAX))
            except queue.Empty:
                self.kill()
                raise TimeLimitError(f"took more than {allowed:g} seconds; --timeout allows more") from None
            if reply is None:
                self.kill()
                raise self._death()
            event, value = pickle.loads(reply)
            if event == "returned":
                return value
            if event == "raised":
                raise value
            if event == "reached":
                self._milestone, allowed = value, timeout
            else:
                allowed = value or timeout

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        with suppress(OSError):
            self._requests.close()

    def _listen(self) -> None:
        with cast(IO[bytes], self._process.stdout) as pipe:
            # Whatever Python's start-up printed comes first.
            if any(line == READY for line in pipe):
                while (reply := receive(pipe)) is not None:
                    self._replies.put(reply)
            elif self._process.wait() > 0:
                fault = f"A worker process cannot start; set {DEBUG_VARIABLE}=1 to see why."
                self._replies.put(pickle.dumps(("raised", SigindexError(fault))))
        self._replies.put(None)

    def _death(self) -> WorkerError:
        status = self._process.returncode
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return WorkerError(f"crashed the process that was reading it ({how})")
