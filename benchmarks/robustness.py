"""What the default plugins make of absent signers, feedback, poor queries and turned pages.

    python -m benchmarks.robustness DATASETS

DATASETS holds `tobacco800/dev` and `tobacco800/train`. Queries are the named `dev` signatures, cut out with
their print. As in the headline figure, a query's own page and pages with an unknown signer are left out of
its ranking.
"""

import argparse
import io
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image, ImageFilter, ImageOps

from sigindex import Hit, Index
from sigindex.contracts import Page
from sigindex.evaluation import measures
from sigindex.evaluation.labelled import labelled_pages, read_labels
from sigindex_plugins.detectors.net import NetDetector
from sigindex_plugins.encoders.net import NetEncoder

MARKED = 10  # The hits that a user marks right or wrong in one round.
DEPTH = 200  # Pages ranked a query.


@dataclass(frozen=True)
class Query:
    page: Path
    signer: str
    image: Image.Image


def png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=1)
    return file.getvalue()


def photographed(image: Image.Image) -> Image.Image:
    """Blue ink on cream paper, blurred, with margins, under light that halves from left to right."""
    image = ImageOps.expand(image, image.height // 2, 255).filter(ImageFilter.GaussianBlur(image.width / 400))
    colours = np.asarray(ImageOps.colorize(image, (50, 70, 170), (240, 232, 210)))
    return Image.fromarray((colours * np.linspace(1, 0.5, image.width)[:, None]).astype(np.uint8))


POOR_QUERIES: dict[str, Callable[[Image.Image], Image.Image]] = {
    "as cut out": lambda image: image,
    "with margins of its own width": lambda image: ImageOps.expand(image, image.width, 255),
    "160 pixels wide": lambda image: ImageOps.contain(image, (160, 160), Image.Resampling.LANCZOS),
    "tilted by 8 degrees": lambda image: image.rotate(
        8, Image.Resampling.BILINEAR, expand=True, fillcolor=255
    ),
    "in blue, blurred, under uneven light": photographed,
    "on its side": lambda image: image.rotate(90, expand=True),
    "upside down": lambda image: image.rotate(180),
}


class Truth:
    def __init__(self, folders: Iterable[Path]) -> None:
        self.signed_by: dict[str | None, set[Path]] = defaultdict(set)
        for page in read_labels(folders):
            for label in page.of_kind("signature"):
                self.signed_by[label.identity].add(page.path)

    def right(self, query: Query) -> set[Path]:
        return self.signed_by[query.signer] - {query.page}

    def judged(self, query: Query, hits: Iterable[Hit]) -> list[Hit]:
        doubtful = self.signed_by[None] - self.right(query) | {query.page}
        return [hit for hit in hits if hit.path not in doubtful]


def average_precision(hits: list[Hit], right: set[Path]) -> float:
    return measures.average_precision([hit.path in right for hit in hits], len(right))


def absent_signers(index: Index, queries: list[Query], truth: Truth) -> None:
    quiet = [not any(hit.match for hit in truth.judged(q, index.search(png(q.image)))) for q in queries]
    print(f"| Absent signers for whom nothing matches, of {len(queries)} | {fmean(quiet):.3f} |", flush=True)


def poor_queries(index: Index, queries: list[Query], truth: Truth) -> None:
    for name, spoil in POOR_QUERIES.items():
        rankings = (truth.judged(q, index.search(png(spoil(q.image)), top=DEPTH)) for q in queries)
        mean = fmean(
            average_precision(hits, truth.right(q)) for q, hits in zip(queries, rankings, strict=True)
        )
        print(f"| mAP, query {name} | {mean:.3f} |", flush=True)


def feedback(index: Index, queries: list[Query], truth: Truth) -> None:
    before, after = [], []
    for query in queries:
        hits, right = truth.judged(query, index.search(png(query.image), top=DEPTH)), truth.right(query)
        seen = {hit.path: hit.region for hit in hits[:MARKED]}
        if remaining := right - seen.keys():
            like = [region for path, region in seen.items() if path in right]
            unlike = [region for path, region in seen.items() if path not in right]
            again = truth.judged(query, index.search(png(query.image), like=like, unlike=unlike, top=DEPTH))
            before.append(average_precision(hits[MARKED:], remaining))
            after.append(average_precision([hit for hit in again if hit.path not in seen], remaining))
    figures = f"{fmean(before):.3f}, {fmean(after):.3f}"
    print(f"| mAP on the remaining pages of {len(before)} queries, before and after feedback | {figures} |")


def turned_pages(folder: Path) -> None:
    """Whether a turned page gives the crops of the upright one, as far as the encoder can tell."""
    detector, encoder = NetDetector(), NetEncoder()
    kept: dict[int, list[bool]] = defaultdict(list)

    def vectors(grey: np.ndarray) -> list[np.ndarray]:
        regions = detector.detect(Page(np.ascontiguousarray(grey)), detector.threshold)
        return [encoder.encode([region.crop])[0] for region in regions if region.kind == "signature"]

    for _, page, labels in labelled_pages(folder):
        if any(label.kind == "signature" for label in labels):
            upright = vectors(page.grey)
            for quarters in (1, 2, 3):
                turned = vectors(np.rot90(page.grey, quarters))
                kept[quarters] += [any(a @ b >= encoder.threshold for b in turned) for a in upright]
    figures = ", ".join(f"{fmean(found):.3f}" for found in kept.values())
    print(f"| Signatures that still match on a page turned by 90, 180, 270 degrees | {figures} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("datasets", type=Path)
    dev, train = (parser.parse_args().datasets / "tobacco800" / part for part in ("dev", "train"))
    truth = Truth([dev, train])
    queries = [
        Query(path, label.identity, Image.fromarray(page.grey).crop((x, y, x + width, y + height)))
        for path, page, labels in labelled_pages(dev)
        for label in labels
        if label.kind == "signature" and label.identity
        for x, y, width, height in [label.box]
    ]
    print("| Measure | Result |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch, Index(scratch) as index:
        index.build(train / "images")
        absent_signers(index, queries, truth)
        index.build(dev / "images")
        answerable = [query for query in queries if truth.right(query)]
        poor_queries(index, answerable, truth)
        feedback(index, answerable, truth)
    turned_pages(dev)


if __name__ == "__main__":
    main()
