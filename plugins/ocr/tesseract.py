"""Reads lines with the Tesseract program, in the languages that the user has installed for it."""

import io
import os
import re
import struct
import subprocess
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from statistics import fmean

import cv2
import numpy as np
from PIL import Image

from sigindex.contracts import Grey, Line, Reading
from sigindex.errors import PluginError
from sigindex_plugins.ocr import lines, small
from sigindex_plugins.ocr.alphabet import LETTERS, UNKNOWN

HEIGHT, MARGIN = 48, 8  # Of a line as the program gets it, and the bare paper around that.
WIDEST = 8000  # The program refuses far wider images, and no line of print is as long.
SECONDS = 60  # For starting, and as much again for each hundred lines.
CHARACTERS_PART = 21  # The part of a `.traineddata` file that lists what its network can write.
FEWEST_LETTERS = 15  # A language's model also holds a few stray letters of other scripts.


class Tesseract:
    """Print in any script, by the Tesseract program. `languages` are its own names, as in rus+eng."""

    def __init__(self, languages: str = "eng") -> None:
        self.languages = [name for name in re.split(r"[+,\s]+", languages) if name]
        if not self.languages:
            raise ValueError("name at least one language, as in languages=rus+eng")

    @cached_property
    def version(self) -> str:
        program = _run("--version").split()[1]
        sizes = "-".join(str(model.stat().st_size) for model in self._models)
        return f"2-{small.NETWORK.digest}-{program}-{sizes}"

    @cached_property
    def scripts(self) -> list[str]:
        return sorted({script for model in self._models for script in _scripts_of(model)})

    @cached_property
    def _models(self) -> list[Path]:
        heading, *installed = _run("--list-langs").splitlines()
        if not (folder := re.search(r'"(.*)"', heading)):
            raise PluginError("it needs Tesseract 5 or later; install that, or build with --ocr rapidocr")
        if missing := [name for name in self.languages if name not in installed]:
            package = f"tesseract-ocr-{re.sub('[_/]', '-', missing[0].lower())}"
            raise PluginError(
                f"Tesseract has no language {missing[0]!r}; install it (on Debian: `apt install {package}`), "
                f"or choose from {', '.join(name for name in installed if name != 'osd') or 'none'}"
            )
        return [Path(folder[1], f"{name}.traineddata") for name in self.languages]

    def find_lines(self, image: Grey) -> list[Line]:
        return lines.find_lines(image)

    def skim(self, crops: Sequence[Grey]) -> list[Reading]:
        """By the small network. The program, which is far slower, gets only the scripts that it lacks."""
        readings = [small.read(crop).reading for crop in crops]
        if set(self.scripts) - set(LETTERS):
            unread = [number for number, reading in enumerate(readings) if UNKNOWN in reading.text]
            for number, reading in zip(unread, self.spell([crops[n] for n in unread]), strict=True):
                readings[number] = reading
        return readings

    def read(self, crops: Sequence[Grey]) -> list[Reading]:
        """The program cannot tell a script font, so the small network is asked that."""
        return [
            Reading(reading.text, reading.score, small.read(crop).reading.script_font)
            for reading, crop in zip(self.spell(crops), crops, strict=True)
        ]

    def spell(self, crops: Sequence[Grey]) -> list[Reading]:
        """In one run of the program, with each line as a page of a TIFF."""
        if not crops:
            return []
        first, *others = map(_as_page, crops)
        first.save(pages := io.BytesIO(), "TIFF", save_all=True, append_images=others)
        options = "--psm", "7", "--dpi", "300", "-c", "tessedit_create_tsv=1", "-c", "tessedit_do_invert=0"
        table = _run(
            *("stdin", "stdout", "-l", "+".join(self.languages), *options),
            given=pages.getvalue(),
            seconds=SECONDS * (1 + len(crops) / 100),
        )
        words: list[list[tuple[str, float]]] = [[] for _ in crops]
        for level, page, *_, confidence, text in (row.split("\t", 11) for row in table.split("\n") if row):
            if level == "5" and text.strip() and np.ptp(crops[int(page) - 1]):  # It reads bare paper too.
                words[int(page) - 1].append((text.strip(), min(max(float(confidence) / 100, 0), 1)))
        return [_reading(line) for line in words]


def _run(*arguments: str, given: bytes = b"", seconds: float = SECONDS) -> str:
    try:
        done = subprocess.run(
            ["tesseract", *arguments],
            input=given,
            capture_output=True,
            timeout=seconds,
            env=os.environ | {"OMP_THREAD_LIMIT": "1"},  # A build has a process on each core already.
        )
    except FileNotFoundError:
        raise PluginError(
            "the program `tesseract` is not installed; install it (on Debian: `apt install tesseract-ocr`), "
            "or build with --ocr rapidocr"
        ) from None
    except subprocess.TimeoutExpired:
        raise PluginError(f"the program `tesseract` gave no answer in {seconds:.0f} seconds") from None
    complaint = done.stderr.decode(errors="replace").strip()
    # With one good language among several it would go on, and misread the script of the others.
    if done.returncode or "Failed loading language" in complaint:
        raise PluginError(f"the program `tesseract` failed: {complaint[-300:] or done.returncode}")
    return done.stdout.decode(errors="replace").replace("\r", "")


def _scripts_of(model: Path) -> list[str]:
    """From the model's own list of characters. The file starts with a table of where its parts lie."""
    with model.open("rb") as file:
        try:
            (count,) = struct.unpack("<i", file.read(4))
            starts = struct.unpack(f"<{count}q", file.read(8 * min(count, 1000)))
            file.seek(starts[CHARACTERS_PART])
            letters = [file.readline().decode(errors="replace")[0] for _ in range(int(file.readline()))]
        except (struct.error, IndexError, ValueError, OSError):
            raise PluginError(f"{model} is no model for Tesseract's network; install it again") from None
    counts = Counter(unicodedata.name(letter, "?").split()[0] for letter in letters if letter.isalpha())
    return [script for script, count in counts.items() if count >= FEWEST_LETTERS]


def _as_page(crop: Grey) -> Image.Image:
    width = min(max(round(crop.shape[1] * HEIGHT / len(crop)), 1), WIDEST)
    how = cv2.INTER_AREA if len(crop) > HEIGHT else cv2.INTER_CUBIC
    image = cv2.resize(crop, (width, HEIGHT), interpolation=how)
    return Image.fromarray(np.pad(image, MARGIN, constant_values=255))


def _reading(words: Sequence[tuple[str, float]]) -> Reading:
    """The program judges a word by its weakest letter. The root brings that near to a mean of the letters."""
    if not words:
        return Reading("", 0.0)
    texts, scores = zip(*words, strict=True)
    return Reading(" ".join(texts), min(fmean(scores, [len(text) for text in texts]) ** 0.5, 1.0))
