"""A million signatures of strangers, as vectors of the default encoder.

Encoding a million takes hours. So some thousands are encoded, a Gaussian mixture is fitted to them, and
the rest are drawn from it. Each drawn vector is new: there are no clumps of copies for inverted lists to
profit from, as there would be in an archive where people sign again and again.
"""

import csv
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from sigindex.contracts import Vectors
from sigindex.plugin_host.checked import CheckedDetector, CheckedEncoder
from sigindex.workers.child import heartbeat
from sigindex.workers.pool import Workers
from training.corpus import CROP_SETS
from training.synthesis.writers import Writer

# The encoder was fitted on writers with low seeds, and on most of the real ones, who so get a small share.
_FIRST_SEED = 1_000_000
_CROPS_A_REAL_WRITER = 4
_BATCH = 100


def real_crops(datasets: Path) -> list[Path]:
    """A few signatures of each writer in the `train` folders of cut-out signatures."""
    by_writer = defaultdict(list)
    for folder in (datasets / name / "train" for name in CROP_SETS):
        with open(folder / "labels.csv", newline="", encoding="utf-8") as table:
            for row in csv.DictReader(table):
                by_writer[folder, row["identity"]].append(folder / row["file"])
    return [path for paths in by_writer.values() for path in paths[:_CROPS_A_REAL_WRITER]]


def encoded(sources: Sequence[Path | int]) -> Vectors:
    """A vector for each file of a real signature, and for each number one by an invented writer."""
    with Workers() as workers:
        batches = (sources[start : start + _BATCH] for start in range(0, len(sources), _BATCH))
        futures = [workers.submit(_encode, batch) for batch in batches]
        return np.vstack([future.result() for future in futures])


@cache
def _plugins() -> tuple[CheckedDetector, CheckedEncoder]:
    return CheckedDetector("net"), CheckedEncoder("net")


def _encode(sources: Sequence[Path | int]) -> Vectors:
    detector, encoder = _plugins()
    crops = []
    for source in sources:
        heartbeat()
        if isinstance(source, Path):
            with Image.open(source) as image:
                crops.append(detector.clean(np.asarray(image.convert("L")), "signature"))
        else:
            crops.append(255 - Writer(_FIRST_SEED + source).sign(np.random.default_rng(source)))
    return encoder.encode(crops)
