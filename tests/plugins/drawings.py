"""Drawn signatures and letters, whose true boxes are known."""

import cv2
import numpy as np

from sigindex.contracts import Box, Label, Page

WORDS = ("the", "board", "agreed", "to", "hold", "payment", "until", "July", "Quality", "figures", "of")


def signature(signer, take=0):
    """A looping stroke on 360 x 130 pixels. Takes of one signer differ a little."""
    habit, hand = np.random.default_rng(signer), np.random.default_rng([signer, take])
    time = np.linspace(0, 1, 600)
    waves = np.sin(2 * np.pi * (habit.uniform(2, 11, (4, 1)) * time + habit.random((4, 1))))
    x, y = (habit.normal(size=(2, 4)) + hand.normal(0, 0.05, (2, 4))) @ waves
    points = np.stack([time + 0.05 * x - 0.03 * habit.normal() * y, y], axis=1)
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0) * (340, 110) + 10
    return cv2.polylines(np.full((130, 360), 255, np.uint8), [points.astype(np.int32)], False, 0, 3)


def write(image, text, x, y, size=0.7):
    cv2.putText(image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, 0, 1)
    return image


def letter(signer=None, take=0, lines=8):
    """The upper half of a page at 150 dpi, with lines of print and perhaps a signature."""
    chance = np.random.default_rng(take)
    grey = np.full((800, 1200), 255, np.uint8)
    write(grey, "QUARTERLY REPORT", 100, 70, size=1.3)
    for line in range(lines):
        write(grey, " ".join(chance.choice(WORDS, 11)), 100, 140 + 36 * line)
    if signer is None:
        return Page(grey, 150), []
    box = Box(int(chance.integers(100, 700)), 560, 360, 130)
    grey[box.y : box.y + box.height, box.x : box.x + box.width] = signature(signer, take)
    return Page(grey, 150), [Label("signature", box, f"Signer {signer}")]


def awkward_images():
    """What a plugin must take without failing, by name."""
    noise = np.random.default_rng(0).integers(0, 256, (300, 400), np.uint8)
    frozen = signature(1)
    frozen.flags.writeable = False
    return {
        "white": np.full((200, 300), 255, np.uint8),
        "black": np.zeros((200, 300), np.uint8),
        "one pixel": np.zeros((1, 1), np.uint8),
        "one row": noise[:1].copy(),
        "one column": noise[:, :1].copy(),
        "one dot": np.pad(np.zeros((1, 1), np.uint8), 40, constant_values=255),
        "noise": noise,
        "a turned view": np.rot90(signature(2)),
        "read-only": frozen,
    }
