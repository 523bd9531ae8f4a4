import numpy as np
import pytest
from PIL import Image, ImageDraw

from tests.reading.pages import encode, read


def letter(paper=255, ink=0, lines=12):
    image = Image.new("L", (850, 1100), paper)
    draw = ImageDraw.Draw(image)
    for line in range(lines):
        draw.text(
            (90, 150 + 40 * line), "We confirm the order of 12 March, as agreed. " * 2, ink, font_size=16
        )
    draw.line([(400 + 9 * step, 800 + 40 * (step % 3)) for step in range(20)], ink, 3)
    return np.array(image)


def on_black_bed(sheet, dust):
    bed = np.where(np.random.default_rng(0).random((1500, 1300)) < dust, 255, 0).astype(np.uint8)
    bed[: sheet.shape[0], : sheet.shape[1]] = sheet
    return bed


def as_read(pixels):
    return read(encode(Image.fromarray(pixels), "BMP")).page.grey


NEGATIVES = {
    "letter": 255 - letter(),
    "only a signature": 255 - letter(lines=0),
    "dark mode": letter(paper=32, ink=170),
    "cut-out": 255 - letter()[790:890, 390:580],
    "white borders": np.pad(255 - letter(), 80, constant_values=255),
}
POSITIVES = {
    "black borders over half the image": on_black_bed(letter(), dust=0),
    "speckled borders": on_black_bed(letter(), dust=0.05),
    "cheque on a black bed": on_black_bed(letter()[500:900], dust=0.0002),
    "dim photo": letter(paper=100, ink=20),
    "light falling off": (letter(ink=40) * np.linspace(0.15, 0.7, 850)).astype(np.uint8),
    "bold logo": np.pad(np.pad(np.full((6, 30), 255, np.uint8), 30), 10, constant_values=255),
    "all black": np.zeros((300, 200), np.uint8),
}


@pytest.mark.parametrize("name", NEGATIVES)
def test_a_negative_is_inverted(name):
    assert np.array_equal(as_read(NEGATIVES[name]), 255 - NEGATIVES[name])


@pytest.mark.parametrize("name", POSITIVES)
def test_a_page_that_is_merely_dark_is_left_alone(name):
    assert (POSITIVES[name] < 128).mean() > 0.5
    assert np.array_equal(as_read(POSITIVES[name]), POSITIVES[name])
