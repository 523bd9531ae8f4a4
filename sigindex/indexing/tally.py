"""Counts the pages that are read, and estimates how many there will be."""

from sigindex.results import Progress

# The estimate starts as if this many files of one page had been seen, so that one mailbox does not decide it.
_PRIOR_FILES = 20


class Tally:
    """Files that have not been looked at yet are taken to have as many pages as the others had on average."""

    def __init__(self, files: int, progress: Progress) -> None:
        self._files = files
        self._progress = progress
        self._seen = self._found = self._done = 0

    def found(self, pages: int, files: int = 0) -> None:
        """More pages are to be read or, with a negative number, fewer."""
        self._seen += files
        self._found += pages
        self._tell()

    def done(self, pages: int) -> None:
        self._done += pages
        self._tell()

    def _tell(self) -> None:
        average = (self._found + _PRIOR_FILES) / (self._seen + _PRIOR_FILES)
        self._progress("Reading pages", self._done, self._found + round((self._files - self._seen) * average))
