"""What becomes of a name that stands in a script font on a scan.

    python -m benchmarks.script_names DATASETS

Each upright `dev` letter of `tobacco800` gets the name that is read under its signature in place of the ink.
The fonts are those of `training/README.md` that the reader has not learnt, though the detector has.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

from benchmarks.pasting import signed_letters
from sigindex import defaults
from sigindex.contracts import Box, Page, Region
from sigindex.names.lines import PagePrint
from sigindex.names.matching import SAME, likeness
from sigindex.plugin_host.checked import CheckedOcr
from sigindex.signing import read_page
from sigindex_plugins.common.boxes import common_area, cut
from sigindex_plugins.detectors.net import NetDetector
from sigindex_plugins.networks.ink import trim
from training.reader.fonts import HELD_BACK
from training.synthesis.compose import lay
from training.synthesis.typeset import font_files, lettering

SIZE = 60  # Of the type, in pixels: 22 points.


def typed_letters(folder: Path, ocr: CheckedOcr) -> Iterator[tuple[Page, Box, str]]:
    fonts = cycle(file for file in font_files("signing") if file.parents[1].name in HELD_BACK.split())
    for grey, box in signed_letters(folder):
        signature = Region("signature", box, 1, cut(grey, box))
        caption = read_page(ocr, Page(grey), [signature], 0.5).captions.get(0)
        if not (caption and caption.name) or abs(PagePrint(ocr, Page(grey)).part.angle) > 45:
            continue
        ink, name = 255 - grey, trim(lettering(caption.name.title(), next(fonts), SIZE))
        cut(ink, box)[:] = 0
        place = lay(ink, name, min(box.x, ink.shape[1] - name.shape[1]), box.y + (box.height - len(name)) / 2)
        yield Page(255 - ink), place, caption.name


def outcome(page: Page, box: Box, name: str, detector: NetDetector, ocr: CheckedOcr) -> str:
    found = detector.detect(page, detector.threshold)
    for place in read_page(ocr, page, found, detector.threshold).places:
        if place.form == "typed" and place.sure and common_area(place.box, box):
            is_named = likeness(place.caption.name or "", name) >= SAME
            return "typed and named" if is_named else "typed, misnamed"
    is_ink = any(each.kind == "signature" and common_area(each.box, box) for each in found)
    return "ink" if is_ink else "doubtful or missed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", type=Path)
    detector, ocr = NetDetector(), CheckedOcr(defaults.OCR)
    letters = typed_letters(parser.parse_args().datasets / "tobacco800" / "dev", ocr)
    counts = Counter(outcome(*letter, detector, ocr) for letter in letters)
    print(f"{counts.total()} letters:", dict(counts.most_common()))


if __name__ == "__main__":
    main()
