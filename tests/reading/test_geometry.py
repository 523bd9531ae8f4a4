import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from sigindex.contracts import Box, Page
from sigindex.reading import Scan, open_document
from tests.reading.pages import INK, SIZE, assert_ink, dark_box, encode, page, read

# How a page is stored under each orientation, from the TIFF specification's words on row 0 and column 0.
STORE = {
    1: lambda shown: shown,
    2: lambda shown: shown[:, ::-1],
    3: lambda shown: shown[::-1, ::-1],
    4: lambda shown: shown[::-1],
    5: lambda shown: shown.T,
    6: lambda shown: shown[:, ::-1].T,
    7: lambda shown: shown[::-1, ::-1].T,
    8: lambda shown: shown[::-1].T,
}
KINDS = {
    "jpeg": ("JPEG", "L", {"quality": 95}),
    "png": ("PNG", "L", {}),
    "webp": ("WEBP", "RGB", {"lossless": True}),
    "raw tiff": ("TIFF", "L", {}),
    "group 4": ("TIFF", "1", {"compression": "group4"}),
    "lzw": ("TIFF", "RGB", {"compression": "tiff_lzw"}),
    "ycbcr lzw": ("TIFF", "YCbCr", {"compression": "tiff_lzw"}),
    "jpeg tiff": ("TIFF", "YCbCr", {"compression": "jpeg"}),
}


def tagged(shown, orientation, kind, **more):
    format_name, mode, saving = KINDS[kind]
    exif = Image.Exif()
    exif[274] = orientation
    stored = Image.fromarray(STORE.get(orientation, STORE[1])(np.asarray(shown)))
    return encode(stored.convert(mode), format_name, exif=exif, **saving, **more)


@st.composite
def boxes_on_pages(draw, smallest=1):
    size = draw(st.integers(60, 300)), draw(st.integers(60, 300))
    width, height = (draw(st.integers(smallest, side // 3)) for side in size)
    x, y = draw(st.integers(0, size[0] - width)), draw(st.integers(0, size[1] - height))
    return size, Box(x, y, width, height)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("orientation", range(10))
def test_a_tag_turns_the_page_once_and_an_invalid_one_not_at_all(tmp_path, kind, orientation):
    if KINDS[kind][0] == "TIFF" and KINDS[kind][2] and orientation not in STORE:
        data = tagged(page(), 1, kind)  # libtiff refuses to write an invalid value.
        entry = b"\x12\x01\x03\0\x01\0\0\0"
        assert entry + b"\x01" in data
        data = data.replace(entry + b"\x01", entry + bytes([orientation]))
    else:
        data = tagged(page(), orientation, kind)
    (tmp_path / "scan").write_bytes(data)
    with open_document(tmp_path / "scan") as document:
        assert_ink(document.read(1))
        assert dark_box(document.view(1, 1000).convert("L")) == INK


@settings(derandomize=True, database=None, max_examples=150, deadline=None)
@given(
    boxes_on_pages(smallest=4),
    st.sampled_from(list(STORE)),
    st.sampled_from(["jpeg", "png", "raw tiff", "group 4"]),
    st.tuples(st.integers(98, 400), st.integers(98, 400)),
)
def test_ink_comes_back_to_its_place_through_every_turn_and_scale(placed, orientation, kind, dpi):
    size, ink = placed
    scan = read(tagged(page(size, ink), orientation, kind, dpi=dpi))
    assert_ink(scan, ink, size, slack=2)
    across, down = dpi[::-1] if orientation > 4 else dpi
    rows, columns = scan.page.grey.shape
    assert columns / rows == pytest.approx((size[0] / across) / (size[1] / down), rel=0.06)


@settings(derandomize=True, database=None, max_examples=200, deadline=None)
@given(boxes_on_pages(), st.integers(1, 900), st.integers(1, 900))
def test_a_box_there_and_back_covers_itself_and_grows_by_a_pixel_at_most(placed, columns, rows):
    size, box = placed
    scan = Scan(Page(np.empty((rows, columns), np.uint8)), *size)
    back = scan.to_view(scan.from_view(box))
    for axis, pixel in enumerate((size[0] / columns, size[1] / rows)):
        assert 0 <= box[axis] - back[axis] < pixel + 1
        assert 0 <= back[axis] + back[axis + 2] - box[axis] - box[axis + 2] < pixel + 1
        assert back[axis] >= 0 and back[axis] + back[axis + 2] <= size[axis]


def test_a_box_over_the_edge_is_clipped_to_plain_integers():
    box = Scan(Page(np.empty((50, 50), np.uint8)), 100, 100).to_view(Box(*np.array([-5, 40, 20, 30])))
    assert box == Box(0, 80, 30, 20)
    assert {type(value) for value in box} == {int}


def test_a_fax_gets_square_pixels_and_its_boxes_in_stored_pixels():
    scan = read(encode(page((1728, 1078)).convert("1"), "TIFF", compression="group3", dpi=(204, 98)))
    assert scan.page.grey.shape == (11 * 204, 1728)
    assert (scan.page.dpi, scan.dpi) == (204, None)
    assert_ink(scan, INK, (1728, 1078), slack=1)


@pytest.mark.parametrize(
    ("format_name", "saving", "dpi"),
    [
        *[(name, {}, None) for name in ("TIFF", "PNG", "JPEG", "BMP")],
        *[("TIFF", {"dpi": (value, value)}, None) for value in (0, 1, 72, 96, 1e6)],
        *[(name, {"dpi": (150, 150)}, 150) for name in ("TIFF", "PNG", "JPEG", "BMP")],
        ("TIFF", {"dpi": (300, 1)}, None),
        ("TIFF", {"resolution": 100, "resolution_unit": 3}, 254),
        ("TIFF", {"resolution": 300, "resolution_unit": 1}, None),
        ("PNG", {"dpi": (600, 600)}, 600),
    ],
    ids=str,
)
def test_only_a_believable_resolution_is_passed_on(format_name, saving, dpi):
    scan = read(encode(page(), format_name, **saving))
    assert (scan.page.dpi, scan.dpi, scan.page.grey.shape) == (dpi, dpi, SIZE[::-1])


@pytest.mark.parametrize("kind", ["jpeg", "group 4"])
def test_a_letter_at_600_dpi_is_analysed_at_300(kind):
    ink = Box(3000, 5001, 901, 40)
    scan = read(tagged(page((5100, 6600), ink), 6, kind, dpi=(600, 600)))
    assert (scan.page.grey.shape, scan.page.dpi, scan.dpi) == ((3300, 2550), 300, 600)
    assert_ink(scan, ink, (5100, 6600), slack=2)
