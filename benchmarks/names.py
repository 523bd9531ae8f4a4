"""What printed names and the weighing of scores do, besides the mixed retrieval figures.

    python -m benchmarks.names DATASETS [--work FOLDER]

The mixed archive is Tobacco-800 with `letters/train` and `unsigned/dev`. All queries are from `dev`.
"""

import argparse
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from PIL import Image

from sigindex import Index
from sigindex.contracts import Box, Grey
from sigindex.evaluation.labelled import labelled_pages, read_labels
from sigindex.names.matching import SAME, likeness
from sigindex_plugins.common.boxes import cut, overlap
from sigindex_plugins.detectors.net import NetDetector
from sigindex_plugins.networks.ink import resize
from training.synthesis.writers import Writer

PASTES_A_PAGE = 3
OWN_PAGES, OTHER_PAGES, FIRST_SEED = 1000, 200, 3_000_000


class Signature(NamedTuple):
    """`query` is the file of its cut-out."""

    path: Path
    box: Box
    signer: str
    query: Path


def cut_out(dev: Path, scratch: Path) -> list[Signature]:
    found: list[Signature] = []
    for path, page, labels in labelled_pages(dev):
        for label in labels:
            if label.kind == "signature" and label.identity:
                found.append(Signature(path, label.box, label.identity, scratch / f"query-{len(found)}.png"))
                Image.fromarray(cut(page.grey, label.box)).save(found[-1].query)
    return found


def by_surname(index: Index, signatures: Sequence[Signature], signed: dict[str | None, set[Path]]) -> str:
    """A signer with fewer than five pages needs only those. Pages of unknown signers do not count."""
    shares, listed = [], []
    for signer in sorted({each.signer for each in signatures}):
        hits = index.search(name=signer.split(",")[0], top=50)
        right = [
            hit.path in signed[signer]
            for hit in hits
            if hit.path in signed[signer] or hit.path not in signed[None]
        ][:5]
        shares.append(sum(right) / min(len(signed[signer]), 5))
        listed += right
    places = f"{fmean(shares):.3f} of the places, for {len(shares)} signers"
    return f"{places}; {fmean(listed):.3f} of the pages listed"


def with_their_name(index: Index, signatures: Sequence[Signature]) -> list[Signature]:
    """Those above which the index has read the signer's name."""
    return [
        each
        for each in signatures
        if any(
            likeness(hit.printed_name or "", each.signer) >= SAME and overlap(hit.box, each.box) > 0.25
            for hit in index.search(name=each.signer, under=each.path)
        )
    ]


def pasted_pages(
    named: Sequence[Signature], inks: Sequence[Signature], folder: Path
) -> Iterator[tuple[Path, Signature]]:
    """Each page with its signature rubbed out, print apart, and another signer's in its place."""
    rng, detector = np.random.default_rng(0), NetDetector()
    pages = {
        path: page.grey
        for path, page, _ in labelled_pages(named[0].path.parent.parent)
        if path in {n.path for n in named}
    }
    folder.mkdir()
    for number, own in enumerate(named):
        others = [each for each in inks if each.signer != own.signer]
        for take, other in enumerate(rng.choice(len(others), PASTES_A_PAGE, replace=False)):
            page = pages[own.path].copy()
            place = cut(page, own.box)
            place[:] = 255
            ink: Grey = detector.clean(np.array(Image.open(others[other].query)), "signature")
            ink = resize(ink, min(len(place) / len(ink), place.shape[1] / ink.shape[1]))[
                : len(place), : place.shape[1]
            ]
            place[: len(ink), : ink.shape[1]] = ink
            Image.fromarray(page > 160).save(file := folder / f"{number}-{take}.tif", compression="group4")
            yield file, own


def pasted(index: Index, named: Sequence[Signature], inks: Sequence[Signature], scratch: Path) -> str:
    made = dict(pasted_pages(named, inks, scratch / "pasted"))
    index.build(scratch / "pasted")
    bases = []
    for own in named:
        files = [file for file, each in made.items() if each == own]
        hits = index.search(own.query, name=own.signer, under=files)
        bases += [hit.basis for hit in hits if overlap(hit.box, own.box) > 0.1]
    matches = bases.count("both") + bases.count("shape")
    return f"{matches} matches and {bases.count('name')} leads, of {len(made)} pages"


def absent(index: Index, signatures: Sequence[Signature], unknown: set[Path]) -> str:
    quiet = [
        not any(hit.match and hit.path not in unknown for hit in index.search(each.query))
        for each in signatures
    ]
    return f"{fmean(quiet):.3f} of {len(quiet)}"


def one_signed_most(scratch: Path, seed: int) -> tuple[int, int]:
    """The own and the other pages that match, where one invented writer has signed most."""
    rng, folder = np.random.default_rng(seed), scratch / f"most-{seed}"
    folder.mkdir()
    own = Writer(FIRST_SEED + seed, None)
    for number in range(OWN_PAGES + OTHER_PAGES):
        writer, name = (own, "own") if number < OWN_PAGES else (Writer(FIRST_SEED + number), "other")
        Image.fromarray(255 - writer.sign(rng)).save(folder / f"{name}-{number}.png")
    Image.fromarray(255 - own.sign(rng)).save(scratch / "own.png")
    with Index(scratch / f"most-index-{seed}") as index:
        index.build(folder, detector="whole", encoders="net", names=False)
        mine = [hit.path.name.startswith("own") for hit in index.search(scratch / "own.png", matches=True)]
    return sum(mine), len(mine) - sum(mine)


def rows(datasets: Path, mixed: Path, scratch: Path) -> Iterator[tuple[str, str]]:
    dev, train = (datasets / "tobacco800" / part for part in ("dev", "train"))
    strangers = [datasets / "letters/train/images", datasets / "unsigned/dev/images"]
    signed: dict[str | None, set[Path]] = defaultdict(set)
    for page in read_labels([dev, train]):
        for label in page.of_kind("signature"):
            signed[label.identity].add(page.path)
    signatures = cut_out(dev, scratch)
    with Index(mixed) as index:
        index.build(dev / "images", train / "images", strangers)
        named = with_their_name(index, signatures)
        yield (
            "Signatures whose signer's name is read",
            f"{len(named) / len(signatures):.3f} of {len(signatures)}",
        )
        yield "A search by surname: right pages among the first five", by_surname(index, signatures, signed)
    with Index(shutil.copytree(mixed, scratch / "copy")) as index:
        yield "Another signer's ink above the printed name", pasted(index, named, signatures, scratch)
        index.remove(scratch / "pasted", dev / "images", strangers)
        yield 'Absent signers who get "nothing matches"', absent(index, signatures, signed[None])
    found, false = one_signed_most(scratch, 0)
    yield (
        f"One writer on {OWN_PAGES:,} of {OWN_PAGES + OTHER_PAGES:,} pages",
        f"{found:,} match, and {false} others",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("datasets", type=Path)
    parser.add_argument("--work", type=Path, help="Keeps the index of the mixed archive, for the next run.")
    given = parser.parse_args()
    print("| Measure | Result |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder).resolve()
        for measure, result in rows(given.datasets.resolve(), given.work or scratch / "mixed", scratch):
            print(f"| {measure} | {result} |", flush=True)


if __name__ == "__main__":
    main()
