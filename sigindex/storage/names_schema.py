"""The columns and tables that hold printed names, and the order in which cohorts are drawn.

They are part of format 2.
"""

WORDING = "coalesce(printed_name, nearby_text)"
"""What a region is found by: its name or, if none could be told, all the print that was read."""
_OLD = "coalesce(old.printed_name, old.nearby_text)"
LOT = "substr(png, -16, 4)"
"""A PNG ends in the checksum of its last pixels, and twelve bytes that are always the same."""

STATEMENTS: tuple[str, ...] = (
    f"CREATE INDEX crops_lot ON crops ({LOT})",
    "CREATE INDEX pages_unnamed ON pages (content, number) WHERE names_by IS NULL",
    "ALTER TABLE regions ADD COLUMN printed_name TEXT",
    "ALTER TABLE regions ADD COLUMN nearby_text TEXT",
    f"CREATE INDEX regions_wording ON regions ({WORDING}) WHERE {WORDING} IS NOT NULL",
    # Each wording once, and its `words` in plain letters.
    """CREATE TABLE wordings (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        wording TEXT NOT NULL UNIQUE,
        words TEXT NOT NULL)""",
    # No trigger may write to it, so it keeps the trigrams of lost wordings until `captions.erase`.
    """CREATE VIRTUAL TABLE wording_trigrams USING fts5 (
        words, content = wordings, content_rowid = id, tokenize = trigram, columnsize = 0)""",
    *(
        f"""CREATE TRIGGER wording_{name} AFTER {event} ON regions BEGIN
            DELETE FROM wordings WHERE wording = {_OLD}
                AND NOT EXISTS (SELECT 1 FROM regions WHERE {WORDING} = {_OLD});
            END"""
        for name, event in (("deleted", "DELETE"), ("changed", "UPDATE OF printed_name, nearby_text"))
    ),
)
