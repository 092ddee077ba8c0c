"""Which files are photos, and how awkward ones are seen."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tlrr._io import Request, read
from tlrr.embed import _photos
from tlrr.embed._remarks import Remark

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SQUARE = np.pad(np.ones((10, 10), np.uint8), 7)


@pytest.fixture
def seen(tmp_path):
    def seen(pixels, **options):
        Image.fromarray(pixels).save(tmp_path / "p.tif", **options)
        photo, remarks = _photos.open_photo(tmp_path / "p.tif", 64)
        return photo and np.asarray(photo)[..., 0], remarks

    return seen


@pytest.mark.parametrize(
    ("value", "remark"),
    [(60000, Remark.OUTLIERS), (-5000, Remark.OUTLIERS), (np.nan, Remark.GAPS), (np.inf, Remark.GAPS)],
)
def test_one_wild_pixel_changes_no_other(seen, value, remark):
    pixels = 40 + np.float32(300) * SQUARE
    clean, remarks = seen(pixels)
    assert (clean.min(), clean.max(), remarks) == (30, 255, Remark.NONE)
    pixels[0, 0] = value
    wild, remarks = seen(pixels)
    assert_array_equal(wild[1:], clean[1:])
    assert remarks == remark


@pytest.mark.parametrize("offset", [-80, 30000])
def test_values_far_from_zero_keep_a_contrast(seen, offset):
    assert np.ptp(seen(offset + np.float32(20) * SQUARE)[0]) >= 31


@pytest.mark.parametrize(("ink", "remark"), [(0, Remark.NONE), (255, Remark.LIGHT)])
def test_a_shape_on_a_transparent_ground(seen, ink, remark):
    pixels, remarks = seen(np.dstack([np.full_like(SQUARE, ink)] * 3 + [255 * SQUARE]))
    assert_array_equal(pixels, 255 - 255 * SQUARE)
    assert remarks == remark


def test_pages_and_sizes(seen, monkeypatch):
    assert seen(SQUARE, save_all=True, append_images=[Image.new("L", (5, 5))])[1] == Remark.PAGES
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    monkeypatch.setattr(_photos, "_WORKING_PIXELS", 144)
    assert seen(SQUARE)[0].shape == (12, 12)
    assert Image.MAX_IMAGE_PIXELS == 10
    monkeypatch.setattr(_photos, "MOST_PIXELS", 100)
    assert seen(SQUARE) == (None, Remark.TOO_LARGE)


def test_a_missing_decoder_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(_photos, "_readable_formats", lambda: ["JPEG"])
    (tmp_path / "a.jpg").write_bytes(b"\0\0\0\x18ftypheic" + bytes(40))
    with pytest.raises(ValueError, match="pip install pillow-heif"):
        read(tmp_path, Request())


def test_links_are_followed_once_and_thumbnails_are_skipped(tmp_path):
    for folder in (
        "away",
        "p/thumbs",
        "p/oak",
        "p/oak/@eaDir/1.png",
        "p/oak/Thumbs",
        "p/#recycle",
        "p/.@__thumb",
    ):
        (tmp_path / folder).mkdir(parents=True)
        Image.fromarray(SQUARE).save(tmp_path / folder / "1.png")
    for link, target in {"elm": "away", "again": "p/oak", "oak/loop": "p", "up": "."}.items():
        (tmp_path / "p" / link).symlink_to(tmp_path / target)
    with pytest.warns(UserWarning, match="skipped") as notes:
        assert read(tmp_path / "p", Request()).ids == ["elm/1.png", "oak/1.png", "thumbs/1.png"]
    assert all(word in str([note.message for note in notes]) for word in ("again, oak/loop, up", "@eaDir"))
