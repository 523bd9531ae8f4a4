"""The tables that hold a person's decisions, and what is worked out from them. They end format 2."""

_DECISIONS = (
    # A place on a page about which a person has said something. It goes by the document's bytes and keeps
    # its own crop, so that it outlasts paths, regions and detectors. A `drawn` one was found by no detector.
    """CREATE TABLE spots (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        sha256 BLOB NOT NULL,
        page INTEGER NOT NULL,
        kind TEXT NOT NULL,
        x INTEGER NOT NULL,
        y INTEGER NOT NULL,
        width INTEGER NOT NULL,
        height INTEGER NOT NULL,
        page_width INTEGER NOT NULL,
        page_height INTEGER NOT NULL,
        score REAL NOT NULL,
        drawn INTEGER NOT NULL DEFAULT 0,
        png BLOB NOT NULL)""",
    "CREATE INDEX spots_page ON spots (sha256, page)",
    # The regions that lie on a spot today. One is the `main` one; any others are pieces of it.
    """CREATE TABLE spot_regions (
        region INTEGER PRIMARY KEY REFERENCES regions ON DELETE CASCADE,
        spot INTEGER NOT NULL REFERENCES spots ON DELETE CASCADE,
        main INTEGER NOT NULL)""",
    "CREATE INDEX spot_regions_spot ON spot_regions (spot)",
    # `decision` is confirmed or rejected for a signer, or ignored for none. `time` is ISO 8601, in UTC.
    """CREATE TABLE decisions (
        spot INTEGER NOT NULL REFERENCES spots ON DELETE CASCADE,
        signer INTEGER REFERENCES signers ON DELETE CASCADE,
        decision TEXT NOT NULL,
        time TEXT NOT NULL)""",
    "CREATE UNIQUE INDEX decisions_spot ON decisions (spot, coalesce(signer, 0))",
    "CREATE INDEX decisions_signer ON decisions (signer)",
    # `mark` is hidden, apart or joined. The groups of the spots with one `tie` are joined.
    """CREATE TABLE group_marks (
        spot INTEGER NOT NULL REFERENCES spots ON DELETE CASCADE,
        mark TEXT NOT NULL,
        tie INTEGER NOT NULL,
        PRIMARY KEY (spot, mark, tie)) WITHOUT ROWID""",
    "ALTER TABLE signers ADD COLUMN hidden INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE samples ADD COLUMN spot INTEGER REFERENCES spots ON DELETE SET NULL",
    "ALTER TABLE samples ADD COLUMN source TEXT",
    "ALTER TABLE samples ADD COLUMN doubtful INTEGER NOT NULL DEFAULT 0",
    "CREATE INDEX samples_spot ON samples (spot)",
)

# To enroll a region is to confirm it, so the regions that were enrolled in format 1 become confirmed ones.
_ENROLLED_REGIONS = (
    """INSERT INTO spots SELECT regions.id, sha256, page, kind, x, y, regions.width, regions.height,
        pages.width, pages.height, score, 0, png FROM regions
        JOIN contents ON contents.id = regions.content JOIN crops ON crops.region = regions.id
        JOIN pages ON pages.content = regions.content AND number = page
        WHERE regions.id IN (SELECT region FROM samples)""",
    "INSERT INTO spot_regions SELECT id, id, 1 FROM spots",
    "UPDATE samples SET spot = region WHERE region IN (SELECT id FROM spots)",
    """INSERT INTO decisions SELECT DISTINCT spot, signer, 'confirmed', strftime('%Y-%m-%dT%H:%M:%SZ', 'now')
        FROM samples WHERE spot IS NOT NULL""",
)

# What follows can be worked out again. It is kept so that `documents` and `groups` answer at once.
_DERIVED = (
    # The regions that match a signer. They hold for as long as `stamp` is what it would be today.
    """CREATE TABLE matches (
        signer INTEGER PRIMARY KEY REFERENCES signers ON DELETE CASCADE,
        stamp TEXT NOT NULL,
        regions BLOB NOT NULL,
        scores BLOB NOT NULL)""",
    """CREATE TABLE groupings (
        vector_set INTEGER PRIMARY KEY REFERENCES vector_sets ON DELETE CASCADE,
        recipe TEXT NOT NULL,
        last_region INTEGER NOT NULL,
        turn INTEGER NOT NULL)""",
    # A cluster without a `mean` has lost a member or gained a name, and is due to be looked at again.
    """CREATE TABLE clusters (
        id INTEGER PRIMARY KEY,
        vector_set INTEGER NOT NULL REFERENCES groupings ON DELETE CASCADE,
        printed_name TEXT,
        members BLOB NOT NULL,
        mean BLOB)""",
    "CREATE INDEX clusters_set ON clusters (vector_set)",
    "CREATE INDEX clusters_due ON clusters (vector_set) WHERE mean IS NULL",
    """CREATE TABLE clustered (
        region INTEGER NOT NULL REFERENCES regions ON DELETE CASCADE,
        vector_set INTEGER NOT NULL REFERENCES groupings ON DELETE CASCADE,
        cluster INTEGER NOT NULL,
        PRIMARY KEY (region, vector_set)) WITHOUT ROWID""",
    """CREATE TRIGGER member_gone AFTER DELETE ON clustered
        BEGIN UPDATE clusters SET mean = NULL, printed_name = NULL WHERE id = old.cluster; END""",
    # A later build can read the printed names of regions that stay, which bears on both of the above.
    "CREATE TABLE renamings (count INTEGER NOT NULL)",
    "INSERT INTO renamings VALUES (0)",
    """CREATE TRIGGER region_renamed AFTER UPDATE OF printed_name, nearby_text ON regions
        WHEN new.printed_name IS NOT old.printed_name OR new.nearby_text IS NOT old.nearby_text BEGIN
        UPDATE renamings SET count = count + 1;
        UPDATE clusters SET mean = NULL WHERE id IN (SELECT cluster FROM clustered WHERE region = new.id);
        END""",
)

STATEMENTS: tuple[str, ...] = (*_DECISIONS, *_ENROLLED_REGIONS, *_DERIVED)
