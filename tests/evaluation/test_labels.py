"""A labels.csv reads the same however it was saved, and a wrong row is named by its line."""

import unicodedata

import pytest
from PIL import Image

from sigindex.contracts import Box, Label
from sigindex.errors import UnreadableError, UsageError
from sigindex.evaluation.labelled import labelled_pages, read_labels
from tests.toys import pages

HEADER = "file,page,kind,x,y,width,height,identity\n"
CLEAN = HEADER + (
    "scans/café.png,1,signature,300,1602,180,90,Signer É\n"
    "scans/café.png,1,logo,40,30,80,60,\n"
    "scans/b.tif,2,signature,5,6,7,8,Signer É\n"
    "scans/b.tif,1,,,,,,\n"
)
MEANT = [
    (
        "scans/café.png",
        1,
        [Label("signature", Box(300, 1602, 180, 90), "Signer É"), Label("logo", Box(40, 30, 80, 60))],
    ),
    ("scans/b.tif", 2, [Label("signature", Box(5, 6, 7, 8), "Signer É")]),
    ("scans/b.tif", 1, []),
]
SEMICOLONS = CLEAN.replace(",", ";")
SAVED = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": SEMICOLONS.replace("\n", "\r\n").replace("/", "\\").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "two encodings": CLEAN.encode().replace("É".encode(), "É".encode("cp1252"), 1),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN).encode(),
    "capitals": CLEAN.upper().replace("SIGNER", "Signer", 1).encode(),
    "a title": f'sep=;\n"Labels, file by file";;\n\n{SEMICOLONS}'.encode(),
    "empty rows": CLEAN.replace("\n", "\n,,,,,,,\n\n").encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()).encode(),
    "other order": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()).encode(),
    "a row number in front": "".join(f"{n or ''},{s}\n" for n, s in enumerate(CLEAN.splitlines())).encode(),
    "twice over": (CLEAN + "\ufeff" + CLEAN).encode(),
    "short rows": CLEAN.replace(",,,,,,", "").encode(),
    "missing values spelt out": CLEAN.replace(",,,,,,", ",NA" * 6).replace("60,", "60,NULL").encode(),
    "decimal commas": SEMICOLONS.replace(";300;", ";299,6;").replace(";2;", ";2,0;").encode(),
    "thousands with a point": SEMICOLONS.replace("1602", "1.602").encode(),
    "thousands with a comma": CLEAN.replace("1602", '"1,602"').encode(),
    "thousands and decimals": CLEAN.replace("1602", '"1,602.00"').encode(),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "scans").mkdir()
    for name in "café.png", "b.tif":
        (tmp_path / "scans" / name).touch()
    return tmp_path


def read(folder, data):
    (folder / "labels.csv").write_bytes(data)
    return [(p.path.relative_to(folder).as_posix(), p.number, list(p.labels)) for p in read_labels(folder)]


@pytest.mark.parametrize("form", SAVED)
def test_each_saved_form_reads_like_the_clean_one(folder, form):
    assert read(folder, SAVED[form]) == MEANT


def test_a_quoted_name_keeps_its_comma_and_page_may_be_left_out(folder):
    table = b'file,kind,x,y,width,height,identity\nscans/b.tif,signature,1,2,3,4,"A, Signer"\n'
    assert read(folder, table) == [("scans/b.tif", 1, [Label("signature", Box(1, 2, 3, 4), "A, Signer")])]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("gone.png,1,,,,,,", "there is no file gone.png"),
        (",1,logo,1,2,3,4,", "names no file"),
        ("scans/b.tif,0,,,,,,", "pages count 1, 2, 3"),
        ("scans/b.tif,1,logo,1,two,3,4,", "y is 'two'"),
        ("scans/b.tif,1,logo,1,inf,3,4,", "y is 'inf'"),
        ("scans/b.tif,1,logo,1,2,3", "height is empty"),
        ("scans/b.tif,1,logo,0.5,0.5,0.2,0.1,", "size in pixels"),
        ("scans/b.tif,1,logo,1.5,1.602,3,4,", "two readings"),
        ("scans/b.tif,1,,1,2,3,4,", "no kind"),
        ("scans/b.tif,1,signture,1,2,3,4,", "correct it to signature"),
        ("scans/b.tif,1,logo,1,2,3,4,A, Signer", "more cells than the header"),
        ('scans/b.tif,1,logo,1,2,3,4,"Signer\nscans/b.tif,1,logo,5,6,7,8,', "quotation mark"),
        ("scans/b.tif,1,logo,1,2,3,4,Подпись", "neither UTF-8 nor Windows-1252"),
    ],
)
def test_a_wrong_row_is_named_by_its_line_in_the_file(folder, row, cause):
    with pytest.raises(UnreadableError, match=f"labels.csv, line 8: .*{cause}"):
        read(folder, f"A title\n\n{CLEAN}".encode() + row.encode("cp1251"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no line is a header"),
        (HEADER.replace("width", "w").encode(), "add width"),
        (HEADER.replace("page", "x").encode(), "column x is there twice"),
        (HEADER.encode(), "no rows"),
        (b"PK\x03\x04", "workbook"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
    ],
)
def test_a_table_of_no_use_says_why(folder, data, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(folder, data)


def test_a_folder_without_labels_says_what_to_write(folder):
    with pytest.raises(UsageError, match=r"holds no labels\.csv; write one"):
        read_labels(folder)


def test_pages_come_with_labels_in_their_own_pixels(tmp_path):
    pages.save(tmp_path / "long.tif", pages.page(), pages.page(1))
    Image.fromarray(pages.page(1)[::2]).save(tmp_path / "fax.tif", dpi=(200, 100))
    rows = "long.tif,2,signature,300,520,180,80,A\nfax.tif,1,signature,300,260,180,40,A\n"
    (tmp_path / "labels.csv").write_text(HEADER + rows)
    (path, page, labels), (_, fax, stretched) = labelled_pages(tmp_path)
    assert (path, (page.grey == pages.page(1)).all()) == (tmp_path / "long.tif", True)
    assert fax.grey.shape == page.grey.shape
    assert labels == stretched == [Label("signature", Box(300, 520, 180, 80), "A")]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("long.tif,3,,,,,,", "there is no page 3"),
        ("long.tif,,,,,,,", "it has 2 pages; say which"),
        ("long.tif,1,logo,600,0,9,9,", "outside the page, which has 600 x 800"),
    ],
)
def test_a_row_that_does_not_fit_its_scan_is_named(tmp_path, row, cause):
    pages.save(tmp_path / "long.tif", pages.page(), pages.page())
    (tmp_path / "labels.csv").write_text(f"{HEADER}long.tif,2,,,,,,\n{row}")
    with pytest.raises(UnreadableError, match=f"line 3: .*{cause}"):
        list(labelled_pages(tmp_path))
