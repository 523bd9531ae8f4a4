"""Energy and standard deviation of the sub-bands of a discrete wavelet transform."""

import numpy as np
import pywt

from sigindex.contracts import Vectors
from sigindex.errors import UsageError
from sigindex_plugins.papers.imaging.frames import Frame


def check_wavelet(name: str) -> None:
    if name not in pywt.wavelist(kind="discrete"):
        raise UsageError(
            f"The setting wavelet must name a discrete wavelet such as haar or db2, not {name!r}."
        )


def subband_statistics(frame: Frame, wavelet: str, levels: int, rows: int, columns: int) -> Vectors:
    """Shape (levels, 2, 4, rows, columns): mean magnitude, then deviation, of each band in each cell.

    The bands are the approximation and the horizontal, vertical and diagonal details. The frame's sides
    must be multiples of `rows` and `columns` times 2 ** `levels`.
    """
    statistics = []
    for _ in range(levels):
        frame, details = pywt.dwt2(frame, wavelet, mode="periodization")
        cells = np.stack([frame, *details]).reshape(4, rows, frame.shape[0] // rows, columns, -1)
        statistics.append([np.abs(cells).mean(axis=(2, 4)), cells.std(axis=(2, 4))])
    return np.array(statistics, np.float32)
