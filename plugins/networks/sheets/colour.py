"""Tells ink from highlighter, tinted paper and seals, by colour.

No colour is a seal's alone, since ink is red, blue or violet too. So this only offers other greys of a
place, each without one thing, and the networks say in which of them a signature is left.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box, Colour, Grey
from sigindex_plugins.common.boxes import cut
from sigindex_plugins.networks.ink import level_at, square

SURVEY = 0.5  # Colour is sought at this share of the proposer's scale.
COLOURED = 22  # Levels between a pixel's lightest and darkest channel, once the paper is white.
TINTED = 45  # The same of the paper itself, from which grey would lose an ink of another colour.
GAP, SMALLEST_PATCH = 7, 14  # In the survey's pixels: about 4 mm and 9 mm.
MOST_PATCHES = 8
BROAD = 7  # In the proposer's pixels. A pen is narrower, and a highlighter broader.
LIGHT = 150  # A highlighter or a tint lets at least this much of one channel through.
HUES, HUES_APART, LEAST_HUE = 36, 3, 0.2  # Bins; between two inks; and the weaker ink's share of the other.
OVERSHOOT = 1.15  # Compression pales thin lines, so a little more than their colour accounts for is taken.
GHOSTS = 8  # One over the darkness of the specks that are left of an ink even so.
FAINT = 20  # Absorption below this has no hue to speak of.
LEAST_OFF, FARTHEST_OFF = 0.025, 0.2  # The angles within which an ink's own pixels stray from its colour.
LEAST_LEFT = 40  # The darkness of what is left without a colour, from which it can be another ink.
LEAST_KEPT = 0.55  # Of a stroke's darkness. With less, it is a ghost of the ink that was taken out.
BY_DARKNESS = 0.8  # What a stroke keeps when only its darkness tells it from a seal.
FULL_LOSS = 3.0  # What it would cost a layer to keep nothing, in log odds.
SAME_HUE = 0.93  # The squared cosine between what a pixel and what an ink absorbs.
NEAR = 2  # In the proposer's pixels: as far as the blurring in `_foreign` reaches.
_LOST = np.interp(np.arange(256) / 255, (0.45, 0.7), (255, 0)).astype(np.uint8)  # By the share that is kept.
LUMA = np.array([0.299, 0.587, 0.114], np.float32)

# A seal in the pen's own colour has a closed outline, and its broad marks are evenly dark. Lengths are in the
# proposer's pixels.
SMALLEST_SEAL = 45  # Across: about 14 mm, which is more than most loops of a signature.
SEAL_GAP = 3  # In an outline, where the stamp did not touch the paper.
PEN = 2  # Marks wider than this have their true darkness, which blur takes from thinner ones.
RIM = 10  # The seal's darkness is measured this near its edge, where few strokes cross it.
LEAST_BROAD, LEAST_PEN = 100, 250  # The areas of a seal's broad marks, and of a signature's strokes on it.
GRAIN = 0.4
PALEST, DARKEST, SURELY_PEN = 0.6, 1.12, 1.3  # As shares of the seal's darkness.


class Layer(NamedTuple):
    """A place in `grey` with one thing taken out, and as it was `before`.

    `worth` is the share of a stroke that is kept at best, which `before` does not show.
    """

    grey: Grey
    before: Grey
    worth: float = 1.0

    def loss(self, box: Box) -> float:
        """What their paling counts against the strokes in a box, in log odds. Infinite for a ghost."""
        left, before = (255 - cut(image, box).astype(np.float32) for image in (self.grey, self.before))
        kept = self.worth * float((left**2).sum()) / (float((left * before).sum()) + 1)
        return FULL_LOSS * (1 - kept) if kept > LEAST_KEPT else np.inf


class _Coloured(NamedTuple):
    """The coloured pixels of a place, which are few: their `positions` in it, `pixels` and `chroma`."""

    positions: NDArray[np.intp]
    pixels: NDArray[np.uint8]
    chroma: NDArray[np.float32]

    @classmethod
    def of(cls, white: Colour) -> "_Coloured":
        chroma = _chroma(white)
        at = np.flatnonzero(chroma > COLOURED)
        return cls(at, white.reshape(-1, 3).take(at, axis=0), chroma.take(at).astype(np.float32))


def _paper(colour: Colour) -> NDArray[np.float32]:
    """The colour of the lighter half of the picture."""
    step = max(1, max(colour.shape) // 64)
    pixels = colour[::step, ::step].reshape(-1, 3)
    lightness = pixels @ LUMA
    lighter = pixels.compress(lightness >= np.sort(lightness)[len(lightness) // 2], axis=0)
    ordered = np.sort(lighter.T.astype(np.float32, order="C"))  # Far faster than numpy's own median.
    return np.maximum((ordered[:, len(lighter) // 2] + ordered[:, (len(lighter) - 1) // 2]) / 2, 16)


def _on_white(colour: Colour, paper: NDArray[np.float32]) -> Colour:
    return np.asarray(cv2.transform(np.ascontiguousarray(colour), np.diag(255 / paper)), np.uint8)


def _channels(colour: Colour) -> tuple[Grey, Grey]:
    """Each pixel's lightest and darkest."""
    red, green, blue = cv2.split(colour)
    return np.maximum(np.maximum(red, green), blue), np.minimum(np.minimum(red, green), blue)


