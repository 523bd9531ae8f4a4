"""The verifier: is a proposal a signature or a logo, where should its box be, and which way does it lie?

It is a narrow network. It starts as a pruned copy of a teacher, and learns from the labels and from that
teacher. The teacher is the shipped verifier, or else a ResNet of full width that is trained first.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from numpy.random import Generator, default_rng
from numpy.typing import NDArray
from torch import Tensor, nn

from sigindex.contracts import Grey
from sigindex_plugins.networks.proposer import KINDS, Floats
from sigindex_plugins.networks.runtime import as_input
from sigindex_plugins.networks.verifier import AROUND, BOX, HEIGHT, RIM, ROOM, SQUEEZE, WIDTH, as_ink, facts

from ..synthesis.compose import log_uniform
from . import proposals, pruning, resnet
from .export import export
from .loop import as_batch, half_precision, restore, train, unit
from .resuming import start_from, widths_of
from .teachers import Teachers, as_it_began

BATCH = 48
WIDTHS = (32, 128, 192)  # Pruning the first stage loses least, and the last one most.
PRUNING_EXAMPLES, EXPORT_EXAMPLES = 768, 96
TEACHERS_SAY = 0.25  # What it costs to differ from the teacher by one in log odds, where that is right.
RIGHT, WRONG = 0.45, 0.2  # Overlaps with a true region. Those between only teach where the box should be.
# The share of each batch, by the proposal's source and by whether it is true.
SHARES = {
    ("invented", True): 0.21,
    ("invented", False): 0.17,
    ("tobacco800", True): 0.14,
    ("tobacco800", False): 0.11,
    ("permits", True): 0.025,
    ("permits", False): 0.025,
    ("unsigned", True): 0.04,
    ("unsigned", False): 0.14,
    ("handwriting", True): 0.03,
    ("handwriting", False): 0.06,
    ("letters", True): 0.04,
}
UNTOUCHED = 2.5  # How much more often a proposal on a page as it was scanned is drawn.
# The shares of the true signatures that are shown so. Neither tells of the other.
FLIPPED, AGAINST_PRINT, PALE = 0.22, 0.14, 0.15
UPENDED = 1.6  # Height over width. Such a signature lies sideways.
SIDEWAYS = 2.0  # How much more often it is drawn.
SHIFT_UNIT = 0.1  # A usual error of a box's side, as a share of the box.


class Verifier(resnet.ResNet):
    def __init__(self, widths: tuple[int, ...] = WIDTHS) -> None:
        super().__init__((1, 1, 2), widths)
        self.narrow = unit(widths[-1], 48, size=1)
        cells = int(((BOX + 2 * (ROOM + RIM)) // resnet.STRIDE).prod())
        self.head_ink, self.head_facts = nn.Linear(48 * cells, 96), nn.Linear(3, 96)
        self.head = nn.Sequential(nn.ReLU(), nn.Linear(96, len(KINDS) + 5))
        self.head_turned = nn.Linear(96, 1)

    def forward(self, ink: Tensor, facts: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        features = self.narrow(self.features(ink))
        with torch.autocast("cpu", enabled=False):
            flat = nn.functional.dropout(features.float().flatten(1), 0.15, self.training)
            hidden = self.head_ink(flat) + self.head_facts(facts)
            log_odds, shifts, mirrored = self.head(hidden).split([len(KINDS), 4, 1], dim=1)
            return log_odds, SHIFT_UNIT * shifts, mirrored[:, 0], self.head_turned(hidden.relu())[:, 0]


class Example(NamedTuple):
    """`care` says how much each kind counts, and `boxed` whether the `shifts` do.

    `side` is 1 for a signature in mirror image, 0 for one as it was written, and -1 for anything else.
    `turned` is likewise 1 for one that lies sideways or upside down, and `taught` says to ask the teacher.
    """

    ink: Grey
    facts: Floats
    kinds: Floats
    care: Floats
    shifts: Floats
    boxed: bool
    side: int
    turned: int
    taught: bool


def _overlaps(truth: NDArray[np.float32]) -> NDArray[np.float32]:
    """Of boxes, given as corners, with the square from 0 to 1."""
    common = (truth[..., 2:].clip(0, 1) - truth[..., :2].clip(0, 1)).prod(axis=-1)
    return common / ((truth[..., 2:] - truth[..., :2]).prod(axis=-1) + 1 - common)


def _window(patch: Grey, corners: NDArray[np.float64], rng: Generator) -> Grey:
    """What the verifier would see of a box whose `corners` are given in units of the recorded box."""
    size = corners[2:] - corners[:2]
    pixels = np.array(proposals.PATCH) / (proposals.ROOM * (1 + 2 * AROUND))
    scale = size * (1 + 2 * AROUND) * pixels / (WIDTH, HEIGHT)
    matrix = np.diag(scale) @ (np.eye(2) + rng.normal(0, 1, (2, 2)) * [[0, 0.05], [0.02, 0]])
    centre = np.array(proposals.PATCH) / 2 + ((corners[:2] + corners[2:]) / 2 - 0.5) * pixels
    window = cv2.warpAffine(
        cv2.GaussianBlur(patch, (3, 3), rng.uniform(0.3, 0.8)),
        np.c_[matrix, centre - 0.5 - matrix @ ((WIDTH - 1) / 2, (HEIGHT - 1) / 2)],
        (WIDTH, HEIGHT),
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
    if (pen := rng.random()) < 0.3:
        changed = (cv2.erode if pen < 0.2 else cv2.dilate)(window, np.ones((2, 2), np.uint8))
        window = cv2.addWeighted(window, 1 - (share := rng.uniform(0.4, 1)), changed, share, 0)
    tones = 255 * (np.arange(256) / 255) ** log_uniform(rng, 0.7, 1.4)
    return np.asarray(cv2.LUT(window, tones.astype(np.uint8)), np.uint8)


def _paled(window: Grey, rng: Generator) -> Grey:
    """As a dry pen leaves it, or as it shows through the paper."""
    soft = 255 - cv2.GaussianBlur(window, (0, 0), rng.uniform(0.3, 1.2)).astype(np.float32)
    grain = rng.standard_normal(window.shape, np.float32) * rng.uniform(0, 1.5)
    return (255 - soft * rng.uniform(20, 85) / max(soft.max(), 85) + grain).clip(0, 255).astype(np.uint8)


def _against_print(window: Grey) -> Grey:
    """With the box upside down in its surroundings, which thus do not tell which way is up."""
    (left, top), turned = SQUEEZE * RIM + ROOM // 2, window.copy()
    turned[top:-top, left:-left] = window[top:-top, left:-left][::-1, ::-1]
    return turned


def _is_upended(size: Floats) -> NDArray[np.bool_]:
    return size[..., 1] > UPENDED * size[..., 0]


def example(record: np.void, rng: Generator) -> Example:
    corners = np.array([0, 0, 1, 1]) + rng.normal(0, rng.uniform(0.01, 0.07), 4).clip(-0.16, 0.16)
    size = corners[2:] - corners[:2]
    window = _window(record["patch"], corners, rng)
    truth = ((record["truth"] - np.tile(corners[:2], 2)) / np.tile(size, 2)).astype(np.float32)
    shared = float(_overlaps(truth)) if record["kind"] >= 0 else 0.0
    kinds, care = np.zeros(len(KINDS), np.float32), np.array([1, record["knows_logos"]], np.float32)
    if shared > WRONG:
        kinds[record["kind"]], care[:] = 1, shared >= RIGHT
    side = turned = 0 if kinds[KINDS.index("signature")] else -1
    fate = rng.random()
    if side == 0 and _is_upended(record["size"]):
        side, turned = -1, 1
    elif side == 0 and fate < FLIPPED:  # The proposer may take a mirrored page for one upside down.
        down, across = ((1, -1), (-1, 1), (-1, -1))[rng.choice(3, p=(0.45, 0.3, 0.25))]
        window, side, turned = (
            np.ascontiguousarray(window[::down, ::across]),
            int(down != across),
            int(down < 0),
        )
        care[:], shared = 0, 0.0
    elif side == 0 and fate < FLIPPED + AGAINST_PRINT:
        turned = int(rng.integers(2))
        window = np.ascontiguousarray(np.rot90(_against_print(window), 2 - 2 * turned))
        care[:], shared = 0, 0.0
    # The teacher may not know the kinds of page that were invented since.
    taught = bool(record["source"] != "invented" and care.any())
    ink, contrast = as_ink(_paled(window, rng) if rng.random() < PALE * (side >= 0 or 0.5) else window)
    told = facts(record["size"] * size * log_uniform(rng, 0.8, 1.25), contrast)
    shifts = (truth - np.array([0, 0, 1, 1])).clip(-0.6, 0.6).astype(np.float32)
    return Example(ink, told, kinds, care, shifts, shared > 0.3, side, turned, taught)


def drawing(work: Path) -> Callable[[Generator], Example]:
    """Draws examples by `SHARES`. The more a false one misled the proposer, the more often."""
    files = proposals.load(work / "proposals")
    names = ("source", "untouched", "strength", "kind", "truth", "size")
    column = {name: np.concatenate([file[name] for file in files]) for name in names}
    places = [(file, number) for file in files for number in range(len(file))]
    true = (column["kind"] >= 0) & (_overlaps(column["truth"]) > WRONG)
    # On real pages the most misleading ones are few, and some are signatures that have no label.
    misleading = column["strength"] ** np.where(column["source"] == "invented", 1.7, 0.8)
    weights = np.where(true, 1.0, misleading) * np.where(column["untouched"], UNTOUCHED, 1)
    weights[true & _is_upended(column["size"])] *= SIDEWAYS
    for (source, is_true), share in SHARES.items():
        among = (column["source"] == source) & (true == is_true)
        weights[among] *= share / weights[among].sum()
    ends = np.cumsum(weights)

    def draw(rng: Generator) -> Example:
        file, number = places[np.searchsorted(ends, rng.random() * ends[-1])]
        return example(file[number], rng)

    return draw


def _batch(examples: list[Example]) -> tuple[Tensor, ...]:
    inks, *columns = zip(*examples, strict=True)
    return as_batch(inks), *(torch.from_numpy(np.array(each, np.float32)) for each in columns)


def _loss(model: Verifier, examples: list[Example], teacher: Callable[[Example], Floats] | None) -> Tensor:
    inks, told, kinds, care, shifts, boxed, side, turned, taught = _batch(examples)
    with half_precision():
        log_odds, moved, *ways = model(inks, told)
    # A few labels are wrong, so no example asks for certainty.
    loss = torch.binary_cross_entropy_with_logits(log_odds, 0.004 + 0.992 * kinds, care, reduction=0).sum()
    loss += (
        1.5 * (nn.functional.smooth_l1_loss(moved, shifts, reduction="none", beta=0.02).sum(1) * boxed).sum()
    )
    for way, truth in zip(ways, (side, turned), strict=True):
        known = (truth >= 0).float()
        loss += 0.6 * torch.binary_cross_entropy_with_logits(way, truth.clamp(0), known, reduction=0).sum()
    if teacher:
        said = torch.from_numpy(np.stack([teacher(each) if each.taught else each.kinds for each in examples]))
        counts = taught[:, None] * care * ((said > 0) == (kinds > 0))
        loss += TEACHERS_SAY * (nn.functional.smooth_l1_loss(log_odds, said, reduction="none") * counts).sum()
    return loss / BATCH


def _pruned(teacher: Path, examples: list[Example]) -> Verifier:
    widths = widths_of(teacher, "conv1", "layer2.0.conv1", "layer3.0.conv1")
    model, wide = Verifier(), Verifier(widths)
    inks, told = _batch(examples)[:2]
    start_from(wide, teacher, inks[:BATCH], told[:BATCH])
    if widths == WIDTHS:
        return wide
    model.load_state_dict(
        {key: each for key, each in wide.state_dict().items() if "head" in key}, strict=False
    )
    own, wanted = pruning.prune(model, wide, inks)
    (layer, norm, _), last = model.narrow, wide.narrow[:2]
    assert isinstance(layer, nn.Conv2d)
    with torch.no_grad():
        pruning.fit_layer(layer, norm, own, last(wanted))
    return model


def write(model: Verifier, checkpoint: Path, draw: Callable[[Generator], Example], file: Path) -> None:
    restore(model, checkpoint)
    model.conv1, rng = resnet.FoldedStem(model.conv1), default_rng(0)
    examples = (draw(rng) for _ in range(EXPORT_EXAMPLES))
    export(model, [as_input(each.ink, facts=each.facts) for each in examples], file, ["/head"])


def fit(work: Path, steps: int, afresh: bool, earlier: Sequence[Path] = ()) -> None:
    """The verifiers in the folders `earlier` teach too."""
    draw, file, checkpoint = drawing(work), as_it_began(work, "verifier"), work / "verifier.pt"

    def examples(rng: Generator, count: int = BATCH) -> list[Example]:
        return [draw(rng) for _ in range(count)]

    if afresh:
        wide = Verifier(resnet.WIDTHS)
        wide.start_from_pretrained()
        train(wide, lambda rng: _loss(wide, examples(rng), None), work / "teacher.pt", 3 * steps, 1.2e-3)
        write(wide, work / "teacher.pt", draw, file)
    teachers = Teachers([file, *(folder / "verifier.onnx" for folder in earlier)])

    def teacher(example: Example) -> Floats:
        return teachers(example.ink, facts=example.facts)

    model = Verifier() if checkpoint.exists() else _pruned(file, examples(default_rng(0), PRUNING_EXAMPLES))
    for settled in (model.conv1, model.bn1, model.layer1):  # They only find strokes, and are slow to train.
        settled.requires_grad_(False)
    train(
        model, lambda rng: _loss(model, examples(rng), teacher), checkpoint, steps, 1e-3 if afresh else 6e-4
    )
