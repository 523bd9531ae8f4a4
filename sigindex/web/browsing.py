"""The routes that look into the index, by the ids of regions, and those that name signers."""

from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from sigindex.errors import NotFoundError
from sigindex.plugin_host import registry
from sigindex.results import Group
from sigindex.storage.coding import pack_crop
from sigindex.web import choices, models
from sigindex.web.served import ServedIndex
from sigindex.web.uploads import Uploads

# The long side of a page's picture: a letter at 200 dpi, which leaves something to zoom in on.
_PAGE_SIDE = 2400

Offset = Annotated[int, Query(ge=0)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Name = Annotated[str, Query(max_length=200)]


def routes(index: ServedIndex, uploads: Uploads) -> APIRouter:
    router = APIRouter()

    @router.get("/index")
    def summary() -> models.Summary:
        """What the index holds now, and what a search may choose from."""
        info = index.info()
        return models.Summary(
            files=info.files,
            pages=info.pages,
            regions=info.regions,
            not_searched=len({failure.path for failure in info.failures}) + len(info.not_searched),
            finished=info.finished,
            encoders=choices.encoders(info),
            rerankers=sorted(registry.installed("reranker")),
            max_upload=uploads.max_bytes,
        )

    @router.get("/regions/{region}")
    def region(region: int) -> models.Region:
        """Where a region is."""
        place = index.region(region)
        return models.Region(region=place.id, path=str(place.paths[0]), **asdict(place))

    @router.get("/regions/{region}/crop", **_picture("image/png"))
    def crop(region: int) -> Response:
        """A region's stored crop."""
        return Response(pack_crop(index.crop(region)), media_type="image/png")

    @router.get("/regions/{region}/page", **_picture("image/jpeg"))
    def page(region: int) -> Response:
        """The page that a region is on; status 410 if its file has moved or changed."""
        return Response(index.view(region, _PAGE_SIDE, reading=uploads.reading), media_type="image/jpeg")

    @router.get("/groups")
    def groups(
        kind: Name | None = None, encoder: str | None = None, offset: Offset = 0, limit: Limit = 100
    ) -> models.Groups:
        """The regions of a kind by likely signer, largest group first."""
        choices.require_offered(index, encoder)
        found = index.groups(kind=kind, encoder=encoder)
        return models.Groups(total=len(found), groups=list(map(_group, found[offset : offset + limit])))

    @router.get("/regions/{region}/group")
    def group(
        region: int, encoder: str | None = None, offset: Offset = 0, limit: Limit = 100
    ) -> models.Members:
        """The group that a region is in, with its members."""
        choices.require_offered(index, encoder)
        found = index.groups(kind=index.region(region).kind, encoder=encoder)
        if (own := next((group for group in found if region in group.regions), None)) is None:
            raise NotFoundError(f"Region {region} is in no group yet; try again when the build has ended.")
        return models.Members(**dict(_group(own)), members=living(own.regions[offset : offset + limit]))

    def living(ids: tuple[int, ...]) -> list[models.Region]:
        places = []
        for member in ids:
            with suppress(NotFoundError):  # A build has just removed it.
                places.append(region(member))
        return places

    @router.get("/signers")
    def signers() -> list[models.Signer]:
        return [models.Signer(**asdict(signer)) for signer in index.signers()]

    @router.post("/signers")
    def enroll(name: Name, region: Annotated[list[int], Query(max_length=200)]) -> models.Signer:
        """Store regions as samples of a new or known signer."""
        return models.Signer(**asdict(index.enroll(name, region)))

    @router.patch("/signers", status_code=204)
    def rename_signer(name: str, new_name: Name) -> None:
        index.rename_signer(name, new_name)

    @router.delete("/signers", status_code=204)
    def remove_signer(name: str) -> None:
        """Forget a signer and their samples."""
        index.remove_signer(name)

    return router


def _picture(media_type: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


def _group(group: Group) -> models.Group:
    return models.Group(
        group=group.rank, name=group.name, kind=group.kind, size=group.size, region=group.typical
    )
