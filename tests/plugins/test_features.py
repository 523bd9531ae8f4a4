import cv2
import numpy as np
import pytest

from sigindex_plugins.papers.features.gradients import gradient_400, hog
from sigindex_plugins.papers.features.outline import global_features
from sigindex_plugins.papers.features.sift import dense_sift, frame_side
from sigindex_plugins.papers.features.texture import ternary_patterns
from sigindex_plugins.papers.features.wavelets import subband_statistics
from sigindex_plugins.papers.imaging.frames import stretched
from tests.plugins.drawings import signature


def upright_edge():
    frame = np.zeros((126, 126), np.float32)
    frame[:, 63:] = 1
    return frame


def test_dense_sift_agrees_with_opencv():
    grid, side = 14, frame_side(14)
    frame = stretched((signature(1) == 0).view(np.uint8), side, side)
    # OpenCV's bins are 1.5 keypoint sizes wide, it blurs from 0.5 up to sigma, and its y points up.
    points = [cv2.KeyPoint(8 + 4 * x, 8 + 4 * y, 4 / 1.5, 0) for y in range(grid) for x in range(grid)]
    _, theirs = cv2.SIFT_create(sigma=1.12).compute((frame * 255).astype(np.uint8), points)
    theirs = theirs.reshape(-1, 16, 8)[:, :, -np.arange(8)].reshape(-1, 128)
    ours = dense_sift(frame, grid)
    inked = ours.any(axis=1)
    cosines = (ours * theirs)[inked].sum(axis=1) / np.linalg.norm(theirs[inked], axis=1)
    assert inked.mean() > 0.5 and np.median(cosines) > 0.97


def test_an_edge_fills_one_of_the_16_directions_in_the_middle_blocks():
    values = gradient_400(upright_edge()).reshape(5, 5, 16) ** 2
    assert values.sum(axis=(0, 1)).max() == pytest.approx(1, abs=0.01)
    assert values.sum(axis=(0, 2)).argmax() == 2


def test_hog_has_the_papers_length_and_ignores_the_sign_of_an_edge():
    assert hog(upright_edge()).shape == (8100,)
    np.testing.assert_allclose(hog(upright_edge()), hog(1 - upright_edge()), atol=1e-3)


def test_global_features_of_a_half_inked_box():
    mask = np.zeros((10, 40), np.uint8)
    mask[:5] = 1
    assert global_features(mask) == pytest.approx([1, np.log(4), 0.5])


def test_haar_statistics_of_stripes():
    stripes = np.tile(np.float32([1, 0]), (4, 2))
    energies, deviations = subband_statistics(stripes, "haar", 2, 1, 1)[..., 0, 0].transpose(1, 0, 2)
    np.testing.assert_allclose(energies, [[1, 0, 1, 0], [2, 0, 0, 0]], atol=1e-6)
    np.testing.assert_allclose(deviations, 0, atol=1e-6)


def test_ternary_patterns_tell_flat_ground_a_peak_a_pit_and_a_thin_line_apart():
    peak, line = np.zeros((2, 9, 9), np.float32)
    peak[4, 4] = line[4] = 1
    labels = [ternary_patterns(frame)[4, 4] for frame in (0 * peak, peak, 1 - peak, line)]
    assert labels == [0, 36, 44, 45]
