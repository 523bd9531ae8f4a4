"""Groups components into signatures by their Harris corners and DBSCAN (bag-of-words paper, 3.2)."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box
from sigindex_plugins.common.boxes import enclosing
from sigindex_plugins.papers.imaging.components import Component

# DBSCAN's radii in a sheet's pixels, from the gap between letters to that between initials and a name.
RADII = (15, 30, 50, 80, 120)
MIN_POINTS = 3
# The parts of a name lie side by side, while two signers sign one above the other.
VERTICAL_STRETCH = 2.0
MAX_CORNERS = 40
CORNER_SPACING = 6
NOISE = -1


def groupings(parts: Sequence[Component]) -> list[Box]:
    """The box of each component, and of every group that forms at one of the radii."""
    if not parts:
        return []
    corners = [_corners(part) for part in parts]
    owners = np.repeat(np.arange(len(parts)), [len(points) for points in corners])
    points = np.vstack(corners) * np.array([1, VERTICAL_STRETCH], np.float32)
    distances = np.hypot(*(axis[:, None] - axis for axis in points.T))
    boxes = [part.box for part in parts]
    for radius in RADII:
        clusters = dbscan(distances, radius, MIN_POINTS)
        groups = np.arange(len(parts))
        for cluster in range(clusters.max(initial=NOISE) + 1):
            joined = groups[owners[clusters == cluster]]
            groups[np.isin(groups, joined)] = joined[0]
        boxes += [
            enclosing(parts[int(n)].box for n in np.flatnonzero(groups == g)) for g in np.unique(groups)
        ]
    return list(dict.fromkeys(boxes))


def dbscan(distances: NDArray[np.floating], radius: float, min_points: int) -> NDArray[np.intp]:
    """Each point's cluster, or NOISE (Ester et al.). Importing scikit-learn's costs as much as ten pages."""
    near = distances <= radius
    core = near.sum(axis=1) >= min_points
    clusters = np.full(len(near), NOISE, np.intp)
    while (seeds := np.flatnonzero(core & (clusters == NOISE))).size:
        cluster, reached = clusters.max() + 1, seeds[:1]
        while reached.size:
            clusters[reached] = cluster
            reached = np.flatnonzero(near[reached[core[reached]]].any(axis=0) & (clusters == NOISE))
    return clusters


def _corners(part: Component) -> NDArray[np.float32]:
    margin = 3
    ink = np.pad(part.mask, margin).astype(np.float32)
    found = cv2.goodFeaturesToTrack(ink, MAX_CORNERS, 0.01, CORNER_SPACING, useHarrisDetector=True)
    points = np.empty((0, 2)) if found is None else found.reshape(-1, 2)
    return (points + part.box[:2] - margin).astype(np.float32)
