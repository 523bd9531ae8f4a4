"""`sigindex groups`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sigindex import defaults
from sigindex.cli import options
from sigindex.cli.output import holds_none, printing, say
from sigindex.export.files import write_picture
from sigindex.export.rows import Format
from sigindex.text import counted

if TYPE_CHECKING:
    from sigindex import Group, Index

COLUMNS = ("group", "size", "name", "kind", "region", "page", "box", "path")


def groups(
    index: options.IndexOption = None,
    kind: options.KindOption = None,
    encoder: options.EncoderOption = None,
    threshold: Annotated[
        float | None,
        typer.Option(
            "--threshold",
            metavar="S",
            help="The average score from which groups join; higher splits more. Default: the encoder's.",
        ),
    ] = None,
    min_size: Annotated[
        int, typer.Option("--min-size", metavar="N", min=1, help="Leave out groups of fewer regions.")
    ] = 1,
    top: Annotated[
        int | None, typer.Option("--top", metavar="N", min=1, help="Groups to show. Default: all.")
    ] = None,
    members: Annotated[
        bool, typer.Option("--members", help="List every region of a group, not only its typical one.")
    ] = False,
    crops: Annotated[
        Path | None, typer.Option("--crops", metavar="DIR", help="Write each group's typical crop here.")
    ] = None,
    format: options.FormatOption = Format.table,
) -> None:
    """Group the signatures or logos by likely signer. The largest group comes first."""
    from sigindex.storage.coding import pack_crop

    with options.open_index(index) as opened, printing(format, COLUMNS, go_on=bool(crops)) as rows:
        found = opened.groups(kind=kind, encoder=encoder, threshold=threshold)
        shown = [group for group in found if group.size >= min_size][:top]
        listed = [row for group in shown for row in _rows(opened, group, members)]
        rows.write(listed, [column for column in COLUMNS if column != "kind"])
        if crops:
            for group in shown:
                write_picture(crops, f"group{group.rank}", pack_crop(opened.crop(group.typical)))
        if found:
            regions = counted(sum(group.size for group in found), found[0].kind)
            total = counted(len(found), "group")
            say(f"{regions} in {total}. A group holds look-alikes, which prove nothing.")
        else:
            say(f"There are no groups, since {holds_none(opened, kind or defaults.KIND)}.")


def _rows(index: "Index", group: "Group", members: bool) -> list[dict[str, Any]]:
    """A member that several files hold has a row for each."""
    about = {"group": group.rank, "size": group.size, "name": group.name, "kind": group.kind}
    return [
        about
        | {"region": place.id, "page": place.page, "box": place.box, "path": str(path)}
        | ({} if members else {"regions": group.regions})
        for place in map(index.region, group.regions if members else [group.typical])
        for path in (place.paths if members else place.paths[:1])
    ]
