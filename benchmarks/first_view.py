"""Times `groups`, and the web page's first view, on an index of a million regions.

    python -m benchmarks.first_view

The regions are made-up vectors: a few signers have thousands, and most a few. Each signer's are stored as
one group, as a build would leave them. `python -m benchmarks.groups time` measures the grouping itself.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import httpx
import numpy as np
import psutil

from benchmarks.measuring import SIGINDEX, Cost, medians, note, print_machine, print_table, run
from benchmarks.served import served
from benchmarks.stocking import made_up_signers, store_strangers
from sigindex.plugin_host.checked import CheckedEncoder
from sigindex.storage import clusters, regions, vectors
from sigindex.storage.store import Store

DATA = Path(__file__).parents[1] / "data"
GROUPS_SHOWN = 12
ROUNDS = 3


def make_index(folder: Path, count: int) -> None:
    run(*SIGINDEX, "build", DATA / "archive/letters", "--index", folder)
    encoder = CheckedEncoder("net")
    signers, centres, blocks = made_up_signers(count)
    store_strangers(folder, blocks)
    with closing(Store(folder)) as store, store.writing() as db:
        last = regions.census(db)[0] or 0
        order = np.argsort(signers, kind="stable")
        stored = (
            clusters.Cluster(None, last - count + 1 + members, centres[signers[members[0]]])
            for members in np.split(order, np.flatnonzero(np.diff(signers[order])) + 1)
        )
        clusters.replace(
            db, vectors.ensure_set(db, encoder.spec, encoder.version, encoder.kind), [], stored, last
        )
    run(*SIGINDEX, "build", "--index", folder)


def first_view(folder: Path) -> tuple[Cost, Cost]:
    """A new server's start, and then its answers to all that the start page asks for."""
    with httpx.Client(timeout=None, trust_env=False) as http:
        start = time.perf_counter()
        with served(folder) as server:
            process = psutil.Process(server.process.pid)
            ready, used = time.perf_counter(), sum(process.cpu_times()[:2])

            def get(path: str) -> httpx.Response:
                return http.get(httpx.URL(server.address).join(path)).raise_for_status()

            for path in "/", "/api/index", "/api/signers":
                get(path)
            for group in get(f"/api/groups?limit={GROUPS_SHOWN}").json()["groups"]:
                get(f"/api/regions/{group['region']}/crop")
            return Cost(ready - start, used, 0), Cost(
                time.perf_counter() - ready, sum(process.cpu_times()[:2]) - used, 0
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--regions", type=int, default=1_000_000)
    parser.add_argument("--work", type=Path, help="keep the index here, to use it again")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.work or Path(temporary)) / f"index-{options.regions}"
        if not folder.exists():
            note("Making the index")
            make_index(folder, options.regions)
        note("Measuring")

        def command(*words: object) -> Callable[[], Cost]:
            return partial(run, *SIGINDEX, *words, "--index", folder, one_core=True)

        search = command("search", DATA / "queries/signer-a.png")
        cold, largest, every = medians(ROUNDS, search, command("groups", "--top", 100), command("groups"))
        start, view = sorted((first_view(folder) for _ in range(ROUNDS)), key=lambda pair: pair[1])[
            ROUNDS // 2
        ]
    costs = {
        "A cold search": cold,
        "`groups --top 100`": largest,
        f"`groups`, all {len(every.output.splitlines()) - 1:,}": every,
        "Starting `serve`": start,
        "Its first view": view,
    }
    rows = [
        (name, cost, f"{cost.seconds / cold.seconds:.1f}", f"{cost.cpu_seconds / cold.cpu_seconds:.1f}")
        for name, cost in costs.items()
    ]
    print_table((f"{options.regions:,} regions", "Result", "Times a cold search", "The same in CPU"), rows)
    print_machine()


if __name__ == "__main__":
    main()
