import io
import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from sigindex.errors import UnreadableError
from sigindex.reading import libtiff, open_document
from sigindex.reading.tiff.lone_page import LonePage
from tests.reading.pages import SIZE, assert_ink, encode, group4_strip, numbered_ink, page, read, tiff_by_hand
from tests.toys.pages import page as toy_page

GROUP4 = {258: 1, 259: 4}


def numbered_pages(count):
    return [(GROUP4, group4_strip(page(ink=numbered_ink(number)))) for number in range(1, count + 1)]


def speckled(width=403):
    return Image.fromarray(np.random.default_rng(0).random((SIZE[1], width)) > 0.1)


@pytest.mark.parametrize("big_tiff", [False, True])
def test_every_page_has_its_own_mode_and_size(tmp_path, big_tiff):
    modes = ["1", "P", "RGB", "L", "CMYK", "1"]
    pages = [page((400 + 8 * n, 560), numbered_ink(n)).convert(mode) for n, mode in enumerate(modes, 1)]
    pages[0].save(tmp_path / "a.tif", save_all=True, append_images=pages[1:], big_tiff=big_tiff)
    with open_document(tmp_path / "a.tif") as document:
        assert document.page_count == 6
        for number in (6, 2, 3, 1, 5, 4):
            assert_ink(document.read(number), numbered_ink(number), (400 + 8 * number, 560))


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize("strip_size", [1000, 1 << 30])
@pytest.mark.parametrize("tags", [{}, {262: 0}, {266: 2}], ids=["plain", "white is zero", "bits reversed"])
def test_group4_gives_the_stored_pixels_with_and_without_direct_libtiff(
    monkeypatch, direct, strip_size, tags
):
    if not direct:
        monkeypatch.setattr(libtiff, "_library", lambda: None)
    data = encode(speckled(), "TIFF", compression="group4", strip_size=strip_size, tiffinfo=tags)
    with open_document(data) as document:
        assert np.array_equal(document.read(1).page.grey, speckled().convert("L"))
        assert np.array_equal(document.view(1, 1000), speckled().convert("RGB"))


@pytest.mark.skipif(libtiff._library() is None, reason="Pillow's libtiff cannot be reached here")
def test_group4_takes_the_short_way(monkeypatch):
    data = tiff_by_hand(numbered_pages(2))
    monkeypatch.delattr(Image.core, "libtiff_decoder")
    assert_ink(read(data, 2), numbered_ink(2))


@pytest.mark.skipif(libtiff._library() is None, reason="Pillow's libtiff cannot be reached here")
@pytest.mark.parametrize("filler", [b"\0", b"\x02"], ids=["zeros", "bad codes"])
def test_corrupt_group4_data_is_reported_rather_than_read_as_a_half_blank_page(capfd, filler):
    strip = group4_strip(speckled(SIZE[0]))
    with pytest.raises(UnreadableError, match="corrupt"):
        read(tiff_by_hand([(GROUP4, strip[:5000] + filler * 500 + strip[5500:])]))
    assert capfd.readouterr().err == ""


def test_without_direct_libtiff_a_worker_learns_of_bad_codes_from_what_it_prints(monkeypatch):
    monkeypatch.setattr(libtiff, "_library", lambda: None)
    monkeypatch.setattr(libtiff, "_may_borrow", True)
    signed = Image.fromarray(toy_page(1)).convert("1")
    whole = encode(signed, "TIFF", compression="group4", strip_size=1 << 20)
    with pytest.raises(UnreadableError, match="corrupt"):
        read(whole[:2000] + b"\x55\x02" + whole[2002:])
    assert np.array_equal(read(whole).page.grey > 0, signed)


def test_a_page_that_ends_a_few_rows_early_is_read():
    scan = read(tiff_by_hand([({**GROUP4, 257: 565}, group4_strip(page()))]))
    assert np.array_equal(scan.page.grey[:560], page())


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("full_scale", [4095, 65535])
def test_sixteen_bit_white_is_zero_has_white_paper(order, full_scale):
    ink = (255 - np.asarray(page(tone=51), np.uint32)) * full_scale // 255
    with open_document(
        tiff_by_hand([({258: 16, 262: 0}, ink.astype(order + "u2").tobytes())], order)
    ) as tiff:
        assert np.array_equal(tiff.view(1, 1000).convert("L"), page(tone=51))
        assert_ink(tiff.read(1))


