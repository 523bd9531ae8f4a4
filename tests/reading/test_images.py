import io
import struct
import sys
import zlib

import numpy as np
import pytest
from PIL import Image

from sigindex.contracts import Box
from sigindex.defaults import IN_WORKER
from sigindex.errors import UnreadableError
from sigindex.reading import UnavailableError, open_document
from tests.reading.pages import INK, SIZE, assert_ink, dark_box, encode, numbered_ink, page, read

STORED = [
    *[("PNG", mode, {}) for mode in ("1", "L", "P", "LA", "RGB", "RGBA")],
    *[("JPEG", mode, {}) for mode in ("L", "RGB", "CMYK")],
    ("JPEG", "RGB", {"quality": 5}),
    ("JPEG", "RGB", {"progressive": True}),
    *[("TIFF", mode, {}) for mode in ("1", "L", "P", "LA", "RGB", "RGBA", "CMYK", "I", "F")],
    *[("TIFF", "1", {"compression": name}) for name in ("group3", "group4", "tiff_ccitt", "packbits")],
    *[("TIFF", "RGB", {"compression": name}) for name in ("tiff_lzw", "jpeg", "tiff_adobe_deflate")],
    ("TIFF", "YCbCr", {"compression": "jpeg"}),
    ("TIFF", "L", {"compression": "jpeg"}),
    ("TIFF", "L", {"big_tiff": True}),
    *[("BMP", mode, {}) for mode in ("1", "P", "RGB")],
    ("GIF", "P", {}),
    ("WEBP", "RGB", {}),
    ("WEBP", "RGBA", {"lossless": True}),
    ("JPEG2000", "RGB", {}),
    ("JPEG2000", "L", {"no_jp2": True}),
    ("AVIF", "RGB", {"speed": 10}),
    *[("PPM", mode, {}) for mode in ("1", "L", "RGB")],
]


@pytest.mark.parametrize(("format_name", "mode", "settings"), STORED, ids=str)
def test_every_format_and_mode_gives_the_same_page_whatever_its_suffix(tmp_path, format_name, mode, settings):
    path = tmp_path / "scan.docx"
    path.write_bytes(encode(page().convert(mode), format_name, **settings))
    with open_document(path) as document:
        assert document.page_count == 1
        assert_ink(document.read(1))
        view = document.view(1, 280)
        assert (view.mode, view.size) == ("RGB", (200, 280))
        assert dark_box(view.convert("L")) == Box(120, 200, 48, 4)
        assert_ink(document.read(1))


