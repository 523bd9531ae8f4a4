import numpy as np
import pytest

from sigindex.storage.coding import pack_crop, pack_vector, unpack_crop, unpack_vectors

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("tones", [range(256), (0, 255), (0, 1), (254, 255)])
@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (4, 1), (33, 77)])
def test_a_crop_comes_back_exactly(tones, shape):
    crop = RANDOM.choice(tones, shape).astype(np.uint8)
    assert np.array_equal(unpack_crop(pack_crop(crop)), crop)


def test_only_vectors_that_lose_nothing_of_note_are_halved():
    usual = RANDOM.normal(size=64).astype(np.float32)
    vectors = [(usual, "cosine"), (usual * 1e6, "cosine"), (usual * 1e-7, "cosine"), (usual, "euclidean")]
    blobs = [pack_vector(*each) for each in vectors]
    assert [len(blob) for blob in blobs] == [128, 256, 256, 256]
    np.testing.assert_allclose(unpack_vectors(blobs, 64), [vector for vector, _ in vectors], rtol=1e-3)
