import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from sigindex.contracts import Box, Page, Reading, TextLine
from sigindex.errors import PluginError
from sigindex.names import captions
from sigindex.names.captions import Caption, read_cut_out
from sigindex.names.lines import PagePrint
from sigindex.names.matching import SAME, likeness
from sigindex.names.senders import sender_of
from sigindex.plugin_host.checked import CheckedOcr
from tests.names.letters import signed
from tests.plugins.drawings import awkward_images
from tests.reading.pages import pdf_image, scanned_pdf
from tests.toys import pages

NAME = "Jane Q. Sample"


@pytest.fixture(scope="module")
def ocr():
    return CheckedOcr("rapidocr")


def read_caption(ocr, grey, *place, **others):
    return captions.read_caption(PagePrint(ocr, Page(grey)), *place, **others)


def read_sender(ocr, grey, layer=()):
    sender = sender_of(PagePrint(ocr, Page(grey, lines=[TextLine(*line) for line in layer])))
    return sender and Caption(*sender)


@pytest.mark.parametrize(
    "layout",
    [
        {"below": [NAME, "Vice President"], "above": "Yours sincerely,"},
        {"below": ["Acme Widgets, Inc.", NAME]},
        {"below": [NAME], "drop": -10},
        {"below": ["Treasurer"], "beside": NAME},
        {"below": ["Treasurer"], "above": NAME},
    ],
    ids=["below", "under the firm", "crossed", "beside", "above"],
)
def test_the_name_is_read_wherever_it_stands(ocr, layout):
    assert likeness(read_caption(ocr, *signed(1, **layout)).name, NAME) >= SAME


def test_those_who_get_copies_are_not_the_signer(ocr):
    caption = read_caption(ocr, *signed(1, ["Treasurer", "cc: John Nonesuch", "Richard Roe"]))
    assert (caption.name, caption.text) == (None, "Treasurer")


