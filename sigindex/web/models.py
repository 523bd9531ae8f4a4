"""The JSON of the API. Its fields are public: they may be added to, and never changed."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

from sigindex.text import printable

Text = Annotated[str, AfterValidator(printable)]
"""A name from outside, such as a path, which need not even be UTF-8."""

Box = Annotated[tuple[int, int, int, int], Field(description="x, y, width, height in pixels of the page.")]
Picture = Annotated[str, Field(description="A data: URL.")]


class Error(BaseModel):
    detail: str


class Encoder(BaseModel):
    name: Text
    kind: str
    ready: bool = Field(description="False if its first search has to encode the archive.")


class Summary(BaseModel):
    files: int
    pages: int
    regions: dict[str, int]
    not_searched: int = Field(description="Files that failed, wholly or in part, or are no scans.")
    finished: bool = Field(description="False while a build runs, and after one was interrupted.")
    encoders: list[Encoder] = Field(description="The index's own come first.")
    rerankers: list[str]
    max_upload: int = Field(description="In bytes.")


class Region(BaseModel):
    region: int
    kind: str
    path: Text
    page: int
    box: Box
    page_width: int
    page_height: int


class Detection(BaseModel):
    kind: str
    box: Box
    score: float


class PreviewPage(BaseModel):
    page: int
    width: int | None
    height: int | None
    cutout: bool = Field(description="Whether the file is a cut-out and not a document.")
    image: Picture | None
    regions: list[Detection]
    error: Text | None


class Preview(BaseModel):
    page_count: int
    pages: list[PreviewPage]


class Sample(BaseModel):
    source: Text
    page: int | None
    box: Box | None
    crop: Picture


class Hit(BaseModel):
    query: Text
    rank: int
    path: Text
    page: int
    region: int
    kind: str
    box: Box
    score: float
    match: bool | None = Field(description="Null under a method that has no threshold.")
    dpi: float | None
    sample: Text
    query_page: int | None
    query_box: Box | None


class Results(BaseModel):
    hits: list[Hit]
    samples: list[Sample]
    kind: str
    encoder: Text
    reranker: Text
    metric: str
    warning: str | None


class Group(BaseModel):
    group: int
    name: str | None
    kind: str
    size: int
    region: int = Field(description="The typical one.")


class Groups(BaseModel):
    total: int
    groups: list[Group]


class Members(Group):
    members: list[Region] = Field(description="The most typical first.")


class Signer(BaseModel):
    name: str
    kind: str
    samples: int