@pytest.mark.parametrize(("format_name", "mode", "settings"), STORED, ids=str)
def test_a_file_cut_in_half_is_named_as_damaged_in_silence(capfd, recwarn, format_name, mode, settings):
    data = encode(page().convert(mode), format_name, **settings)
    with pytest.raises(UnreadableError, match="damaged"):
        read(data[: len(data) // 2])
    assert capfd.readouterr() == ("", "")
    assert not recwarn


def test_a_lab_tiff_is_read_by_its_lightness():
    neutral = Image.new("L", SIZE, 128)
    assert_ink(read(encode(Image.merge("LAB", [page(), neutral, neutral]), "TIFF")))


def test_a_view_keeps_colour_and_is_never_enlarged():
    blue_ink = Image.merge("RGB", [page(), page(), page(tone=200)])
    with open_document(encode(blue_ink, "PNG")) as document:
        assert np.array_equal(document.view(1, 5000), blue_ink)


@pytest.mark.parametrize("format_name", ["PNG", "TIFF", "JPEG2000"])
@pytest.mark.parametrize("white", [255, 4095, 65535])
def test_sixteen_bits_are_scaled_to_the_range_in_use(format_name, white):
    values = np.asarray(page(tone=51)).astype(np.uint32) * white // 255
    values[0, 0] = 65535  # A hot pixel.
    scan = read(encode(Image.fromarray(values.astype(np.uint16)), format_name))
    assert np.array_equal(scan.page.grey, page(tone=51))


def test_floats_from_zero_to_one_are_scaled():
    values = np.asarray(page(tone=51), np.float32) / 255
    assert np.array_equal(read(encode(Image.fromarray(values), "TIFF")).page.grey, page(tone=51))


@pytest.mark.parametrize("format_name", ["PNG", "TIFF", "WEBP"])
@pytest.mark.parametrize("ink_tone", [0, 255])
def test_black_or_white_ink_on_a_transparent_ground_comes_out_dark_on_white(format_name, ink_tone):
    image = Image.new("RGB", SIZE, (ink_tone,) * 3)
    image.putalpha(page(paper=0, tone=255))
    assert np.array_equal(read(encode(image, format_name, lossless=True)).page.grey, page())


@pytest.mark.parametrize(("format_name", "mode"), [("PNG", "P"), ("GIF", "P"), ("PNG", "L")])
def test_a_transparent_colour_becomes_paper(format_name, mode):
    data = encode(page(paper=1, tone=0).convert(mode), format_name, transparency=1)
    assert np.array_equal(read(data).page.grey, page())


@pytest.mark.parametrize("format_name", ["GIF", "PNG", "WEBP"])
def test_frames_are_pages_in_any_order(format_name):
    first, *rest = (page(ink=numbered_ink(number)) for number in (1, 2, 3))
    with open_document(
        encode(first, format_name, save_all=True, append_images=rest, lossless=True)
    ) as frames:
        assert frames.page_count == 3
        for number in (1, 2, 3, 3, 1, 3, 2):
            assert_ink(frames.read(number), numbered_ink(number))


def test_a_cameras_preview_is_no_page():
    with open_document(encode(page(), "MPO", save_all=True, append_images=[page().reduce(4)])) as document:
        assert document.page_count == 1
        assert_ink(document.read(1))


@pytest.mark.parametrize("format_name", ["JPEG", "PNG", "WEBP"])
def test_damaged_exif_does_not_cost_the_image(recwarn, format_name):
    for exif in (b"Exif\0\0nonsense", b"Exif\0\0II*\0\x08\0\0\0\x09\0\x12\x01"):
        assert_ink(read(encode(page(), format_name, exif=exif)))
    assert not recwarn


def test_heic_is_read_and_turned_once():
    pytest.importorskip("pillow_heif", reason="needs the heic extra").register_heif_opener()
    exif = Image.Exif()
    exif[274] = 6
    stored = Image.fromarray(np.rot90(page())).convert("RGB")
    assert_ink(read(encode(stored, "HEIF", exif=exif.tobytes())))


def test_heic_without_the_extra_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(UnavailableError, match=r"heic extra.*pillow-heif"):
        read(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")


def test_a_single_pixel_is_a_page():
    assert read(encode(Image.new("L", (1, 1), 200), "PNG")).page.grey.tolist() == [[200]]


def test_pillows_own_limit_neither_applies_nor_is_lost(monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1000)
    data = encode(page(), "PNG")
    assert_ink(read(data), INK)
    with pytest.raises(Image.DecompressionBombError):
        Image.open(io.BytesIO(data))


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize("ending", [b"\xff\xd9", bytes(1 << 20)], ids=["an end mark", "zeros"])
def test_a_jpeg_that_stops_early_fails_whatever_follows(mode, ending):
    data = encode(page().convert(mode), "JPEG", optimize=True)
    assert_ink(read(data + ending), slack=1)
    with pytest.raises(UnreadableError, match="damaged JPEG"):
        read(data[: len(data) // 2] + ending)


@pytest.mark.parametrize("settings", [{}, {"optimize": True}, {"progressive": True}], ids=str)
def test_a_jpeg_that_is_padded_with_grey_is_whole(settings):
    padded = page()
    padded.paste(128, (0, 480, *SIZE))
    assert read(encode(padded, "JPEG", **settings)).page.grey[-1, -1] == 128


def outcome(data):
    try:
        return read(data).page.colour.tobytes()
    except UnreadableError as error:
        return str(error)


@pytest.mark.parametrize("dpi", [150, 300, 600, 1200])
@pytest.mark.parametrize(
    "settings",
    [{}, {"subsampling": 0}, {"subsampling": 1}, {"progressive": True}, {"keep_rgb": True}],
    ids=str,
)
def test_a_worker_reads_a_colour_jpeg_as_any_process_does(monkeypatch, settings, dpi):
    rng, exif = np.random.default_rng(dpi), Image.Exif()
    exif[0x112] = 6
    picture = Image.fromarray(rng.integers(120, 256, (9, 500, 3), np.uint8)).resize((10 * dpi + 37, 75))
    whole = encode(picture, "JPEG", dpi=(dpi, dpi), exif=exif, **settings)
    places = rng.integers(len(whole) // 4, len(whole) - 2, 3)
    endings = (b"", b"\xff\xd9", bytes(9999))
    files = [whole, *(whole[:at] + ending for at, ending in zip(places, endings, strict=True))]
    files += [whole[:at] + rng.bytes(20) + whole[at + 20 :] for at in places]
    expected = list(map(outcome, files))
    assert [type(each) for each in expected[:2]] == [bytes, str]
    monkeypatch.setenv(IN_WORKER, "1")
    assert list(map(outcome, files)) == expected


def png_of(rows, depth, colour_type, interlaced):
    """A PNG that states 64 x 64 pixels and holds these rows, with every length and checksum right."""
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", 64, 64, depth, colour_type, 0, 0, interlaced),
        *[b"PLTE\xff\xff\xff\0\0\0"] * (colour_type == 3),
        b"IDAT" + zlib.compress(b"".join(b"\0" + row for row in rows)),
        b"IEND",
    ]
    framed = (struct.pack(">I", len(each) - 4) + each + zlib.crc32(each).to_bytes(4) for each in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize(
    ("depth", "colour_type", "channels"),
    [(1, 0, 1), (8, 0, 1), (16, 0, 1), (8, 2, 3), (4, 3, 1), (8, 4, 2), (8, 6, 4)],
)
def test_a_png_whose_data_is_closed_after_too_few_rows_fails(depth, colour_type, channels, interlaced):
    # The width and height of each pass. Zeros are also what the decoder leaves where rows are missing.
    passes = [(8, 8), (8, 8), (16, 8), (16, 16), (32, 16), (32, 32), (64, 32)] if interlaced else [(64, 64)]
    rows = [bytes(width * depth * channels // 8) for width, height in passes for _ in range(height)]
    assert np.ptp(read(png_of(rows, depth, colour_type, interlaced)).page.grey) == 0
    with pytest.raises(UnreadableError, match="damaged PNG: its image data is cut short"):
        read(png_of(rows[:-5], depth, colour_type, interlaced))
