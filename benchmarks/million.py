"""Searches Tobacco-800 among a million strangers: speed, memory, recall and accuracy.

    python -m benchmarks.million DATASETS

Starts from nothing, in a temporary folder that needs 1.2 GB.
"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any
from unittest.mock import patch

import faiss
import numpy as np

from benchmarks import measuring, retrieval, strangers
from benchmarks.measuring import SIGINDEX, milliseconds, note, print_table, run
from sigindex import Box, Index
from sigindex.contracts import Vectors
from sigindex.plugin_host.checked import CheckedEncoder
from sigindex.results import no_progress
from sigindex.searching.method import Method
from sigindex.searching.toolkit import Toolkit
from sigindex.storage import documents, regions, settings, vectors
from sigindex.storage.cache.nearest import VectorCache
from sigindex.storage.coding import pack_crop, pack_vector
from sigindex.storage.store import Store

HELD_OUT = 500
PAGES_A_FILE = 10
TIMED_QUERIES = 50
ADDED_PAGES = 100
QUANTILES = (0.5, 0.99, 0.999, 0.9999)


def main() -> None:
    parser = measuring.parser(__doc__)
    parser.add_argument("--regions", type=int, default=1_000_000, help="strangers in all")
    parser.add_argument("--encoded", type=int, default=16_000, help="strangers that are really encoded")
    options = parser.parse_args()
    datasets = options.datasets.absolute()
    tobacco = datasets / "tobacco800"
    faiss.omp_set_num_threads(1)
    with tempfile.TemporaryDirectory() as temporary:
        scratch, folder = Path(temporary), Path(temporary, "index")
        note("Indexing Tobacco-800")
        run(*SIGINDEX, "build", tobacco / "dev/images", tobacco / "train/images", "--index", folder)
        cases = retrieval.cases(tobacco, scratch)
        search = *SIGINDEX, "search", "--index", folder, "--format", "jsonl"
        (cold_alone,) = measuring.medians(3, lambda: run(*search, cases[0].query))
        with Index(folder) as index:
            accuracies = {"Tobacco-800 alone": retrieval.accuracy(index, cases)}
            crops = [index.search(case.query).samples[0].crop for case in cases]
            own_pages = index.info().pages
        queries = CheckedEncoder("net").encode(crops)

        note("Encoding strangers")
        real = strangers.real_crops(datasets)[: options.encoded // 16]
        encoded = strangers.encoded([*real, *range(options.encoded + HELD_OUT - len(real))])
        seeds, held_out = encoded[:-HELD_OUT], encoded[-HELD_OUT:]
        drawn = strangers.drawn(seeds, options.regions - len(seeds))
        first = next(drawn)
        signers = np.array([case.signer for case in cases])
        print(f"{len(cases)} queries; {len(seeds):,} strangers encoded, {len(real)} of them real.\n")
        print_tails(queries, signers, held_out, seeds, first)

        note("Storing strangers")
        store_strangers(folder, chain([seeds, first], drawn))
        note("Writing the FAISS file")
        building = run(*SIGINDEX, "build", "--index", folder)
        note("Searching")
        (cold,) = measuring.medians(3, lambda: run(*search, cases[0].query))
        many = run(*search, *(case.query for case in cases))
        full_scan = run(*search, cases[0].query, "--exact")
        rows = list(compare_with_exact(folder, cases, queries, held_out, accuracies))
        sizes = [
            sum(path.stat().st_size for path in folder.glob(name)) / 1e6 for name in ("faiss/*", "index.*")
        ]
        note("Adding pages")
        large, empty = add_pages(folder, scratch, measuring.tobacco_pages(datasets, ADDED_PAGES))

    rows += [
        _against("Cold search, whole process", cold, cold_alone, "on Tobacco-800 alone"),
        _against("The same with `--exact`", full_scan, cold, "without"),
        _against(f"Adding {ADDED_PAGES} pages", large, empty, "to an empty index"),
        ("Peak memory: one search", f"{cold.megabytes:.0f} MB", "", ""),
        (f"Peak memory: {len(cases)} searches", f"{many.megabytes:.0f} MB", "", ""),
        ("Peak memory: `--exact`", f"{full_scan.megabytes:.0f} MB", "", ""),
        ("Building the FAISS file", f"{building.megabytes:.0f} MB, {building}", "", ""),
        ("On disk", "FAISS {:.0f} MB; SQLite, without real crops, {:.0f} MB".format(*sizes), "", ""),
    ]
    print_table((f"Among {options.regions:,} strangers", "Result", "Baseline", "Ratio"), rows)
    print_accuracies(accuracies, options.regions / own_pages)
    measuring.print_machine()


def store_strangers(folder: Path, blocks: Iterable[Vectors]) -> None:
    """As a build would, but with a blank crop: the default re-ranker reads none."""
    encoder = CheckedEncoder("net")
    png, box, files = pack_crop(np.full((8, 8), 255, np.uint8)), Box(600, 1800, 400, 120), 0
    with closing(Store(folder)) as store:
        for block in blocks:
            with store.writing() as db:
                rows, analysis = [], settings.read(db).analysis
                for position, vector in enumerate(block):
                    page = position % PAGES_A_FILE + 1
                    if page == 1:
                        files += 1
                        content = documents.ensure_content(db, files.to_bytes(32), PAGES_A_FILE)
                        documents.put_file(
                            db, Path(f"/strangers/{files}.pdf"), documents.FileRow(content=content)
                        )
                    regions.put_page(db, content, page, 1700, 2200, 200, analysis)
                    region = regions.add_region(db, content, page, encoder.kind, box, 1.0, png)
                    rows.append((region, pack_vector(vector, encoder.metric)))
                vector_set = vectors.ensure_set(db, encoder.spec, encoder.version, encoder.kind)
                vectors.append(db, vector_set, block.shape[1], rows)


def compare_with_exact(
    folder: Path,
    cases: list[retrieval.Case],
    queries: Vectors,
    held_out: Vectors,
    accuracies: dict[str, retrieval.Accuracy],
) -> Iterator[tuple[str, ...]]:
    """The baseline is the same search, with a flat FAISS index in memory as its first stage."""
    files = [case.query for case in cases[:TIMED_QUERIES]]
    with closing(Toolkit(Store(folder))) as toolkit, Index(folder) as index:
        method = toolkit.method(toolkit.encoder("net"), "signature", None, None)
        method.cache.refresh(no_progress)
        flat = _flat_index(toolkit.store, method, queries.shape[1])

        def exact(query: Vectors, count: int = 100, *_: object) -> list[int]:
            return flat.search(query[None], count)[1][0].tolist()

        def approximate(query: Vectors) -> list[int]:
            return method.cache.nearest(query, 100, False)

        for name, asked in (("Tobacco queries", queries), ("further invented writers", held_out)):
            truth = flat.search(asked, 100)[1]
            recall = np.mean(
                [np.isin(row, approximate(query)) for query, row in zip(asked, truth, strict=True)]
            )
            yield f"Recall at 100: {name}", f"{recall:.3f}", "", ""
        first = [milliseconds(stage, queries[:TIMED_QUERIES]) for stage in (approximate, exact)]
        accuracies["With strangers, inverted lists"] = retrieval.accuracy(index, cases)
        whole = [milliseconds(index.search, files)]
        with patch.object(VectorCache, "nearest", staticmethod(exact)):
            accuracies["With strangers, exact"] = retrieval.accuracy(index, cases)
            whole.append(milliseconds(index.search, files))
    for name, (ours, theirs) in (("Warm search: first stage", first), ("Warm search: in all", whole)):
        yield name, f"{ours:.1f} ms", f"{theirs:.1f} ms on a flat index", f"{theirs / ours:.1f} times faster"


def _flat_index(store: Store, method: Method, dimension: int) -> Any:
    index = faiss.IndexIDMap(faiss.IndexFlatIP(dimension))
    with store.reading() as db:
        for ids, block in method.encoding.after(db, 0):
            index.add_with_ids(method.metric.prepare(block), ids)
    return index


def add_pages(folder: Path, scratch: Path, pages: list[Path]) -> list[measuring.Cost]:
    new = scratch / "new"
    new.mkdir()
    for page in pages:  # A further byte keeps the index from knowing them by their content.
        (new / page.name).write_bytes(page.read_bytes() + b"\0")
    return [run(*SIGINDEX, "build", new, "--index", index) for index in (folder, scratch / "empty")]


def _against(name: str, cost: measuring.Cost, baseline: measuring.Cost, what: str) -> tuple[str, ...]:
    return name, str(cost), f"{baseline} {what}", f"{cost.seconds / baseline.seconds:.2f}"


def print_tails(queries: Vectors, signers: Any, held_out: Vectors, seeds: Vectors, drawn: Vectors) -> None:
    cosines = {
        "Further invented writers and encoded strangers": held_out @ seeds.T,
        "Further invented writers and drawn strangers": held_out @ drawn[: len(seeds)].T,
        "Drawn strangers among themselves": drawn[-HELD_OUT:] @ drawn[:-HELD_OUT][: len(seeds)].T,
        "Tobacco queries and encoded strangers": queries @ seeds.T,
        "Tobacco queries and drawn strangers": queries @ drawn[: len(seeds)].T,
        "Tobacco queries and other Tobacco signers": (queries @ queries.T)[signers[:, None] != signers],
    }
    rows = [(name, *(f"{q:.2f}" for q in np.quantile(pairs, QUANTILES))) for name, pairs in cosines.items()]
    print_table(("Cosines between", *(f"{100 * q:g}%" for q in QUANTILES)), rows)


def print_accuracies(accuracies: dict[str, retrieval.Accuracy], growth: float) -> None:
    header = (
        "Tobacco retrieval",
        "mAP",
        "Top-1",
        "`match` precision",
        "`match` recall",
        "False matches a query",
    )
    print_table(header, [(name, *(f"{figure:.3f}" for figure in row)) for name, row in accuracies.items()])
    scaled = next(iter(accuracies.values())).false_matches_a_query * growth
    print(f"At the rate on Tobacco-800 alone, as many real pages give {scaled:,.0f} false matches a query.\n")


if __name__ == "__main__":
    main()
