import contextlib
import io
import os
import random
import tarfile
import zipfile

import pytest

from sigindex.errors import UnreadableError
from sigindex.reading import UnsupportedError, discover, open_document
from tests.reading.pages import assert_ink, encode, numbered_ink, page, pdf_by_hand, read, tiff_by_hand


def zipped_pdf():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.pdf", pdf_by_hand())
    return file.getvalue()


def tarred_pdf():
    member = tarfile.TarInfo("a.pdf")
    member.size = len(pdf_by_hand())
    return member.tobuf() + pdf_by_hand()


def three_pages(format_name):
    first, *rest = (page(ink=numbered_ink(number)) for number in (1, 2, 3))
    return encode(first, format_name, save_all=True, append_images=rest)


OTHER_FILES = {
    "letters.zip": zipped_pdf(),
    "misnamed.pdf": zipped_pdf(),
    "letters.tar": tarred_pdf(),
    "letter.doc": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
    "message.eml": b"From: a@example.org\n\n" + pdf_by_hand(),
    "cars.txt": b"BMW and others, to be sold by the end of the year",
    "priorities.txt": b"P1 comes first",
    "notes.txt": b"Such a file starts with %PDF-1.4 and goes on.",
    "film.mp4": b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom",
    "empty.txt": b"",
    "no suffix": b"\x01\x02\x03",
}


@pytest.mark.parametrize("name", OTHER_FILES)
def test_another_kind_of_file_is_no_failure(name):
    with pytest.raises(UnsupportedError):
        open_document(OTHER_FILES[name], name=name)


@pytest.mark.parametrize("name", ["a.pdf", "a.TIF", "a.jpeg", "a.png", "a.heic"])
@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "empty"), (bytes(99), "damaged"), (b"<html>", "damaged")]
)
def test_what_is_named_like_a_scan_and_holds_none_is_unreadable(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(UnreadableError, match=cause) as raised:
        open_document(tmp_path / name)
    assert name not in str(raised.value)


def test_a_missing_file_gives_the_cause_alone(tmp_path):
    with pytest.raises(UnreadableError, match=r"^no such file or directory$"):
        open_document(tmp_path / "gone.pdf")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_listed_but_never_opened(tmp_path):
    os.mkfifo(tmp_path / "pipe.tif")
    (entry,) = discover([tmp_path])
    with pytest.raises(UnsupportedError, match="pipe"):
        open_document(entry.path)


@pytest.mark.parametrize("format_name", ["TIFF", "PDF"])
@pytest.mark.parametrize("name", ["a 'b' \"c\"", "договор 契約 عقد", "line\nbreak\x1b[2J", "~", "caf\udce9"])
def test_any_name_is_found_and_read(tmp_path, name, format_name):
    try:
        (tmp_path / name).write_bytes(encode(page(), format_name, resolution=200))
    except OSError:
        pytest.skip("this file system refuses the name")
    (entry,) = discover([tmp_path])
    assert entry.path.name == name
    assert_ink(read(entry.path), slack=1)


@pytest.mark.parametrize("format_name", ["TIFF", "PDF", "GIF"])
def test_the_page_limit_names_its_flag(format_name):
    assert read(three_pages(format_name), 3, max_pages=3).page.grey.min() < 128
    with pytest.raises(UnreadableError, match="--max-pages"):
        read(three_pages(format_name), max_pages=2)


@pytest.mark.parametrize("format_name", ["TIFF", "PNG", "JPEG", "WEBP"])
def test_the_pixel_limit_names_its_flag(format_name):
    assert_ink(read(encode(page(), format_name), max_pixels=400 * 560))
    with pytest.raises(UnreadableError, match=r"400 x 560.*--max-pixels"):
        read(encode(page(), format_name), max_pixels=400 * 560 - 1)


def test_an_absurd_size_is_refused_before_decoding():
    with pytest.raises(UnreadableError, match="--max-pixels"):
        read(tiff_by_hand([({256: 500_000, 257: 500_000}, b"\0")]))


def test_an_a0_drawing_at_300_dpi_is_read_in_full(recwarn):
    # In Group 4, a one is a row like the row above it.
    blank = tiff_by_hand([({256: 9933, 257: 14043, 258: 1, 259: 4, 262: 0, 282: 300}, b"\xff" * 1756)])
    grey = read(blank).page.grey
    assert (grey.shape, grey.min()) == ((14043, 9933), 255)
    assert not recwarn


@pytest.mark.parametrize("number", [0, 4])
def test_a_page_number_out_of_range_is_named(number):
    with pytest.raises(UnreadableError, match=f"no page {number}; the last is page 3"):
        read(three_pages("TIFF"), number)


@pytest.mark.parametrize(
    ("format_name", "mode", "saving"),
    [("TIFF", "1", {"compression": "group4"}), *[(name, "L", {}) for name in ("TIFF", "PNG", "JPEG", "PDF")]],
)
def test_flipped_bytes_give_a_page_or_a_cause_in_silence(capfd, format_name, mode, saving):
    whole = encode(page((80, 40), numbered_ink(1)._replace(x=8)).convert(mode), format_name, **saving)
    chance, refused = random.Random(0), 0
    for _ in range(150):
        data = bytearray(whole)
        data[chance.randrange(8, min(len(data), 300))] = chance.randrange(256)
        refused += 1
        with contextlib.suppress(UnreadableError):
            assert read(bytes(data), max_pixels=100_000).page.grey.size
            refused -= 1
    assert 0 < refused < 150
    assert capfd.readouterr() == ("", "")
