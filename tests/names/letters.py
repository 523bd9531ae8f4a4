"""Draws toy signatures with print around them."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from sigindex.contracts import Box
from tests.toys import pages

LEFT, TOP = 500, 600


def signed(signer, below=(), above="", beside="", take=0, drop=12, ink=None):
    """A page and its signature's box. `drop` is the room between it and the first line below."""
    page = Image.new("L", (1200, 1500), 255)
    ink = pages.signature(signer, take) if ink is None else ink
    box = Box(LEFT, TOP, *ink.shape[::-1])
    page.paste(Image.fromarray(ink), box[:2])
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(21)
    for number, line in enumerate(below):
        draw.text((LEFT, TOP + box.height + drop + 28 * number), line, 0, font)
    draw.text((LEFT, TOP - 36), above, 0, font)
    draw.text((LEFT + box.width + 70, TOP + box.height // 2), beside, 0, font)
    return np.array(page), box