def test_a_wrong_photometric_tag_is_put_right():
    assert_ink(read(tiff_by_hand([({**GROUP4, 262: 0}, group4_strip(page()))])))


def test_unknown_tags_leave_the_terminal_quiet(capfd):
    assert_ink(read(tiff_by_hand([({**GROUP4, 32934: 1, 274: 0, 296: 9}, group4_strip(page()))])))
    assert capfd.readouterr() == ("", "")


def test_old_style_jpeg_is_read():
    jpeg = encode(page().convert("RGB"), "JPEG")
    assert_ink(read(tiff_by_hand([({259: 6, 262: 6, 277: 3, 513: 0, 514: len(jpeg)}, jpeg)])))


def test_broken_old_style_jpeg_costs_only_its_page(capfd):
    broken = ({259: 6, 262: 6, 277: 3, 513: 0, 514: 99}, b"\xff\xd8" + bytes(97))
    with open_document(tiff_by_hand([broken, *numbered_pages(1)])) as document:
        with pytest.raises(UnreadableError, match="damaged TIFF"):
            document.read(1)
        assert_ink(document.read(2), numbered_ink(1))
    assert capfd.readouterr().err == ""


def test_a_page_of_an_unknown_kind_costs_only_itself():
    first, second = numbered_pages(2)
    with open_document(tiff_by_hand([first, ({259: 9999}, b"??"), second])) as document:
        with pytest.raises(UnreadableError, match="compression 9999"):
            document.read(2)
        assert_ink(document.read(3), numbered_ink(2))


def test_a_cut_anywhere_keeps_the_earlier_pages_and_reports_the_loss():
    pages = numbered_pages(4)
    data = tiff_by_hand(pages)
    for length in range(len(tiff_by_hand(pages[:2])), len(tiff_by_hand(pages[:3])), 7):
        with open_document(data[:length]) as document:
            assert_ink(document.read(2), numbered_ink(2))
            for number in (3, document.page_count):
                with pytest.raises(UnreadableError, match="cut off"):
                    document.read(number)


@pytest.mark.parametrize("order", "<>")
def test_a_thumbnail_is_no_page_unless_there_is_nothing_else(order):
    thumbnail = ({254: 1}, page().tobytes())
    with open_document(tiff_by_hand([thumbnail, *numbered_pages(1)], order)) as document:
        assert document.page_count == 1
        assert_ink(document.read(1), numbered_ink(1))
    assert_ink(read(tiff_by_hand([thumbnail], order)))


def test_a_chain_of_pages_that_leads_in_a_circle_ends():
    ((_, strip),) = pages = numbered_pages(1)
    data = tiff_by_hand(pages)
    with open_document(data[: -len(strip) - 4] + struct.pack("<I", 8) + strip) as document:
        assert document.page_count == 1


def test_the_last_of_2000_pages_costs_no_more_reading_than_the_first(monkeypatch):
    class CountingFile(io.BytesIO):
        reads = 0

        def read(self, size=-1):
            CountingFile.reads += 1
            return super().read(size)

    data = tiff_by_hand(numbered_pages(2) * 1000)
    monkeypatch.setattr("sigindex.reading.members.open_source", lambda _: CountingFile(data))
    with open_document(Path("long.tif")) as document:
        assert document.page_count == 2000
        CountingFile.reads = 0
        assert_ink(document.read(1), numbered_ink(1))
        for_first = CountingFile.reads
        assert_ink(document.read(2000), numbered_ink(2))
        assert CountingFile.reads - for_first <= for_first + 2


@pytest.fixture(params=["libtiff", "Pillow alone"])
def either_decoder(request, monkeypatch):
    if request.param != "libtiff":
        monkeypatch.setattr(libtiff, "_library", lambda: None)


