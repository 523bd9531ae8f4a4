"""What a file's stated resolution is worth, and the size at which a page is analysed."""

import math
from dataclasses import dataclass
from typing import Any, Self

# No scanner works outside this range; 0 and 1 are what programs store for "unknown".
MIN_DPI, MAX_DPI = 50, 10_000
# Cameras and screenshots store these whatever they show.
PLACEHOLDER_DPIS = (72, 96)
# A superfine fax, at 204 x 391 dpi or 408 x 98, has the least square pixels in use.
MAX_PIXEL_ASPECT = 4.5
# A fine fax, at 204 x 196 dpi, is near enough to square: resampling would only blur it.
SQUARE_TOLERANCE = 1.05
# A page is reduced only while it keeps about 300 dpi and the long side of a letter at that resolution.
KEPT_DPI, KEPT_SIDE = 295, 3000
# Colour keeps the tones of a thin stroke at half of that, and JPEG decodes to half its size far faster.
COLOUR_JPEG_REDUCTION = 2
# An image of unknown resolution may be a long receipt or an A0 drawing, whose short side at 300 dpi has
# 9,933 pixels. It is halved only if its short side has this many, or fewer if a camera took it.
HALVED_SIDE, HALVED_PHOTOGRAPH_SIDE = 9900, 4000


@dataclass(frozen=True)
class Resolution:
    """`stretch` widens and heightens the pixels to squares, which then have `dpi`."""

    dpi: float | None = None
    stretch: tuple[float, float] = (1.0, 1.0)

    @classmethod
    def stated(cls, across: Any, down: Any, units_per_inch: float | None = 1.0) -> Self:
        """From a file's two values, which may be anything. Without a unit they give only a pixel's shape."""
        try:
            across, down = float(across), float(down)
        except (TypeError, ValueError, ZeroDivisionError):
            return cls()
        if not (0 < across < math.inf and 0 < down < math.inf):
            return cls()
        finer = max(across, down)
        aspect = finer / min(across, down)
        if aspect > MAX_PIXEL_ASPECT:
            return cls()
        dpi = round(finer * (units_per_inch or 0), 1)
        believed = MIN_DPI <= dpi <= MAX_DPI and round(dpi) not in PLACEHOLDER_DPIS
        stretch = (finer / across, finer / down) if aspect > SQUARE_TOLERANCE else (1.0, 1.0)
        return cls(dpi if believed else None, stretch)

    @property
    def square(self) -> bool:
        return self.stretch == (1.0, 1.0)

    def reduction(
        self, width: int, height: int, *, colour_jpeg: bool = False, photograph: bool = False
    ) -> int:
        """The whole factor by which a page of this size can shrink at no cost to a detector."""
        width, height = round(width * self.stretch[0]), round(height * self.stretch[1])
        if not self.dpi:
            return 2 if min(width, height) >= (HALVED_PHOTOGRAPH_SIDE if photograph else HALVED_SIDE) else 1
        further = COLOUR_JPEG_REDUCTION if colour_jpeg else 1
        return max(1, int(further * min(self.dpi / KEPT_DPI, max(width, height) / KEPT_SIDE)))
