import numpy as np
import pytest
from PIL import Image

from tests.reading.pages import INK, assert_ink, encode, page, read

FORMATS = ["PNG", "TIFF", "JPEG", "BMP", "GIF", "PDF"]


def signed_in_blue(paper=255):
    image = page(paper=paper).convert("RGB")
    image.paste((20, 30, 160), (INK.x, INK.y, INK.x + INK.width, INK.y + INK.height))
    return image


@pytest.mark.parametrize("format_name", FORMATS)
def test_a_page_with_coloured_ink_keeps_its_colour(format_name):
    scan = read(encode(signed_in_blue(), format_name, resolution=200))
    assert_ink(scan, slack=1)
    assert scan.page.colour.shape == (*scan.page.grey.shape, 3)
    assert scan.page.colour[INK.y + 4, INK.x + 40].tolist() == pytest.approx([20, 30, 160], abs=25)


@pytest.mark.parametrize("mode", ["1", "L", "RGB"])
@pytest.mark.parametrize("format_name", FORMATS)
def test_a_page_whose_pixels_are_all_grey_has_no_colour(format_name, mode):
    assert read(encode(page(tone=40).convert(mode), format_name)).page.colour is None


def test_the_colour_is_turned_and_inverted_with_the_grey():
    upright = read(encode(signed_in_blue(), "PNG")).page
    negative = Image.eval(signed_in_blue(), lambda tone: 255 - tone).rotate(90, expand=True)
    assert np.array_equal(read(encode(negative, "TIFF", tiffinfo={274: 6})).page.colour, upright.colour)


@pytest.mark.parametrize("size", [(600, 9000), (1654, 7014), (7022, 4967)], ids=["receipt", "joined", "A0"])
def test_a_long_or_large_sheet_of_unknown_resolution_keeps_its_pixels(size):
    assert read(encode(Image.new("1", size, 1), "TIFF", compression="group4")).page.grey.shape == size[::-1]
