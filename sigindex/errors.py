"""What can go wrong. Each message is one sentence for the user: the cause, and what to do."""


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
