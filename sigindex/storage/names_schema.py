"""The columns and tables that hold printed names. They are part of format 2."""

STATEMENTS: tuple[str, ...] = (
    "ALTER TABLE regions ADD COLUMN printed_name TEXT",
    "ALTER TABLE regions ADD COLUMN nearby_text TEXT",
)
