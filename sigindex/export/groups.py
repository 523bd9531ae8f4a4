"""The rows that list groups. A large index has a hundred thousand, so they come straight from its tables."""

import os
from collections.abc import Sequence
from typing import Any

from sigindex.results import Group
from sigindex.storage import regions
from sigindex.storage.store import Store


def group_rows(store: Store, groups: Sequence[Group], members: bool) -> list[dict[str, Any]]:
    """A row for each group's typical region or, with `members`, for each region in each of its files."""
    owners = {region: group for group in groups for region in group.regions[: None if members else 1]}
    rows: dict[int, list[dict[str, Any]]] = {region: [] for region in owners}
    with store.reading() as db:
        for region, path, member, page, *box in regions.whereabouts(db, sorted(owners)):
            group = owners[region]
            row = {
                "group": group.rank,
                "size": len(group.regions),
                "name": group.name,
                "kind": group.kind,
                "region": region,
                "page": page,
                "box": box,
                "path": os.fsdecode(path),
                "member": member,
                "printed_name": group.printed_name,
                "hidden": group.hidden,
            }
            if members:
                rows[region].append(row)
            elif not rows[region]:
                row["regions"] = group.regions
                rows[region].append(row)
    return [row for alike in rows.values() for row in alike]