def _chroma(colour: Colour) -> Grey:
    return np.subtract(*_channels(colour))


def _grey(colour: Colour) -> Grey:
    return np.asarray(cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), np.uint8)


def untinted(grey: Grey, colour: Colour) -> Grey:
    """`grey`, or if the paper is strongly coloured, the grey of the same page on white."""
    paper = _paper(colour)
    return _grey(_on_white(colour, paper)) if np.ptp(paper) > TINTED else grey


def deepened(colour: Colour) -> Grey:
    """A grey in which yellow and other light colours stand out from paper, and differ from each other."""
    return np.asarray(cv2.addWeighted(_grey(colour), 0.5, _channels(colour)[1], 0.5, 0))


def patches(colour: Colour, scale: float) -> list[Box]:
    """The coloured places that are large enough to hide a signature, the most coloured first."""
    height, width = colour.shape[:2]
    factor = max(1, round(1 / (SURVEY * scale)))
    if min(height, width) < factor:
        return []
    size = width // factor, height // factor
    small = np.asarray(
        cv2.resize(np.ascontiguousarray(colour), size, interpolation=cv2.INTER_LINEAR), np.uint8
    )
    coloured = cv2.threshold(_chroma(_on_white(small, _paper(small))), COLOURED, 1, cv2.THRESH_BINARY)[1]
    if not cv2.countNonZero(coloured):
        return []
    joined = cv2.morphologyEx(coloured, cv2.MORPH_CLOSE, np.ones((GAP, GAP), np.uint8))
    # Of each stretch of bare rows, one is enough to keep the patches apart.
    used = joined.any(axis=1)
    rows = np.flatnonzero(used | np.roll(used, 1))
    stats = np.asarray(cv2.connectedComponentsWithStats(joined[rows])[2])[1:]
    stats[:, 1] = rows[stats[:, 1].astype(int)]
    large = stats[(stats[:, 2:4].max(axis=1) >= SMALLEST_PATCH) & (stats[:, 4] >= 4 * SMALLEST_PATCH)]
    return [Box(*(row[:4] * factor).tolist()) for row in large[np.argsort(-large[:, 4])][:MOST_PATCHES]]


