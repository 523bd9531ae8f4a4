"""An `Executor` whose calls run on a Dask cluster."""

import logging
import pickle
import secrets
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, Self, TypeVar

import sigindex
from sigindex.errors import PluginError, SigindexError, UsageError, WorkerError
from sigindex.registry import explain

T = TypeVar("T")

CONNECT_SECONDS = 10.0
# Long enough for a worker to be started again, or for a batch queue to grant the first.
NO_WORKERS_SECONDS = 120.0
_WATCH_SECONDS = 1.0
# A scheduler that is silent for this long is gone, though its connection may never have been closed.
_SILENCE_SECONDS = 120.0
# Results are used in order, and each call spends some time on the network.
_CALLS_A_THREAD = 8


class Cluster:
    """Trouble with the cluster itself is a plain SigindexError, which ends a build and blames no file."""

    def __init__(self, address: str, timeout: float) -> None:
        self._address = address
        self._client = _connect(address)
        self._task = _task(sigindex.__version__, secrets.token_hex(8), timeout)
        self._lock = threading.Lock()
        self._pending: dict[Future[Any], Any] = {}
        self._fault: SigindexError | None = None
        self._closed = threading.Event()
        self._threads = 0
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def capacity(self) -> int:
        """It follows the workers that come and go."""
        return max(self._threads, 1) * _CALLS_A_THREAD

    def submit(self, function: Callable[..., T], *arguments: Any, data: Any = None) -> Future[T]:
        """`data`, bytes or what `share` gave, becomes the field of that name in the first argument."""
        remote = self._send(self._task, pickle.dumps((function, arguments)), data)
        future: Future[T] = Future()
        with self._lock:
            if self._fault:
                raise self._fault
            self._pending[future] = remote
        remote.add_done_callback(partial(self._collect, future))
        return future

    def share(self, data: bytes) -> Any:
        """Send bytes once for many calls. Unlike scattered data, a task's result outlives any worker."""
        return self._send(bytes, data)

    def close(self) -> None:
        self._closed.set()
        self._fail(self._lost())
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _send(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                return self._client.submit(function, *arguments, key=f"sigindex-{secrets.token_hex(16)}")
        except Exception as error:
            raise self._fault or self._lost() from error

    def _collect(self, future: Future[Any], remote: Any) -> None:
        outcome = self._outcome(remote)
        with self._lock:
            if self._pending.pop(future, None) is None:
                return
        (future.set_exception if isinstance(outcome, SigindexError) else future.set_result)(outcome)

    def _outcome(self, remote: Any) -> Any:
        from distributed import KilledWorker

        try:
            worker, reply = remote.result()
        except KilledWorker:
            return WorkerError("ended each Dask worker that tried to read it")
        except Exception as error:
            if remote.status != "error":
                return self._lost()
            return SigindexError(
                f"The cluster at {self._address} cannot run sigindex ({explain(error)}); "
                "install the same versions of Python, Dask and sigindex everywhere."
            )
        outcome = PluginError(reply) if isinstance(reply, str) else pickle.loads(reply)
        return PluginError(f"{worker}: {outcome}") if isinstance(outcome, PluginError) else outcome

    def _watch(self) -> None:
        staffed_at = time.monotonic()
        while True:
            try:
                self._threads = sum(self._client.nthreads(callback_timeout=_SILENCE_SECONDS).values())
            except Exception:
                return self._fail(self._lost())
            if self._threads:
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > NO_WORKERS_SECONDS:
                advice = f"start some with `dask worker {self._address}` and run this again"
                return self._fail(SigindexError(f"The cluster at {self._address} has no workers; {advice}."))
            if self._closed.wait(_WATCH_SECONDS):
                return None

    def _fail(self, fault: SigindexError) -> None:
        with self._lock:
            self._fault, pending, self._pending = self._fault or fault, self._pending, {}
        for future in pending:
            future.set_exception(self._fault)

    def _lost(self) -> SigindexError:
        return SigindexError(
            f"The Dask scheduler at {self._address} has stopped answering; "
            "what was done is kept, so run this again when it is back."
        )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise SigindexError("--cluster needs Dask; run `pip install 'sigindex[cluster]'`.") from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise UsageError("--cluster takes a scheduler's address, such as tcp://HOST:8786.")
    # Dask logs a traceback for each fault that is reported here in a sentence.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="sigindex")
    except ValueError:
        raise UsageError(f"--cluster takes an address such as tcp://HOST:8786, not {address!r}.") from None
    except Exception as error:
        raise SigindexError(
            f"The Dask scheduler at {address} cannot be reached ({explain(error.__cause__ or error)}); "
            "check the address and any TLS settings, and that `dask scheduler` runs there."
        ) from error


def _task(version: str, build: str, timeout: float) -> Callable[..., tuple[str, bytes | str]]:
    """A nested function travels as code, so a worker that lacks sigindex can still say so."""

    def task(request: bytes, data: bytes | None) -> tuple[str, bytes | str]:
        from distributed import get_worker

        worker = get_worker()
        try:
            from sigindex.cluster import remote
        except ImportError as error:
            return worker.address, f"A worker cannot load sigindex {version} ({error}); install it there."
        if version != remote.VERSION:
            return worker.address, f"A worker has sigindex {remote.VERSION}; install {version} everywhere."
        return worker.address, remote.answer(build, worker.state.nthreads, timeout, request, data)

    return task
