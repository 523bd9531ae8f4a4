"""Twenty clients search through `sigindex serve` while a build adds pages to its index.

    python -m benchmarks.serve data/archive data/queries/signer-*.png --add MORE_SCANS

Each client uploads a query, fetches the best hit's crop, and starts again without a pause. They do so for
--seconds with no build, and then as long again, or until it ends, during a build of --add. One client alone
goes first. Without --add, the build is given copies of the archive that differ by trailing bytes. Prints the
latency and the memory of the server with its workers; ends with status 1 if any request failed or if the
server did not see the new pages.
"""

import argparse
import signal
import ssl
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import psutil

from benchmarks.served import Server, served
from sigindex import Index

COPIES = 20
PATIENCE_SECONDS = 120
# Never used, but each client would otherwise spend CPU time on loading certificates.
_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def client(
    address: str, queries: Sequence[bytes], going: Callable[[], bool]
) -> tuple[list[float], list[str]]:
    """The seconds that each search took, and what went wrong."""
    seconds: list[float] = []
    faults: list[str] = []
    with httpx.Client(base_url=address, timeout=PATIENCE_SECONDS, trust_env=False, verify=_TLS) as http:
        while not (seconds or faults) or going():
            query = queries[(len(seconds) + len(faults)) % len(queries)]
            try:
                started = time.perf_counter()
                hits = http.post("api/search", content=query).raise_for_status().json()["hits"]
                seconds.append(time.perf_counter() - started)
                http.get(f"api/regions/{hits[0]['region']}/crop").raise_for_status()
            except (httpx.HTTPError, IndexError) as error:
                faults.append(repr(error))
    return seconds, faults


def megabytes(server: Server) -> float:
    """Resident memory of the server and its workers; what they share counts once for each."""
    parent, total = psutil.Process(server.process.pid), 0
    for process in (parent, *parent.children()):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


def measure(
    title: str,
    server: Server,
    queries: Sequence[bytes],
    clients: int,
    limit: float,
    going: Callable[[], bool],
) -> int:
    """Prints one line, and gives the number of failed requests."""
    started, peak = time.monotonic(), megabytes(server)
    with ThreadPoolExecutor(clients) as threads:
        running = [
            threads.submit(
                client, server.address, queries, lambda: going() and time.monotonic() < started + limit
            )
            for _ in range(clients)
        ]
        while not all(each.done() for each in running):
            peak = max(peak, megabytes(server))
            time.sleep(0.2)
    seconds = [value for each in running for value in each.result()[0]]
    faults = [fault for each in running for fault in each.result()[1]]
    median, slow = 1000 * np.percentile(seconds or [np.nan], (50, 95))
    print(
        f"{title}: {len(seconds):,} searches, {len(seconds) / (time.monotonic() - started):.1f} a second, "
        f"median {median:.0f} ms, 95th percentile {slow:.0f} ms, {len(faults)} errors, {peak:.0f} MB at most",
        *sorted(set(faults)),
        sep="\n  ",
    )
    return len(faults)


def copies_of(archive: Path, folder: Path) -> Path:
    """Readers ignore the added bytes, but a build has to take each copy for a new scan."""
    folder.mkdir()
    for number, path in enumerate(COPIES * [path for path in sorted(archive.rglob("*")) if path.is_file()]):
        (folder / f"{number}{path.suffix}").write_bytes(path.read_bytes() + b"\n%%%d\n" % number)
    return folder


def pages_seen(server: Server) -> int:
    return int(
        httpx.get(f"{server.address}api/index", timeout=PATIENCE_SECONDS, trust_env=False).json()["pages"]
    )


def wait_for_pages(server: Server, known: int, build: subprocess.Popen[bytes]) -> None:
    """A build only starts to write once it has listed its files and loaded its plugins."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while build.poll() is None and time.monotonic() < deadline and pages_seen(server) == known:
        time.sleep(1)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("archive", type=Path, help="scans to index first")
    parser.add_argument("queries", type=Path, nargs="+")
    parser.add_argument("--add", type=Path, help="scans for the build that runs meanwhile")
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=20)
    given = parser.parse_args()
    queries, crowd = [path.read_bytes() for path in given.queries], f"{given.clients} clients"
    with tempfile.TemporaryDirectory() as scratch, Index(Path(scratch, "index")) as index:
        index.build(given.archive)
        added = given.add or copies_of(given.archive, Path(scratch, "copies"))
        with served(index.path) as server:
            before = pages_seen(server)
            faults = measure("Starting up", server, queries, given.clients, 0, lambda: True)
            faults += measure("1 client", server, queries, 1, given.seconds / 4, lambda: True)
            faults += measure(crowd, server, queries, given.clients, given.seconds, lambda: True)
            command = [sys.executable, "-m", "sigindex", "build", str(added), "--index", str(index.path)]
            with subprocess.Popen(command, stderr=subprocess.DEVNULL) as build:
                try:
                    wait_for_pages(server, before, build)
                    title = f"{crowd} during a build"
                    faults += measure(
                        title, server, queries, given.clients, given.seconds, lambda: build.poll() is None
                    )
                finally:
                    build.send_signal(signal.SIGINT)
            after = pages_seen(server)
    print(f"The server saw {before:,} pages before the build and {after:,} after it.")
    sys.exit(1 if faults or after <= before else 0)


if __name__ == "__main__":
    main()
