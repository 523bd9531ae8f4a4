"""Brings the stored groups and matches up to date, so that nobody waits for all of them at once."""

from contextlib import suppress

from sigindex.errors import PluginError, StorageError, UsageError, WorkerError
from sigindex.results import Progress, Signer
from sigindex.searching.judging.reach import PASSED_OVER
from sigindex.searching.toolkit import Toolkit
from sigindex.signers.grouping.groups import keep_groups_up
from sigindex.signers.standings import standings
from sigindex.storage import regions, signers

# Finding the signers' matches takes a pass over every vector, which is out of proportion to a build that
# added less than one region in this many. The next command that needs them then makes that pass.
_WORTH_A_PASS = 1000
# The command's own work is stored by now. Whatever fails here fails again, aloud, for whoever needs it.
_CAN_WAIT = PluginError, StorageError, UsageError, WorkerError


def after_build(toolkit: Toolkit, added: int, progress: Progress) -> None:
    with suppress(*_CAN_WAIT):
        keep_groups_up(toolkit, progress)
        with toolkit.store.reading() as db:
            last = regions.census(db)[0] or 0
        if added * _WORTH_A_PASS >= last:
            keep_matches_up(toolkit, progress)


def keep_matches_up(toolkit: Toolkit, progress: Progress) -> None:
    """For work that has dated every signer's matches, and that took as long as a pass over the vectors."""
    with suppress(*_CAN_WAIT):
        with toolkit.store.reading() as db:
            kinds = {signer.kind for signer in signers.rows(db)}
        for kind in kinds:
            standings(toolkit, kind, progress)


def after_enrolling(toolkit: Toolkit, signer: Signer, progress: Progress) -> None:
    """Unless the index is so large that this would hold the enrolling up for more than a moment."""
    with suppress(*_CAN_WAIT):
        with toolkit.store.reading() as db:
            last = regions.census(db)[0] or 0
        if 0 < last <= PASSED_OVER:
            standings(toolkit, signer.kind, progress, only=signer.name)
