"""However a page was scanned and saved, the same signature is found in the same place, and matches."""

import io

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter, ImageOps

from sigindex import Index
from tests.end_to_end.sample import DATA, ROWS, box_of, matched, overlap, pages_of
from tests.reading import containers
from tests.reading.pages import encode, pdf_by_hand, pdf_stream

LETTER = "archive/letters/letter-03.tif"
[LABEL] = [row for row in ROWS if row["file"] == LETTER and row["kind"] == "signature"]
SIGNER, BOX = LABEL["identity"], box_of(LABEL)
QUERY = DATA / "queries" / f"{SIGNER.lower().replace(' ', '-')}.png"


def opened(path):
    with Image.open(path) as image:
        return Image.fromarray(np.asarray(image.convert("L")))  # Without the settings of its file.


def same(image):
    return image


def turned(degrees):
    return lambda image: image.rotate(degrees, Image.BILINEAR, expand=True, fillcolor=255)


def scaled(across, down=None):
    return lambda i: i.resize((round(i.width * across), round(i.height * (down or across))), Image.LANCZOS)


def saved(format_name, mode="L", **settings):
    return lambda image: encode(image.convert(mode, dither=Image.Dither.NONE), format_name, **settings)


def photo(image):
    """Blue ink on cream paper, darker towards one corner, a little out of focus."""
    ink = 1 - np.asarray(image.filter(ImageFilter.GaussianBlur(0.9)))[..., None] / 255
    light = np.outer(np.linspace(1, 0.7, image.height), np.linspace(1, 0.65, image.width))[..., None]
    colours = ((1 - ink) * (240, 232, 210) + ink * (50, 70, 170)) * light
    colours += np.random.default_rng(0).normal(0, 3, ink.shape)
    return encode(Image.fromarray(colours.clip(0, 255).astype(np.uint8)), "JPEG", quality=70)


def transparent(image):
    return encode(Image.merge("LA", [Image.new("L", image.size), ImageOps.invert(image)]), "PNG")


def tagged_sideways(image):
    exif = Image.Exif()
    exif[0x0112] = 6
    return encode(image.transpose(Image.Transpose.ROTATE_90), "JPEG", exif=exif)


def heic(image):
    packed = io.BytesIO()
    pytest.importorskip("pillow_heif").from_pillow(image.convert("RGB")).save(
        packed, quality=40, enc_params={"preset": "ultrafast"}
    )
    return packed.getvalue()


def signed_in_an_annotation(image, closing=True):
    """Born digital: the text is type, and the signature a picture in a stamp annotation."""
    x, y, width, height = BOX
    ink = image.crop((x, y + 12, x + width, y + height - 12)).tobytes().hex() + ">"
    left, bottom = x * 0.36, 842 - (y + height - 12) * 0.36  # Points, from pixels at 200 dpi.
    size = width * 0.36, (height - 24) * 0.36
    picture = f"BI /W {width} /H {height - 24} /CS /G /BPC 8 /F /AHx ID {ink} EI"
    look = pdf_stream(picture.encode(), "/Type /XObject /Subtype /Form /BBox [0 0 1 1]")
    text = (
        "BT /F 11 Tf 16 TL 68 700 Td "
        + "(The committee has read the estimate and accepts it.) ' " * 12
        + "ET"
    )
    if closing:
        text += f" BT /F 11 Tf 68 {bottom + size[1] + 10} Td (Yours faithfully,) Tj ET"
        text += f" BT /F 11 Tf 68 {bottom - 18} Td ({SIGNER}) Tj ET"
    rectangle = f"{left} {bottom} {left + size[0]} {bottom + size[1]}"
    entries = (
        "/Resources << /Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >> "
        f"/Annots [<< /Type /Annot /Subtype /Stamp /F 4 /Rect [{rectangle}] /AP << /N 5 0 R >> >>]"
    )
    return pdf_by_hand(text.encode(), page_entries=entries, more=[look], media="0 0 595 842")