def _without_broad_colour(white: Colour, scale: float) -> Colour | None:
    """Divides by the light colours that are left when all strokes are closed over."""
    kernel = square(BROAD / scale)
    ground = np.asarray(cv2.morphologyEx(white, cv2.MORPH_CLOSE, kernel), np.uint8)
    lightest, darkest = _channels(ground)
    broad = (lightest - darkest > 3 * COLOURED // 2) & (lightest > LIGHT)
    if np.count_nonzero(broad) < 12 * kernel.size:
        return None
    # A channel that the colour shuts out holds only noise, so each counts as much as it lets through.
    flat = cv2.divide(_grey(white), _grey(ground), scale=255)
    through = np.asarray(cv2.divide(white, cv2.max(ground, np.ones_like(ground)), scale=255), np.uint8)
    shut = ground < 60
    through[shut] = np.broadcast_to(flat[..., None], white.shape)[shut]
    near = cv2.dilate(broad.view(np.uint8), np.ones((5, 5), np.uint8))
    return np.asarray(cv2.copyTo(through, near, white.copy()), np.uint8)


def _inks(coloured: _Coloured) -> list[NDArray[np.float32]]:
    """What each coloured ink absorbs of red, green and blue, up to a factor. The commonest comes first."""
    _, pixels, weights = coloured
    if len(pixels) < 50:
        return []
    hue = cv2.cvtColor(pixels[None], cv2.COLOR_RGB2HSV_FULL)[0, :, 0].astype(int) * HUES // 256
    counts = np.bincount(hue, weights, HUES)
    counts = counts + (np.roll(counts, 1) + np.roll(counts, -1)) / 2
    inks = []
    bins = np.arange(HUES)
    apart = np.abs((bins[:, None] - bins + HUES // 2) % HUES - HUES // 2)
    is_peak = counts >= np.maximum((counts * (apart < HUES_APART)).max(axis=1), LEAST_HUE * counts.max())
    for peak in [each for each in np.argsort(-counts) if is_peak[each]][:2]:
        absorbed = (weights**2 * (apart[peak] <= 1)[hue]) @ (255 - pixels).astype(np.float32)
        inks.append(absorbed / np.linalg.norm(absorbed))
    return inks


def _along(absorbed: NDArray[Any], ink: NDArray[np.float32]) -> tuple[NDArray[Any], NDArray[Any]]:
    """How far what each pixel absorbs reaches in the direction of `ink`, and the square of its length."""
    rows = absorbed.reshape(-1, 3)
    along, whole = rows @ ink, (rows * rows) @ np.ones(3, np.float32)
    return along.reshape(absorbed.shape[:-1]), whole.reshape(absorbed.shape[:-1])


def _foreign(white: Colour, ink: NDArray[np.float32], scale: float) -> Grey:
    """From 0 to 255, how surely a pixel's surroundings hold something besides `ink`.

    Blurred, a thin line has its true colour again, which compression had spread around it.
    """
    coarse = cv2.resize(cv2.blur(255 - white, (2, 2)), None, fx=min(scale, 1), fy=min(scale, 1))
    absorbed = cv2.GaussianBlur(coarse.astype(np.float32), (5, 5), 1.0)
    along, whole = _along(absorbed, ink)
    beside = np.sqrt(np.maximum(whole - along**2, 0))
    off = beside / (along + FAINT)
    own = off[(along > 2 * FAINT) & (off < FARTHEST_OFF)]
    usual = max(float(np.quantile(own, 0.35)), LEAST_OFF) if len(own) else LEAST_OFF
    sure = np.clip(255 * (off / usual - 2.2) / 1.5, 0, 255).astype(np.uint8)
    return np.asarray(cv2.resize(sure, white.shape[1::-1]), np.uint8)


def _without_ink(white: Colour, dark: Grey, ink: NDArray[np.float32], scale: float) -> Grey | None:
    """What is left without `ink`, unless that is too faint to be another ink.

    In one mix of the channels `ink` is white and black stays black, which keeps a stroke whole where a seal
    crosses it. But a pen of nearly the seal's colour pales there too, so what lies clear of it is put back.
    """
    tint = ink - ink.mean()
    weights = (1 / 3 - OVERSHOOT * ink.mean() * tint / (tint @ tint)).clip(-1.5, 2.5)
    foreign = _foreign(white, ink, scale)
    mixed = cv2.min(255 - cv2.transform(white, (weights / weights.sum())[None]), dark)
    # Beside a stroke that the mix keeps, putting back would only bring the seal again.
    near = square(2 * NEAR / scale)
    kept = cv2.divide(cv2.dilate(mixed, near), cv2.dilate(dark, near), scale=255)
    lost = cv2.multiply(foreign, cv2.LUT(kept, _LOST), scale=1 / 255)
    left = cv2.max(cv2.subtract(mixed, (255 - foreign) // GHOSTS), cv2.multiply(dark, lost, scale=1 / 255))
    return np.asarray(255 - left, np.uint8) if level_at(left, 0.997) > LEAST_LEFT else None


def _enclosed(marks: Grey, scale: float) -> NDArray[np.bool_] | None:
    """The places that lie within an outline, and are large enough to be seals."""
    closed = cv2.morphologyEx(marks, cv2.MORPH_CLOSE, square(SEAL_GAP / scale))
    outlines = cv2.findContours(closed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    radius = SMALLEST_SEAL / 2 / scale
    large = [outline for outline in outlines if cv2.contourArea(outline) > np.pi * radius**2]
    if not large:
        return None
    filled = np.pad(cv2.drawContours(np.zeros_like(marks), large, -1, 1, cv2.FILLED), 1)
    # Shrinking and growing again takes off the strokes that reach out of a seal.
    shallow = cv2.distanceTransform(filled, cv2.DIST_L2, 3)[1:-1, 1:-1] < radius
    if shallow.all():
        return None
    return np.asarray(
        cv2.distanceTransform(shallow.view(np.uint8), cv2.DIST_L2, 3) < radius + SEAL_GAP / scale
    )


def not_seal(marks: Grey, darkness: Grey, scale: float) -> NDArray[np.float32] | None:
    """How much of each pixel is no seal's, from 0 to 1.

    None unless the `marks` of one colour hold a seal, and darker strokes within it. With a paler pen, taking
    the seal away would leave only crumbs of both.
    """
    if (within := _enclosed(marks, scale)) is None:
        return None
    broad = cv2.erode(marks, np.ones((max(round(PEN / scale), 2),) * 2, np.uint8)).view(bool) & within
    rim = broad & ~cv2.erode(within.view(np.uint8), square(2 * RIM / scale), borderValue=(0,)).view(bool)
    if np.count_nonzero(broad) * scale**2 < LEAST_BROAD or not rim.any():
        return None
    smooth = cv2.GaussianBlur(darkness, (0, 0), GRAIN / scale).astype(np.float32)
    usual, dark = np.quantile(smooth[rim], (0.7, 0.85)) + 1
    if np.count_nonzero((smooth > SURELY_PEN * dark) & within & marks.view(bool)) * scale**2 < LEAST_PEN:
        return None
    even = broad & (smooth > PALEST * usual) & (smooth < DARKEST * usual)
    seal = cv2.dilate(even.view(np.uint8), square(SEAL_GAP / scale)).view(bool) & within
    return np.where(seal, np.clip((smooth / usual - 1) / (SURELY_PEN - 1), 0, 1), 1).astype(np.float32)


def _without_seal(
    white: Colour, dark: Grey, coloured: _Coloured, ink: NDArray[np.float32], scale: float
) -> Grey | None:
    """What is left without a seal in `ink`, if there is one. A pen of the same hue stays."""
    along, whole = _along((255 - coloured.pixels).astype(np.float32), ink)
    marks = np.zeros_like(dark)
    marks.put(coloured.positions[along**2 > SAME_HUE * whole], 1)
    # A darker ink of one hue differs most in the channel that the hue lets through.
    share = not_seal(marks, 255 - white[..., int(ink.argmin())], scale)
    return None if share is None else 255 - (dark * share).astype(np.uint8)


def layers(colour: Colour, scale: float) -> Iterator[Layer]:
    """A place without its highlighter, each coloured ink and each seal. `scale` is the proposer's."""
    white = _on_white(colour, _paper(colour))
    if (flat := _without_broad_colour(white, scale)) is not None:
        white = flat
    before = _grey(white)
    if flat is not None:
        yield Layer(before, before)
    dark, coloured = 255 - before, _Coloured.of(white)
    for ink in _inks(coloured):
        if (left := _without_ink(white, dark, ink, scale)) is not None:
            yield Layer(left, before)
        if (left := _without_seal(white, dark, coloured, ink, scale)) is not None:
            yield Layer(left, left, BY_DARKNESS)