@pytest.mark.parametrize("tail", [70, 110, 150])
@pytest.mark.parametrize("last", ["cc: John Nonesuch", "Mr. John Nonesuch"])
def test_a_name_within_the_box_of_a_long_tail_comes_before_the_print_under_it(ocr, tail, last):
    page, box = signed(1, [NAME, *[""] * (tail // 28), last], drop=0)
    box = box._replace(y=box.y - tail // 3, height=box.height + tail + tail // 3)
    assert read_caption(ocr, page, box).name == NAME


def test_writing_that_only_a_careful_reading_makes_a_name_of_is_none(monkeypatch):
    ocr = CheckedOcr("rapidocr")
    monkeypatch.setattr(ocr._plugin, "skim", lambda crops: [Reading("Jone Somple", 0.7)] * len(crops))
    monkeypatch.setattr(ocr._plugin, "read", lambda crops: [Reading("Jone Somple", 0.9)] * len(crops))
    page, box = signed(1, [NAME], drop=0)
    assert read_caption(ocr, page, box).name == "Jone Somple"
    assert read_caption(ocr, page, box._replace(height=2 * box.height)).name is None


@pytest.mark.parametrize("angle", [90, 180, 270, 12, -40])
def test_the_name_is_read_on_a_turned_page(ocr, angle):
    page, box = signed(1, [NAME, "Treasurer"])
    turn = cv2.getRotationMatrix2D((600, 650), -angle, 1)
    corners = np.array([(box.x + x, box.y + y, 1) for x in (0, box.width) for y in (0, box.height)]) @ turn.T
    turned = Box(*cv2.boundingRect(corners.astype(np.int32)))
    assert (
        read_caption(ocr, cv2.warpAffine(page, turn, (1200, 1500), borderValue=255), turned, angle).name
        == NAME
    )


def test_a_signature_does_not_take_the_name_of_the_one_above_it(ocr):
    page, upper = signed(1, [NAME])
    lower = upper._replace(y=upper.y + upper.height + 45)
    assert read_caption(ocr, page, lower).name == NAME
    assert read_caption(ocr, page, lower, others=[upper]).name is None


def test_a_cut_out_gives_its_own_print(ocr):
    page, box = signed(1, [NAME])
    assert read_cut_out(ocr, page[box.y : box.y + box.height + 45, box.x - 10 : box.x + 220]).name == NAME


@pytest.mark.parametrize("raised", [-2, 0, 2])
def test_a_name_in_a_cut_out_is_read_across_a_wide_gap_after_its_initial(ocr, raised):
    image = Image.new("L", (400, 130), 255)
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(21)
    draw.text((10, 98), "Jane Q.", 0, font)
    draw.text((140, 98 - raised), "Sample", 0, font)
    assert read_cut_out(ocr, np.array(image)).name == NAME


@pytest.mark.parametrize("image", awkward_images().values(), ids=awkward_images())
def test_awkward_images_have_no_name(ocr, image):
    assert read_caption(ocr, image, Box(0, 0, *image.shape[::-1])).name is None
    assert read_cut_out(ocr, image).name is None


@pytest.mark.parametrize(("score", "name"), [(0.9, "Jane Careful"), (0.98, "Jane Skimmed")])
def test_only_a_name_that_is_skimmed_with_doubt_is_read_with_care(monkeypatch, score, name):
    ocr = CheckedOcr("rapidocr")
    monkeypatch.setattr(ocr._plugin, "skim", lambda crops: [Reading("Jane Skimmed", score)] * len(crops))
    monkeypatch.setattr(ocr._plugin, "read", lambda crops: [Reading("Jane Careful", 1)] * len(crops))
    assert read_caption(ocr, *signed(1, [NAME])).name == name


def test_a_name_that_the_careful_reading_spoils_is_taken_as_it_was_skimmed(monkeypatch):
    ocr = CheckedOcr("rapidocr")
    monkeypatch.setattr(ocr._plugin, "skim", lambda crops: [Reading("Jane Sample", 0.9)] * len(crops))
    monkeypatch.setattr(ocr._plugin, "read", lambda crops: [Reading("jane Sa/ple", 0.9)] * len(crops))
    assert read_caption(ocr, *signed(1, [NAME])).name == "Jane Sample"


def test_specks_over_the_name_on_notepaper_do_not_hide_it(ocr):
    layer = [("1", Box(x, 60, 12, 30)) for x in (200, 1400)] + [("JANE Q. SAMPLE", Box(700, 120, 300, 30))]
    assert read_sender(ocr, np.full((2200, 1700), 255, np.uint8), layer).name == "JANE Q. SAMPLE"


def test_a_wrong_answer_of_a_plugin_is_refused(monkeypatch):
    ocr = CheckedOcr("rapidocr")
    monkeypatch.setattr(ocr._plugin, "skim", lambda crops: [Reading("text", 7)])
    with pytest.raises(PluginError, match="ocr rapidocr gave the score 7"):
        read_caption(ocr, *signed(1, [NAME]))


def test_names_come_with_the_next_build_and_go_with_their_document(new_index, tmp_path):
    def stored():
        return b"".join(file.read_bytes() for file in new_index.path.rglob("*") if file.is_file()).lower()

    secret = pages.save(tmp_path / "scans/a.png", signed(1, ["Jane Xyzzyqvist"])[0])
    pages.save(tmp_path / "scans/b.png", signed(2, ["John Nonesuch"])[0])
    new_index.build(secret.parent, detector="blobs", encoders="grid", jobs=1, names=False)
    assert b"xyzzyqvist" not in stored()
    new_index.build(jobs=1)
    assert b"xyzzyqvist" in stored()
    new_index.remove(secret)
    assert b"john nonesuch" in stored()
    assert not any(piece in stored() for piece in (b"xyzzy", b"yqv", b"qvi"))


def test_a_pdfs_own_text_is_taken_and_the_print_is_read_where_it_has_none(new_index, tmp_path):
    page, box = signed(1, [NAME])
    image, points = pdf_image(page.tobytes(), size=page.shape[::-1]), 72 / 200
    place = f"{box.x * points} {(len(page) - box.y - box.height - 32) * points}"
    for file, text in (("layer.pdf", f"{place} Td (Ren\xe9e Nonesuch)"), ("stamp.pdf", "9 9 Td (ABC0001)")):
        hidden = f"BT 3 Tr /F 8 Tf {text} Tj ET".encode("latin-1")
        (tmp_path / file).write_bytes(
            scanned_pdf(image, after=hidden, matrix="432 0 0 540 0 0", media="0 0 432 540")
        )
    new_index.build(tmp_path.glob("*.pdf"), detector="blobs", encoders="grid", jobs=1)
    assert [(hit.path.name, hit.printed_name) for hit in new_index.search(name="renee nonesuch")] == [
        ("layer.pdf", "Renée Nonesuch")
    ]
    assert [hit.path.name for hit in new_index.search(name=NAME)] == ["stamp.pdf"]


@pytest.mark.parametrize("tab", [80, 160])
def test_a_memo_gives_its_sender_and_not_its_addressee(ocr, tab):
    page = Image.new("L", (1200, 1500), 255)
    for y, label, name in (
        (200, "To:", "John Nonesuch"),
        (250, "From:", NAME),
        (300, "Subject:", "Spare Parts"),
    ):
        for x, text in ((100, label), (100 + tab, name)):
            ImageDraw.Draw(page).text((x, y), text, 0, ImageFont.load_default(21))
    assert read_sender(ocr, np.array(page)).name == NAME
    assert read_sender(ocr, np.rot90(page).copy()).name == NAME
    assert read_sender(ocr, signed(1, above=NAME)[0]) is None


def printed(*lines):
    page = Image.new("L", (1200, 1500), 255)
    for x, y, size, text in lines:
        ImageDraw.Draw(page).text((x, y), text, 0, ImageFont.load_default(size))
    return np.array(page)


@pytest.mark.parametrize("tab", [40, 70])
@pytest.mark.parametrize(
    ("fields", "sender"),
    [
        (("Mr. John Nonesuch", NAME, "Spare parts"), NAME),
        (("12 March 1994", "Mr. John Nonesuch", "Spare parts"), None),
    ],
)
def test_a_form_whose_labels_cannot_be_read_is_from_its_second_field(ocr, tab, fields, sender):
    rows = [(200 + 70 * number, text) for number, text in enumerate(fields)]
    page = printed(*((100, y + 6, 11, "xxxx") for y, _ in rows), *((100 + tab, y, 22, t) for y, t in rows))
    caption = read_sender(ocr, page)
    assert (caption and caption.name) == sender


def test_a_list_of_names_without_labels_gives_no_sender(ocr):
    assert read_sender(ocr, printed((150, 200, 22, "Mr. John Nonesuch"), (150, 270, 22, NAME))) is None


@pytest.mark.parametrize(
    ("x", "head", "sender"),
    [
        (480, NAME.upper(), NAME.upper()),
        (480, "SAMPLE NONESUCH", None),  # As likely a firm.
        (100, NAME.upper(), None),  # Where the addressee stands.
    ],
)
def test_personal_notepaper_is_from_the_name_at_its_head(ocr, x, head, sender):
    caption = read_sender(ocr, printed((x, 60, 24, head), (100, 240, 22, "Thank you for the spare parts.")))
    assert (caption and caption.name) == sender


def test_a_memos_sender_is_taken_from_a_pdfs_own_text(ocr):
    layer = [
        ("To: John Nonesuch", Box(100, 200, 300, 20)),
        ("From:", Box(100, 250, 60, 20)),
        (NAME, Box(220, 250, 200, 20)),
    ]
    assert read_sender(ocr, np.full((1500, 1200), 255, np.uint8), layer=layer).name == NAME