PNG = saved("PNG", compress_level=1)
# Each variant: how the page moves as a viewer shows it, and how it is then stored.
PAGES = {
    "group-3": (same, saved("TIFF", "1", compression="group3")),
    "lzw": (same, saved("TIFF", compression="tiff_lzw")),
    "jpeg-in-tiff": (same, saved("TIFF", "RGB", compression="jpeg")),
    "big-tiff": (same, saved("TIFF", big_tiff=True)),
    "bmp": (same, saved("BMP", "1")),
    "gif": (same, saved("GIF", "P")),
    "webp": (same, saved("WEBP", method=0)),
    "jpeg-2000": (scaled(0.5), saved("JPEG2000")),
    "heic": (scaled(0.5), heic),
    "cmyk": (same, saved("JPEG", "CMYK")),
    "16-bit": (
        same,
        lambda image: encode(Image.fromarray(np.asarray(image).astype(np.uint16) * 257), "TIFF"),
    ),
    "transparent": (same, transparent),
    "negative": (same, lambda image: PNG(ImageOps.invert(image))),
    "100-dpi": (scaled(0.5), saved("PNG", dpi=(100, 100))),
    "600-dpi": (scaled(3), saved("TIFF", "1", compression="group4", dpi=(600, 600))),
    "fax": (scaled(1.02, 0.49), saved("TIFF", "1", compression="group3", dpi=(204, 98))),
    "heavy-jpeg": (same, saved("JPEG", quality=6)),
    "black-border": (same, lambda image: PNG(ImageOps.expand(ImageOps.crop(image, 90), 90, 0))),
    "photo": (turned(3), photo),
    "turned-by-a-tag": (same, tagged_sideways),
    "sideways-left": (turned(90), PNG),
    "sideways-right": (turned(270), PNG),
    "upside-down": (turned(180), PNG),
    "askew": (turned(-7), PNG),
    "lower-half": (lambda image: image.crop((0, image.height // 2, image.width, image.height)), PNG),
    "scanned-pdf": (same, saved("PDF", "1", resolution=200)),
    "colour-pdf": (same, saved("PDF", "RGB", resolution=200)),
    "annotated-pdf": (same, signed_in_an_annotation),
}
CUT_OUTS = {
    "transparent": transparent,
    "dark-mode": lambda image: PNG(ImageOps.colorize(image, (225, 225, 230), (30, 30, 36))),
    "wide-margins": lambda image: PNG(ImageOps.expand(image, (700, 500, 300, 400), 255)),
    "small-screenshot": lambda image: PNG(scaled(0.3)(image)),
    "photo": lambda image: photo(ImageOps.expand(scaled(3)(turned(6)(image)), 250, 255)),
    "tilted": lambda image: PNG(turned(-10)(image)),
    "sideways": lambda image: PNG(turned(90)(image)),
    "upside-down": lambda image: PNG(turned(180)(image)),
}


@pytest.fixture(scope="module")
def variants(tmp_path_factory):
    """Each variant's file, named without a suffix, and the signature's box in it."""
    folder, page = tmp_path_factory.mktemp("variants"), opened(DATA / LETTER)
    marked = Image.new("L", page.size, 255)
    ImageDraw.Draw(marked).rectangle((*BOX[:2], BOX[0] + BOX[2], BOX[1] + BOX[3]), 0)
    files = {}
    for name, (move, store) in PAGES.items():
        (folder / name).write_bytes(store(move(page)))
        left, top, right, bottom = move(marked).point(lambda level: level < 128).getbbox()
        files[name] = folder / name, (left, top, right - left, bottom - top)
    return files


@pytest.fixture(scope="module")
def hits(variants, tmp_path_factory):
    with Index(tmp_path_factory.mktemp("index")) as index:
        assert not index.build([path for path, _ in variants.values()], jobs=1).failures
        return {hit.path: hit for hit in index.search(QUERY, top=100, rerank="none")}


@pytest.mark.parametrize("name", PAGES)
def test_as_an_archive_page(name, variants, hits):
    path, box = variants[name]
    assert hits[path].match
    assert overlap(hits[path].box, box) >= 0.5


@pytest.mark.parametrize("name", PAGES)
def test_as_a_whole_document_query(name, variants, sample_index):
    assert matched(sample_index.search(variants[name][0])) == pages_of(SIGNER)


@pytest.mark.parametrize("name", CUT_OUTS)
def test_as_a_cut_out_query(name, sample_index):
    assert matched(sample_index.search(CUT_OUTS[name](opened(QUERY)))) == pages_of(SIGNER)


def test_as_a_member_of_a_member(tmp_path):
    letter = PNG(opened(DATA / LETTER))
    word = containers.zipped(("[Content_Types].xml", b""), ("word/media/image1.png", letter))
    outlook = containers.outlook(("bundle.pdf", containers.attached(("letter.docx", word))))
    (tmp_path / "post.eml").write_bytes(containers.mailed(("old.msg", outlook)))
    with Index(tmp_path / "index") as index:
        assert not index.build(tmp_path / "post.eml", jobs=1).failures
        (hit,) = [hit for hit in index.search(QUERY) if hit.match]
    assert (hit.member, hit.page) == ("old.msg/bundle.pdf/letter.docx/word/media/image1.png", 1)
    assert overlap(hit.box, BOX) >= 0.5


def test_a_neat_signature_with_nothing_around_it_can_be_found(tmp_path):
    bare = tmp_path / "bare.pdf"
    bare.write_bytes(signed_in_an_annotation(opened(DATA / LETTER), closing=False))
    with Index(tmp_path / "index") as index:
        index.build(bare, jobs=1)
        assert matched(index.search(QUERY)) == {(bare, 1)}


def test_writing_on_its_side_in_the_archive_gives_a_stranger_no_match(tmp_path):
    sideways = turned(90)(opened(QUERY))
    sideways.save(tmp_path / "margin-note.png")
    with Index(tmp_path / "index") as index:
        index.build(tmp_path / "margin-note.png", detector="whole", jobs=1)
        for letter in "bde":
            assert not matched(index.search(DATA / f"queries/signer-{letter}.png"))


def test_a_smudge_on_an_unsigned_form_is_no_signature(sample_index, tmp_path):
    page = opened(DATA / "archive/notices/notice-3.tif")
    draw = ImageDraw.Draw(page)
    draw.text((190, 1900), "Signature", 0, font_size=32)
    draw.line((350, 1935, 900, 1935), 0, 2)
    for x, y in np.random.default_rng(0).normal((560, 1890), (35, 14), (900, 2)):
        draw.ellipse((x, y, x + 3, y + 3), 60)
    page.save(tmp_path / "form.png")
    [found] = sample_index.detect(tmp_path / "form.png", jobs=1)
    assert (found.error, found.regions) == (None, ())
