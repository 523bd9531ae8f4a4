"""Brings the stored groups and matches up to date after a build, so that nobody waits for them later."""

from contextlib import suppress

from sigindex.errors import PluginError, StorageError, UsageError, WorkerError
from sigindex.results import Progress
from sigindex.searching.toolkit import Toolkit
from sigindex.signers.grouping.groups import keep_groups_up
from sigindex.signers.standings import standings
from sigindex.storage import regions, signers

# Finding the signers' matches takes a pass over every vector, which is out of proportion to a build that
# added less than one region in this many. The next command that needs them then makes that pass.
_WORTH_A_PASS = 1000


def after_build(toolkit: Toolkit, added: int, progress: Progress) -> None:
    """The pages are safely stored by now. Whatever fails here fails again, aloud, for whoever needs it."""
    with suppress(PluginError, StorageError, UsageError, WorkerError):
        keep_groups_up(toolkit, progress)
        with toolkit.store.reading() as db:
            kinds, last = {signer.kind for signer in signers.rows(db)}, regions.census(db)[0] or 0
        for kind in kinds if added * _WORTH_A_PASS >= last else ():
            standings(toolkit, kind, progress)
