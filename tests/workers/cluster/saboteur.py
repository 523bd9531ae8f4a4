"""A toy detector that ends the Dask worker under which it runs."""

import os
import signal
from pathlib import Path

from tests.toys.plugins import Blobs

ALWAYS, ONCE = 611, 612
ENTRY_POINTS = "[sigindex.detectors]\nsaboteur = tests.workers.cluster.saboteur:Saboteur\n"
# Set only for the tests' own cluster, so that no other parent process is ever at risk.
NOTES_VARIABLE = "SABOTEUR_NOTES"


class Saboteur(Blobs):
    """Reads from a page's width whether to strike, and leaves a note each time it does."""

    def detect(self, page, min_score):
        width = page.grey.shape[1]
        if width in (ALWAYS, ONCE):
            note = Path(os.environ[NOTES_VARIABLE], str(width))
            if width == ALWAYS or not note.exists():
                note.touch()
                os.kill(os.getppid(), signal.SIGKILL)
                signal.pause()
        return super().detect(page, min_score)
