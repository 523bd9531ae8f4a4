"""The tables that hold a person's decisions. They are the last statements of format 2."""

STATEMENTS: tuple[str, ...] = ()
