"""Brings every pixel mode to plain 8-bit grey or colour."""

from typing import Literal

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image

DEEP_MODES = ("I;16", "I;16L", "I;16B", "I;16N", "I", "F")
# This many of the brightest pixels of a deep image may be faults of the sensor.
HOT_PIXELS = 16
# A transparent image with nothing darker than this on white was drawn for a dark background.
PALE_INK = 200
# So few rows stay in the processor's cache.
BAND_ROWS = 128


def plain_pixels(image: Image.Image) -> NDArray[np.uint8]:
    """Decodes the image to grey if its mode has no colour, and else to RGB."""
    image = flatten(image, _plain_mode(image))
    image.load()
    # NumPy would get the pixels by way of two copies as bytes. Pasting a band at a time needs none.
    colour, (width, height) = image.mode == "RGB", image.size
    pixels = np.empty((height, width, 3) if colour else (height, width), np.uint8)
    if not colour:
        _paste(image, 0, pixels, "L")
        return pixels
    band = np.empty((min(BAND_ROWS, height), width, 4), np.uint8)
    for top in range(0, height, len(band)):
        _paste(image, top, band, "RGBX")
        cv2.cvtColor(band[: height - top], cv2.COLOR_RGBA2RGB, dst=pixels[top : top + len(band)])
    return pixels


def _paste(image: Image.Image, top: int, target: NDArray[np.uint8], mode: Literal["L", "RGBX"]) -> None:
    shared = Image.frombuffer(mode, (image.width, len(target)), target, "raw", mode, 0, 1)
    shared.im.paste(image.im, (0, -top, image.width, image.height - top))


def _plain_mode(image: Image.Image) -> str:
    if image.mode == "P" and not image.has_transparency_data:
        palette = image.getpalette() or []
        return "L" if palette[0::3] == palette[1::3] == palette[2::3] else "RGB"
    return "L" if image.mode in ("1", "L", "LA", "La", "LAB", *DEEP_MODES) else "RGB"


def flatten(image: Image.Image, mode: str) -> Image.Image:
    """The image in mode "L" or "RGB", with 8 bits a sample and nothing transparent."""
    if image.mode in DEEP_MODES:
        image = _to_eight_bits(image)
    elif image.mode == "LAB":
        image = image.getchannel("L")
    elif image.has_transparency_data:
        return _on_paper(image, mode)
    return image if image.mode == mode else image.convert(mode)


def _to_eight_bits(image: Image.Image) -> Image.Image:
    """Scales to the range in use, since scanners store 10, 12 or 14 bits in 16."""
    values = np.nan_to_num(np.array(image, np.float32), copy=False, posinf=0, neginf=0)
    transparent = values == image.info["transparency"] if "transparency" in image.info else None
    values -= min(values.min(), 0)
    if image.info.get("white_is_zero"):
        full_scale = 2 ** np.ceil(np.log2(max(values.max(), 1)))
        np.subtract(full_scale, values, out=values)
    rank = max(values.size - 1 - HOT_PIXELS, values.size // 2)
    white = np.partition(values, rank, axis=None)[rank] or values.max() or 1
    values *= 255 / white
    if transparent is not None:
        values[transparent] = 255
    return Image.fromarray(values.clip(0, 255, out=values).round(out=values).astype(np.uint8))


def _on_paper(image: Image.Image, mode: str) -> Image.Image:
    """Lays the image on white, or on black when it would vanish on white."""
    image = image.convert("LA" if image.mode in ("La", "LA") else "RGBA")
    ink, alpha = image.convert(mode), image.getchannel("A")
    paper = Image.new(mode, image.size, "white")
    paper.paste(ink, mask=alpha)
    if np.asarray(paper.convert("L")).min() > PALE_INK and np.median(np.asarray(alpha)) == 0:
        paper = Image.new(mode, image.size, "black")
        paper.paste(ink, mask=alpha)
    return paper
