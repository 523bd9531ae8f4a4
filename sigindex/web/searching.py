"""The routes that take a query."""

from dataclasses import replace
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field

from sigindex import defaults
from sigindex.export.hits import COLUMNS, hit_row
from sigindex.export.pictures.previews import PreviewPage
from sigindex.export.report.document import search_settings
from sigindex.export.report.markup import data_url
from sigindex.export.rows import as_csv
from sigindex.index import Index
from sigindex.reading import ReadOptions
from sigindex.results import Sample, SearchResult
from sigindex.storage.coding import pack_crop
from sigindex.web import models
from sigindex.web.choices import require_offered
from sigindex.web.served import ServedIndex
from sigindex.web.uploads import BODY, Uploads, known_as

# These keep one request from occupying the server: the pages listed, the regions marked either way,
# and the pages of a document that is searched as a whole, unless --max-pages says otherwise.
_MOST_HITS = 1000
_MOST_MARKS = 200
_MOST_PAGES = 200


class Search(BaseModel):
    """The arguments, named as on the command line."""

    model_config = ConfigDict(extra="forbid")

    name: str = Field("query", max_length=1024, description="What to call the uploaded file in the answer.")
    page: int | None = Field(None, ge=1, description="Use only this page of the file.")
    box: str | None = Field(None, pattern=r"^\d{1,7}(,\d{1,7}){3}$", description="x,y,width,height")
    like: list[int] = Field([], max_length=_MOST_MARKS, description="Regions known to be right.")
    unlike: list[int] = Field([], max_length=_MOST_MARKS, description="Regions known to be wrong.")
    signer: str | None = None
    encoder: str | None = None
    rerank: str | None = None
    kind: str | None = Field(None, max_length=100)
    top: int = Field(defaults.TOP, ge=1, le=_MOST_HITS)
    format: Literal["json", "csv", "report"] = "json"


def routes(index: ServedIndex, uploads: Uploads) -> APIRouter:
    router = APIRouter()
    exports: dict[str, dict[str, str]] = {"text/csv": {}, "text/html": {}}

    @router.post(
        "/search", response_model=models.Results, openapi_extra=BODY, responses={200: {"content": exports}}
    )
    async def search(request: Request, arguments: Annotated[Search, Query()]) -> models.Results | Response:
        """Search by the file in the body, by regions of the index, by a signer, or by several of these."""
        async with uploads.received(request) as data:
            return await run_in_threadpool(_answer, index, uploads, data, arguments)

    @router.post("/preview", openapi_extra=BODY)
    async def preview(
        request: Request, page: Annotated[int, Query(ge=1)] = 1, name: str = "query"
    ) -> models.Preview:
        """A few pages of the file in the body, from `page` on, with the regions found on them."""
        async with uploads.received(request) as data:
            with known_as(name):
                found = await run_in_threadpool(
                    index.preview, data, page=page, reading=uploads.reading, timeout=uploads.timeout
                )
        return models.Preview(page_count=found.page_count, pages=list(map(_preview_page, found.pages)))

    return router


def _answer(index: Index, uploads: Uploads, data: bytes, asked: Search) -> models.Results | Response:
    result = _search(index, uploads, data, asked)
    rows = [hit_row(asked.name if data else result.samples[0].source, hit) for hit in result]
    if asked.format == "csv":
        return _download(as_csv(rows, COLUMNS), "text/csv", "hits.csv")
    if asked.format == "report":
        settings = search_settings(asked.top, defaults.CANDIDATES, asked.like, asked.unlike)
        report = index.report(result, settings=settings, reading=uploads.reading)
        return _download(report, "text/html", "hits.html")
    return models.Results(
        hits=[models.Hit(**row) for row in rows],
        samples=[
            models.Sample(
                source=s.source, page=s.page, box=s.box, crop=data_url("image/png", pack_crop(s.crop))
            )
            for s in result.samples
        ],
        kind=result.kind,
        encoder=result.encoder,
        reranker=result.reranker,
        metric=result.metric,
        warning=result.warning,
    )


def _search(index: Index, uploads: Uploads, data: bytes, asked: Search) -> SearchResult:
    require_offered(index, asked.encoder, asked.rerank)
    reading = uploads.reading
    if asked.page is None and asked.box is None and reading.max_pages == ReadOptions().max_pages:
        reading = replace(reading, max_pages=_MOST_PAGES)
    with known_as(asked.name):
        result = index.search(
            [data] if data else [],
            box=[int(number) for number in asked.box.split(",")] if asked.box else None,
            reading=reading,
            timeout=uploads.timeout,
            **asked.model_dump(exclude={"name", "box", "format"}),
        )

    def named(sample: Sample) -> Sample:
        return replace(sample, source=asked.name) if data and sample.source == "query" else sample

    hits = [replace(hit, sample=named(hit.sample)) for hit in result]
    return replace(result, hits=hits, samples=list(map(named, result.samples)))


def _preview_page(page: PreviewPage) -> models.PreviewPage:
    return models.PreviewPage(
        page=page.page,
        width=page.width,
        height=page.height,
        cutout=page.cutout,
        image=data_url("image/jpeg", page.jpeg) if page.jpeg else None,
        regions=[models.Detection(kind=r.kind, box=r.box, score=r.score) for r in page.regions],
        error=page.error,
    )


def _download(text: str, media_type: str, name: str) -> Response:
    return Response(text, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, media_type)
