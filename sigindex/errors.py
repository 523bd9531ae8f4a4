"""What can go wrong. Each message is one sentence for the user: the cause, and what to do."""

__all__ = [
    "NotFoundError",
    "PluginError",
    "QueryError",
    "SigindexError",
    "StorageError",
    "TimeLimitError",
    "UnreadableError",
    "UsageError",
    "WorkerError",
]


class SigindexError(Exception):
    """The base of every error that sigindex raises on purpose."""

    exit_status = 1


class UsageError(SigindexError):
    """A wrong argument: an unknown plugin, setting or metric, or a value out of range."""

    exit_status = 2


class UnreadableError(SigindexError):
    """A file or a page that cannot be read."""


class PluginError(SigindexError):
    """A plugin that failed to load, raised, or broke its contract."""


class NotFoundError(UsageError):
    """A region, signer or document that the index does not hold."""


class QueryError(SigindexError):
    """A query with nothing to search for: unreadable, blank or unsigned."""


class StorageError(SigindexError):
    """An index that is missing, busy, damaged, read-only, out of space or from a newer release."""


class WorkerError(SigindexError):
    """Work that ended its worker process, or failed in a way that nobody foresaw."""


class TimeLimitError(WorkerError):
    """Work that was stopped because it took too long."""
