"""The workers that read pages for `identify`, which takes cut-outs too, and may need printed names."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from sigindex.contracts import Box
from sigindex.indexing.analysis import Recipe, Run, analyse
from sigindex.names.captions import Caption
from sigindex.results import DetectedPage
from sigindex.signers.recognition.cut_outs import analyse_page_or_cut_out
from sigindex.workers.pool import Workers

T = TypeVar("T")


class Readers(Workers):
    """Stand in for the workers of `detect`. `recipe_for` may give a run another recipe than its own."""

    def __init__(self, kind: str, jobs: int | None, timeout: float) -> None:
        super().__init__(jobs, timeout)
        self.recipe_for: Callable[[Run], Recipe] = lambda run: run.recipe
        self._kind = kind
        self._asked: dict[tuple[Path, str | None, int | None], Future[Any]] = {}

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        if function is not analyse:
            return super().submit(function, *arguments)
        (run,) = arguments
        future: Future[Any] = super().submit(
            analyse_page_or_cut_out, self._kind, replace(run, recipe=self.recipe_for(run))
        )
        self._asked |= {(run.path, run.member, number): future for number in run.pages}
        return future

    def take_captions(self, page: DetectedPage) -> dict[Box, Caption]:
        """The print that was read on a page that `detect` has just given, by its signatures' boxes."""
        future = self._asked.pop((page.path, page.member, page.page), None)
        results = future.result() if future and not page.error else ()
        regions = (region for each in results if each.number == page.page for region in each.regions)
        return {region.box: region.caption for region in regions if region.caption}
