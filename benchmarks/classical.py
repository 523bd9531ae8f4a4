"""The cost of `--encoder bovw --rerank dtw`, as ratios to compiled libraries in the same run.

    pip install dtaidistance
    python -m benchmarks.classical LABELLED_FOLDER

Times are CPU times on one thread; set OMP_NUM_THREADS=1 and OPENBLAS_NUM_THREADS=1.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from itertools import cycle, islice
from pathlib import Path

import cv2
import numpy as np
from dtaidistance import dtw_ndim

from sigindex.contracts import Grey, Query, Shortlist
from sigindex_plugins.encoders.bovw import Bovw, BovwForeground
from sigindex_plugins.papers.features.sift import BIN_PIXELS, frame_side
from sigindex_plugins.papers.imaging.frames import stretched, windows
from sigindex_plugins.papers.learning.word_encoder import LAYERS
from sigindex_plugins.rerankers.dtw import Dtw
from training.classical import named_signatures

SHORTLIST = 100
REPEATS = 3


def milliseconds(work: Callable[[], object]) -> float:
    """The least of a few runs."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def encoding(encoder: Bovw, crops: Sequence[Grey]) -> tuple[float, float]:
    """From crop to vector, against OpenCV's descriptors alone, on the same layers already framed."""
    sift, side = cv2.SIFT.create(), frame_side(Bovw.grid)
    shapes = [LAYERS[name](window) for window in windows(crops) for name in encoder.layers]
    frames = [(255 * stretched(shape, side, side)).astype(np.uint8) for shape in shapes]
    centres = [BIN_PIXELS * (2 + step) for step in range(Bovw.grid)]
    # OpenCV's spatial bins are 1.5 keypoint sizes wide.
    grid = [cv2.KeyPoint(x, y, BIN_PIXELS / 1.5, 0) for y in centres for x in centres]
    ours = milliseconds(lambda: [encoder.encode([crop]) for crop in crops])
    theirs = milliseconds(lambda: [sift.compute(frame, grid) for frame in frames])
    return ours / len(crops), theirs / len(crops)


def reranking(crops: Sequence[Grey]) -> tuple[float, float]:
    """Both warp the same columns, which the engine keeps between searches."""
    reranker = Dtw()
    columns = reranker.describe(crops)
    vectors = np.zeros((len(crops), 1), np.float32)
    query, shortlist = (
        Query(crops[0], vectors[0], columns[0]),
        Shortlist("", crops, vectors, vectors[:, 0], columns),
    )
    doubles = columns.astype(np.float64)
    block = (0, 1), (1, len(crops) + 1)
    series = np.concatenate([doubles[:1], doubles])
    ours = milliseconds(lambda: reranker.rerank(query, shortlist))
    theirs = milliseconds(
        lambda: dtw_ndim.distance_matrix_fast(series, block=block, compact=True, parallel=False)
    )
    return ours, theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds labels.csv, with named signatures")
    cv2.setNumThreads(1)
    crops = list(islice(cycle(named_signatures(parser.parse_args().folder)[0]), SHORTLIST))
    for task, baseline, (ours, theirs) in (
        ("Encoding a crop with bovw", "OpenCV's SIFT", encoding(Bovw(), crops)),
        ("Encoding a crop with bovw-fg", "OpenCV's SIFT", encoding(BovwForeground(), crops)),
        (f"Re-ranking {SHORTLIST}", "dtaidistance", reranking(crops)),
    ):
        print(f"{task}: {ours:.1f} ms, {baseline} {theirs:.1f} ms, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
