"""The fields of a hit, which the command line and the server give alike."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sigindex.results import Hit

COLUMNS = (
    "query",
    "rank",
    "path",
    "page",
    "region",
    "kind",
    "box",
    "score",
    "match",
    "dpi",
    "sample",
    "query_page",
    "query_box",
    "review",
    "printed_name",
    "basis",
    "member",
)


def hit_row(query: str, hit: "Hit") -> dict[str, Any]:
    """`sample`, `query_page` and `query_box` say which of the query's signatures the hit answers."""
    return {
        "query": query,
        "rank": hit.rank,
        "path": str(hit.path),
        "page": hit.page,
        "region": hit.region,
        "kind": hit.kind,
        "box": hit.box,
        "score": round(hit.score, 6),
        "match": hit.match,
        "dpi": hit.dpi,
        "sample": hit.sample.source,
        "query_page": hit.sample.page,
        "query_box": hit.sample.box,
        "review": hit.review,
        "printed_name": hit.printed_name,
        "basis": hit.basis,
        "member": hit.member,
    }
