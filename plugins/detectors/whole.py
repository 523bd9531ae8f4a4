"""Takes each image as one region, for folders of signatures or logos that are already cut out."""

from sigindex.contracts import Box, Page, Region
from sigindex.errors import UsageError


class Whole:
    version = "1"
    threshold = 0.5

    def __init__(self, kind: str = "signature") -> None:
        if not kind.strip():
            raise UsageError("The setting kind must name a kind of region, such as signature or logo.")
        self.kind = kind

    def detect(self, page: Page, min_score: float) -> list[Region]:
        height, width = page.grey.shape
        return [Region(self.kind, Box(0, 0, width, height), 1.0, page.grey)] if min_score <= 1 else []