def coded(image, compression, **tags):
    """The tags and the one strip of a page, as libtiff writes them."""
    info = {int(tag[1:]): value for tag, value in tags.items()}
    data = encode(image, "TIFF", compression=compression, strip_size=1 << 30, tiffinfo=info)
    stored = Image.open(io.BytesIO(data)).tag_v2
    return {258: stored[258][0] if 258 in stored else 1, 259: stored[259], **info}, data[stored[273][0] :][
        : stored[279][0]
    ]


FAX_CODINGS = [("group3", {}), ("group3", {"t292": 1}), ("group3", {"t292": 5, "t266": 2})]
FAX_CODINGS += [("tiff_ccitt", {}), ("group4", {}), ("group4", {"t266": 2})]


@pytest.mark.parametrize("ending", [b"", bytes(3000), b"\0\x10\x01" * 3], ids=["cut", "zeros", "closed"])
@pytest.mark.parametrize(("compression", "tags"), FAX_CODINGS, ids=str)
def test_fax_data_that_stops_early_is_no_half_blank_page(either_decoder, capfd, compression, tags, ending):
    tags, strip = coded(speckled(SIZE[0]), compression, **tags)
    assert np.array_equal(read(tiff_by_hand([(tags, strip)])).page.grey, speckled(SIZE[0]).convert("L"))
    with pytest.raises(UnreadableError, match="corrupt or cut off"):
        read(tiff_by_hand([(tags, strip[: len(strip) * 2 // 3] + ending)]))
    assert capfd.readouterr().err == "" or not libtiff._library()


@pytest.mark.parametrize("stated", [None, 0, 20, 10**9])
@pytest.mark.parametrize(
    "compression", ["raw", "group3", "group4", "tiff_ccitt", "tiff_lzw", "packbits", "tiff_adobe_deflate"]
)
def test_a_wrong_or_missing_strip_length_is_worked_out(either_decoder, compression, stated):
    images = [page(ink=numbered_ink(number)).convert("1") for number in (30, 31)]
    pages = [({**tags, 279: stated}, strip) for tags, strip in (coded(each, compression) for each in images)]
    with open_document(tiff_by_hand(pages)) as document:
        assert_ink(document.read(1), numbered_ink(30))
        assert_ink(document.read(2), numbered_ink(31))


def test_a_jpeg_strip_is_read_to_its_end_or_fails():
    jpeg = encode(page(), "JPEG")
    assert_ink(read(tiff_by_hand([({259: 7, 279: len(jpeg) // 2}, jpeg)])))
    with pytest.raises(UnreadableError, match="cut off"):
        read(tiff_by_hand([({259: 7}, jpeg[: len(jpeg) // 2])]))


def test_uncompressed_strips_that_do_not_cover_the_page_fail():
    with pytest.raises(UnreadableError, match="damaged TIFF"):
        read(tiff_by_hand([({278: 280}, page().tobytes()[: 280 * SIZE[0]])]))


@pytest.mark.parametrize("white", [255, 65535])
def test_a_colour_map_may_have_8_or_16_bits(white):
    colours = [value * white // 255 for value in range(256)] * 3
    assert_ink(read(tiff_by_hand([({262: 3, 320: colours}, page().tobytes())])))


@pytest.mark.parametrize(
    "tags", [{277: 1, 530: [2, 2]}, {}, {262: 6, 277: 1}, {279: None}, {514: None}, {513: None}], ids=str
)
def test_grey_old_style_jpeg_is_read_unless_it_is_cut_off(tags):
    jpeg = encode(page(), "JPEG")
    assert_ink(read(tiff_by_hand([({259: 6, 513: 0, 514: len(jpeg), **tags}, jpeg)])))
    with pytest.raises(UnreadableError, match="damaged TIFF"):
        read(tiff_by_hand([({259: 6, 513: 0, 514: len(jpeg), **tags}, jpeg[: len(jpeg) // 2])]))


def thumbnail(tags):
    return {256: 40, 257: 56, **tags}, page().resize((40, 56)).tobytes()


def relinked(pages, number, target):
    """With the directory `number` pointing to the one at `target`."""
    data = bytearray(tiff_by_hand(pages))
    struct.pack_into("<I", data, len(tiff_by_hand(pages[:number])) - len(pages[number - 1][1]) - 4, target)
    return bytes(data)


@pytest.mark.parametrize("mark", [{254: 1}, {254: 3}, {255: 2}, {254: 4}], ids=str)
def test_thumbnails_and_masks_do_not_move_the_page_numbers(mark):
    first, second = numbered_pages(2)
    with open_document(tiff_by_hand([first, thumbnail(mark), second, thumbnail(mark)])) as document:
        assert document.page_count == 2
        assert_ink(document.read(2), numbered_ink(2))


def test_a_whole_page_that_is_marked_as_reduced_is_a_page():
    tags, strip = {**GROUP4, 256: 1200, 257: 1600}, group4_strip(page((1200, 1600)))
    assert_ink(read(tiff_by_hand([(tags, strip), ({**tags, 254: 1}, strip)]), 2), size=(1200, 1600))


@pytest.mark.parametrize("mark", [{254: 1}, {}], ids=str)
def test_the_image_below_a_thumbnail_is_the_page(mark):
    below = len(tiff_by_hand([thumbnail({**mark, 330: 0})]))
    with open_document(relinked([thumbnail({**mark, 330: below}), *numbered_pages(1)], 1, 0)) as document:
        assert document.page_count == 1
        assert_ink(document.read(1), numbered_ink(1))


def test_an_image_below_a_page_comes_after_the_pages_that_a_viewer_shows():
    (tags, strip), second, third = numbered_pages(3)
    below = len(tiff_by_hand([({**tags, 330: 0}, strip), second]))
    with open_document(relinked([({**tags, 330: below}, strip), second, third], 2, 0)) as document:
        assert document.page_count == 3
        assert_ink(document.read(3), numbered_ink(3))


def test_a_loop_is_reported_only_if_it_leaves_pages_out():
    with open_document(relinked(numbered_pages(3), 3, 8)) as document:
        assert document.page_count == 3
    with open_document(relinked(numbered_pages(3), 2, 8)) as document:
        assert_ink(document.read(2), numbered_ink(2))
        with pytest.raises(UnreadableError, match="whatever followed page 2 is lost"):
            document.read(3)


@pytest.mark.parametrize("tags", [{259: 7}, {259: 6, 513: 0, 277: 1}], ids=["new", "old"])
def test_a_jpeg_strip_that_is_closed_early_fails(tags):
    jpeg = encode(page(), "JPEG")
    with pytest.raises(UnreadableError, match="cut off"):
        read(tiff_by_hand([(tags, jpeg[: len(jpeg) // 2] + b"\xff\xd9")]))


@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_jpeg_strips_that_are_padded_with_grey_are_whole(mode):
    padded = page()
    padded.paste(128, (0, 480, *SIZE))
    assert read(encode(padded.convert(mode), "TIFF", compression="jpeg")).page.grey[-1, -1] == 128


@pytest.mark.parametrize(
    ("tags", "inverted"),
    [
        ({322: 400, 323: 560}, False),
        ({262: 3, 320: [0, 255] * 3}, False),
        ({262: 3, 320: [65535, 0] * 3}, True),
    ],
    ids=["a tile", "a colour map", "white first"],
)
def test_fax_data_is_checked_in_tiles_and_under_a_colour_map(either_decoder, tags, inverted):
    image = speckled(SIZE[0])
    strip = group4_strip(Image.fromarray(np.asarray(image) ^ inverted))
    assert np.array_equal(read(tiff_by_hand([(GROUP4 | tags, strip)])).page.grey, image.convert("L"))
    with pytest.raises(UnreadableError, match="corrupt or cut off"):
        read(tiff_by_hand([(GROUP4 | tags, strip[: len(strip) // 2])]))


def test_fax_tiles_are_laid_row_by_row_and_cut_to_the_page(either_decoder):
    image = speckled(SIZE[0])
    corners = [(left, top) for top in (0, 320) for left in (0, 256)]
    tiles = [group4_strip(image.crop((left, top, left + 256, top + 320))) for left, top in corners]
    tags = {256: [SIZE[0]], 257: [SIZE[1]], 258: [1], 259: [4], 262: [1], 322: [256], 323: [320]}
    assert np.array_equal(read(LonePage(tags, tiles).file().getvalue()).page.grey, image.convert("L"))
