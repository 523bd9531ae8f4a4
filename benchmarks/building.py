"""What a default build and a cold search cost, each against a baseline in the same run.

    python -m benchmarks.building DATASETS --signature-detect PYTHON

PYTHON is the interpreter of an environment that has `signature-detect`; without it, that row is left out.
"""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from PIL import Image

from benchmarks import measuring
from benchmarks.measuring import SIGINDEX, Cost, medians, note, run

IMPORTS = "import numpy, cv2, faiss, typer, sqlite_utils, PIL.Image"
HEAVY = {"numpy", "cv2", "faiss", "sqlite_utils", "PIL", "onnxruntime", "sklearn", "scipy", "distributed"}
# `signature-detect` is so slow that it gets only one page in this many.
RIVAL_STEP = 6
QUICK_ROUNDS = 7

# Both baselines time their own loop, so that only sigindex is charged for starting up.
_TIMED_LOOP = """
import sys, time
{}
start = time.perf_counter(), time.process_time()
for path in sys.argv[1:]:
    handle(path)
print(time.perf_counter() - start[0], time.process_time() - start[1])
"""
PILLOW = """
from PIL import Image
def handle(path):
    with Image.open(path) as image:
        image.convert("L")
"""
SIGNATURE_DETECT = """
from signature_detect import cropper, extractor, judger, loader
def handle(path):
    for mask in loader.Loader().get_masks(path):
        judger.Judger().run(cropper.Cropper().run(extractor.Extractor().extract(mask)))
"""
HELP = """
import sys
from sigindex.cli import main
try:
    main()
finally:
    print("\\n", *sys.modules)
"""

Row = tuple[str, object, str, str]


def main() -> None:
    parser = measuring.parser(__doc__)
    parser.add_argument("--signature-detect", metavar="PYTHON", type=Path)
    parser.add_argument("--pages", type=int, default=300)
    parser.add_argument("--rounds", type=int, default=3, help="each figure is the middle one of so many")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        (scratch / "scans").mkdir()
        originals = measuring.tobacco_pages(options.datasets, options.pages)
        pages = [Path(shutil.copy(page, scratch / "scans")) for page in originals]
        rows = [*builds(scratch, pages, options.signature_detect, options.rounds), *starts(scratch)]
    measuring.print_table((f"{len(pages)} pages", "Result", "Baseline", "Ratio"), rows)
    measuring.print_machine()


def builds(scratch: Path, pages: list[Path], rival: Path | None, rounds: int) -> Iterator[Row]:
    index, scans, pdf = scratch / "index", scratch / "scans", scratch / "long.pdf"

    def build(source: Path, jobs: int, one_core: bool = False) -> Callable[[], Cost]:
        def measure() -> Cost:
            shutil.rmtree(index, ignore_errors=True)
            return run(*SIGINDEX, "build", source, "--index", index, "--jobs", jobs, one_core=one_core)

        return measure

    note("Building from one PDF")
    write_pdf(pdf, pages)
    pdf_one, pdf_two = medians(1, build(pdf, 1), build(pdf, 2))
    note("Building from TIFF files")
    decoding, pinned, one, two = medians(
        rounds,
        lambda: loop(sys.executable, PILLOW, pages),
        build(scans, 1, True),
        build(scans, 1),
        build(scans, 2),
    )
    (again,) = medians(QUICK_ROUNDS, lambda: run(*SIGINDEX, "build", scans, "--index", index))
    name = "`build --jobs 1` on one core"
    yield name, pinned, f"Pillow decoding to grey: {decoding}", f"{pinned.seconds / decoding.seconds:.1f}"
    if rival:
        note("Running signature-detect")
        # It refuses the suffix .tif, though it reads the format.
        some = [Path(shutil.copy(page, scratch / f"{page.stem}.png")) for page in pages[::RIVAL_STEP]]
        theirs = loop(rival.absolute(), SIGNATURE_DETECT, some, len(pages) / len(some))
        yield _faster("The same", pinned, "`signature-detect`", theirs)
    yield _faster("`build --jobs 2`", two, "`--jobs 1`", one)
    yield _faster("The same pages as one PDF", pdf_two, "`--jobs 1`", pdf_one)
    yield _faster("`build` with nothing changed", again, "the first build, `--jobs 2`", two)
    yield "Peak memory of a build's largest process", f"{two.megabytes:.0f} MB", "", ""


def starts(scratch: Path) -> Iterator[Row]:
    note("Starting searches")
    query = min((Path(__file__).parents[1] / "data/queries").glob("sign*.png"))
    search, imports = medians(
        QUICK_ROUNDS,
        lambda: run(*SIGINDEX, "search", query, "--index", scratch / "index"),
        lambda: run(sys.executable, "-c", IMPORTS),
    )
    yield (
        "A cold `search`",
        search,
        f"importing six libraries: {imports}",
        f"{search.seconds / imports.seconds:.1f}",
    )
    shown = run(sys.executable, "-c", HELP, "--help")
    heavy = HEAVY.intersection(shown.output.splitlines()[-1].split())
    yield "`--help`", shown, f"heavy imports: {', '.join(sorted(heavy)) or 'none'}", ""


def loop(python: object, program: str, pages: Sequence[Path], scale: float = 1) -> Cost:
    cost = run(python, "-c", _TIMED_LOOP.format(program), *pages, one_core=True)
    seconds, cpu_seconds = (scale * float(figure) for figure in cost.output.split()[-2:])
    return Cost(seconds, cpu_seconds, cost.megabytes)


def write_pdf(path: Path, pages: Sequence[Path]) -> None:
    first, *rest = (Image.open(page) for page in pages)
    first.save(path, save_all=True, append_images=rest, resolution=200)


def _faster(name: str, cost: Cost, what: str, baseline: Cost) -> Row:
    return name, cost, f"{what}: {baseline}", f"{baseline.seconds / cost.seconds:.1f} times faster"


if __name__ == "__main__":
    main()
