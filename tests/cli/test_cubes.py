"""Cubes: gaps, empty bands, label maps and the pixels' places."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tlrr._io import Request, read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TRUTH = np.where(np.arange(20) < 9, 1, 2) * np.ones((22, 1), int)
TRUTH[11] = 3  # a road one pixel wide


def scene(noise=20, seed=0):
    spectra = np.random.default_rng(1).uniform(500, 900, (4, 10))
    return spectra[TRUTH] + np.random.default_rng(seed).normal(0, noise, (*TRUTH.shape, 10))


def opened(tmp_path, cube, **request):
    np.save(tmp_path / "c.npy", cube)
    return read(tmp_path / "c.npy", Request(cube=True, **request))


@pytest.mark.parametrize(("fill", "dtype"), [(-9999, "i2"), (0, "u2"), (65535, "u2"), (-3.4e38, "f4")])
def test_a_border_without_data_is_left_out(tmp_path, fill, dtype):
    cube = scene().astype(dtype)
    cube[:2] = fill
    with pytest.warns(UserWarning, match="40 pixels have no data"):
        data = opened(tmp_path, cube)
    assert data.empty == list(range(40))
    assert_allclose(data.X[40:], opened(tmp_path, cube[2:]).X, atol=1e-4)


@pytest.mark.parametrize("fill", [np.nan, -9999, 0])
def test_an_empty_band_is_left_out(tmp_path, fill):
    with pytest.warns(UserWarning, match="empty bands .*: 4$"):
        data = opened(tmp_path, np.insert(scene(), 4, fill, axis=2), spatial=False)
    assert_array_equal(data.X, scene().reshape(-1, 10))


def test_a_border_of_zeros_beside_an_empty_band(tmp_path):
    cube = scene()
    cube[0], cube[..., 0] = 0, np.nan
    assert opened(tmp_path, cube).empty == list(range(20))


def test_places_remove_noise_and_keep_a_thin_road(tmp_path):
    def share_right(noise, **request):
        X, truth = opened(tmp_path, scene(noise), **request).X, TRUTH.ravel()
        distances = [np.linalg.norm(X - X[truth == kind].mean(axis=0), axis=1) for kind in (1, 2, 3)]
        right = np.argmin(distances, axis=0) + 1 == truth
        return right.mean(), right[truth == 3].mean()

    assert share_right(150)[0] > share_right(150, spatial=False)[0]
    assert share_right(70)[1] >= 0.9


def test_shuffled_pixels_are_not_blended(tmp_path):
    pixels = np.random.default_rng(0).permutation(scene().reshape(-1, 10))
    assert_array_equal(opened(tmp_path, pixels.reshape(22, 20, 10)).X, pixels)


def test_a_model_without_a_record_of_bands_gets_the_plain_spectra(tmp_path):
    assert_array_equal(opened(tmp_path, scene(), reading={"cube": True}).X, scene().reshape(-1, 10))


def test_a_saved_model_reads_new_cubes_alike(command):
    np.save("a.npy", np.insert(scene(), 0, np.nan, axis=2))
    np.save("b.npy", np.insert(scene(seed=1), 0, 7, axis=2)[::-1].transpose(2, 0, 1))
    np.save("short.npy", scene())
    np.save("known.npy", np.where(np.random.default_rng(0).random(TRUTH.shape) < 0.2, TRUTH, 0))
    command("cluster a.npy --labels known.npy --clusters 3 --save m")
    command("predict m b.npy --output map.npy")
    assert_array_equal(np.load("map.npy"), TRUTH[::-1])
    assert "10 bands, but the model needs 11" in command("predict m short.npy", 2)[1]


def test_zero_is_unknown_in_a_map_of_one_bit(tmp_path):
    Image.fromarray(TRUTH == 3).save(tmp_path / "m.png")
    labels = opened(tmp_path, scene(), labels=[tmp_path / "m.png"]).labels
    assert labels == ["1" if kind == 3 else None for kind in TRUTH.flat]
