"""The database format, as numbered migrations. A released migration is never edited: a change is a new one."""

from sqlite_utils import Database, Migrations

from adapters.store.fingerprints import fingerprint

migrations = Migrations("dispatcher")

_FIRST_FORMAT = """
CREATE TABLE journal (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    cell TEXT NOT NULL,
    origin TEXT NOT NULL,   -- floor, or daemon for ticks and settings
    received TEXT NOT NULL,
    type TEXT NOT NULL,
    id TEXT,
    topic TEXT,
    payload,                -- as it came: text, or a blob if it was not UTF-8
    event TEXT,             -- as it was understood
    status TEXT NOT NULL,   -- accepted or rejected
    reason TEXT,
    raw_topic TEXT,         -- for a mapped event, the foreign message that it came of
    raw_payload
);
CREATE INDEX journal_by_cell ON journal (cell, seq);
CREATE INDEX journal_rejected ON journal (cell, seq) WHERE status = 'rejected';
CREATE INDEX journal_settings ON journal (cell, seq) WHERE type = 'configured';
CREATE VIEW events AS
    SELECT seq, cell, received, type, id, topic, payload, status, reason, raw_topic, raw_payload
    FROM journal WHERE origin = 'floor';
CREATE TABLE decisions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    cell TEXT NOT NULL,
    number INTEGER NOT NULL,
    after_seq INTEGER NOT NULL,   -- the last journal entry that the cell had seen
    at TEXT NOT NULL,
    method TEXT NOT NULL,
    objective REAL,
    runner_up TEXT,
    runner_up_cost REAL,
    seed INTEGER NOT NULL,
    colonies INTEGER NOT NULL,
    rounds TEXT NOT NULL,
    fallback TEXT,
    record TEXT NOT NULL,         -- the whole decision as JSON
    solver_version INTEGER NOT NULL,
    elapsed_ms REAL,
    UNIQUE (cell, number)
);
CREATE INDEX decisions_by_entry ON decisions (cell, after_seq);
CREATE TABLE releases (
    release TEXT PRIMARY KEY,
    cell TEXT NOT NULL,
    decision INTEGER NOT NULL,
    machine TEXT NOT NULL,
    "order" TEXT NOT NULL,
    at TEXT NOT NULL,
    planned_start TEXT NOT NULL,
    planned_end TEXT NOT NULL,
    reason TEXT NOT NULL,
    payload TEXT NOT NULL,
    FOREIGN KEY (cell, decision) REFERENCES decisions (cell, number)
);
CREATE INDEX releases_by_decision ON releases (cell, decision);
CREATE TABLE withdrawals (release TEXT PRIMARY KEY, at TEXT NOT NULL, reason TEXT NOT NULL);
CREATE TABLE shadow_choices (
    cell TEXT NOT NULL,
    machine TEXT NOT NULL,
    at TEXT NOT NULL,
    started TEXT NOT NULL,
    advised TEXT,
    agreed INTEGER NOT NULL,
    reason TEXT NOT NULL
);
CREATE TABLE progress (
    cell TEXT PRIMARY KEY,
    seq INTEGER NOT NULL,
    decisions INTEGER NOT NULL,
    failed_starts INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE deliveries (packet INTEGER PRIMARY KEY, digest INTEGER NOT NULL);
CREATE TABLE signals (key TEXT PRIMARY KEY, state TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE baselines (cell TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE seen (
    cell TEXT NOT NULL, key TEXT NOT NULL, seq INTEGER NOT NULL, digest INTEGER, PRIMARY KEY (cell, key)
) WITHOUT ROWID;
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, payload TEXT NOT NULL, retained INTEGER NOT NULL
);
CREATE UNIQUE INDEX outbox_retained ON outbox (topic) WHERE retained;
CREATE TABLE snapshots (cell TEXT PRIMARY KEY, version TEXT NOT NULL, state TEXT NOT NULL)
"""


@migrations()
def m001_journal(db: Database) -> None:
    for statement in _FIRST_FORMAT.split(";\n"):
        db.execute(statement)


@migrations()
def m002_heard(db: Database) -> None:
    db.execute("CREATE TABLE heard (fingerprint INTEGER PRIMARY KEY)")
    db.execute("CREATE TABLE notes (note TEXT PRIMARY KEY) WITHOUT ROWID")
    db.conn.create_function("fingerprint_of", 2, fingerprint, deterministic=True)
    db.execute(
        "INSERT OR IGNORE INTO heard"
        " SELECT fingerprint_of(coalesce(raw_topic, topic), coalesce(raw_payload, payload))"
        " FROM journal WHERE origin = 'floor' ORDER BY 1"
    )
    # Only the plant file says where the archives are, so the daemon reads them when it next starts.
    db.execute("INSERT INTO notes SELECT 'archives are not indexed' FROM baselines LIMIT 1")


@migrations()
def m003_refusals(db: Database) -> None:
    """`settled`: no machine waits for the release. `fault`: what went wrong in an output. `refusal`: the broker's."""
    for column in ("cell TEXT", "release TEXT", "settled INTEGER NOT NULL DEFAULT 0", "fault TEXT", "refusal TEXT"):
        db.execute(f"ALTER TABLE outbox ADD COLUMN {column}")
    db.execute(
        "UPDATE outbox SET (cell, release) = (SELECT cell, release FROM releases"
        " WHERE release = json_extract(outbox.payload, '$.release') AND payload = outbox.payload)"
        " WHERE NOT retained AND json_valid(payload)"
    )
    db.execute("CREATE INDEX outbox_releases ON outbox (release) WHERE release IS NOT NULL")


@migrations()
def m004_subscriptions(db: Database) -> None:
    db.execute(
        "CREATE TABLE subscriptions (identifier INTEGER NOT NULL, topic_filter TEXT NOT NULL, retired INTEGER NOT NULL)"
    )


@migrations()
def m005_bookings(db: Database) -> None:
    db.execute(
        "CREATE TABLE bookings (id INTEGER PRIMARY KEY AUTOINCREMENT, cell TEXT NOT NULL, after_seq INTEGER NOT NULL,"
        " release TEXT NOT NULL, payload TEXT NOT NULL)"
    )
    db.execute("CREATE INDEX bookings_by_release ON bookings (release)")


@migrations()
def m006_later_digest(db: Database) -> None:
    """The digest of an order's steps and predecessors. It is null for the orders that arrived before they counted."""
    db.execute("ALTER TABLE seen ADD COLUMN later_digest INTEGER")


@migrations()
def m007_sources(db: Database) -> None:
    """`listed`: the order as its source last gave it. `dropped`: the source cancelled it. `begun`: after a release."""
    db.execute(
        'CREATE TABLE sources (cell TEXT NOT NULL, "order" TEXT NOT NULL, source TEXT NOT NULL, listed TEXT NOT NULL,'
        ' dropped INTEGER NOT NULL DEFAULT 0, begun INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (cell, "order"))'
    )


_RECORDS = """
CREATE TABLE order_records (
    cell TEXT NOT NULL,
    "order" TEXT NOT NULL,
    arrival_seq INTEGER NOT NULL,   -- the journal entry of its arrival
    arrived REAL NOT NULL,          -- all times are seconds since 1970
    due REAL,
    promise REAL,
    state TEXT NOT NULL,            -- open, finished or cancelled
    closed_at REAL,
    quantity INTEGER NOT NULL,
    good INTEGER NOT NULL,
    scrap INTEGER NOT NULL,
    weight REAL NOT NULL,
    info TEXT,
    sent TEXT NOT NULL,
    PRIMARY KEY (cell, "order", arrival_seq)
);
CREATE INDEX order_records_by_closing ON order_records (cell, closed_at, arrived, state, due, promise, arrival_seq);
CREATE INDEX order_records_by_arrival ON order_records (cell, arrived);
CREATE TABLE job_records (
    id INTEGER PRIMARY KEY,
    cell TEXT NOT NULL,
    job TEXT NOT NULL,
    "order" TEXT NOT NULL,
    arrival_seq INTEGER NOT NULL,
    step INTEGER,
    name TEXT,
    lot INTEGER,
    machine TEXT NOT NULL,
    worker TEXT,
    state TEXT NOT NULL,            -- released, started, paused or finished
    quantity INTEGER NOT NULL,
    good INTEGER NOT NULL,
    scrap INTEGER NOT NULL,
    released REAL NOT NULL,
    planned_start REAL NOT NULL,
    planned_end REAL NOT NULL,
    started REAL,
    ended REAL,
    estimate REAL NOT NULL,         -- seconds
    worked REAL,                    -- seconds
    followed INTEGER
);
CREATE INDEX job_records_by_job ON job_records (cell, job);
CREATE INDEX job_records_by_order ON job_records (cell, arrival_seq, started, ended);
CREATE INDEX job_records_by_end ON job_records (
    cell, ended, started, machine, state, quantity, good, scrap, estimate, worked, followed  -- all that reports sum
);
CREATE TABLE outages (
    id INTEGER PRIMARY KEY, cell TEXT NOT NULL, machine TEXT NOT NULL, started REAL NOT NULL, ended REAL, reason TEXT
);
CREATE INDEX outages_by_end ON outages (cell, machine, ended);
CREATE TABLE happenings (
    id INTEGER PRIMARY KEY,
    cell TEXT NOT NULL,
    arrival_seq INTEGER NOT NULL,
    at REAL NOT NULL,
    type TEXT NOT NULL,
    source TEXT,
    words TEXT NOT NULL
);
CREATE INDEX happenings_by_order ON happenings (cell, arrival_seq)
"""


@migrations()
def m008_records(db: Database) -> None:
    for statement in _RECORDS.split(";\n"):
        db.execute(statement)
    # Filling them takes a fold of each cell's history, and of its archives, so the daemon does it at its start.
    db.execute("INSERT INTO notes SELECT 'no records of ' || cell FROM progress")


_NOTICES = """
CREATE TABLE notices (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    cell TEXT NOT NULL,
    after_seq INTEGER NOT NULL,   -- the last journal entry that the sending cell had seen
    receiver TEXT NOT NULL,
    type TEXT NOT NULL,
    payload TEXT NOT NULL,
    delivered_seq INTEGER         -- its entry in the receiver's journal, if that was written with it
);
CREATE INDEX notices_by_cell ON notices (cell, id);
CREATE INDEX notices_by_receiver ON notices (receiver, cell)
"""


@migrations()
def m009_notices(db: Database) -> None:
    for statement in _NOTICES.split(";\n"):
        db.execute(statement)


@migrations()
def m010_source_stock(db: Database) -> None:
    db.execute(
        "CREATE TABLE source_stock (source TEXT NOT NULL, cell TEXT NOT NULL, material TEXT NOT NULL, level REAL,"
        " deliveries TEXT NOT NULL, PRIMARY KEY (source, cell, material)) WITHOUT ROWID"
    )


_WRITE_BACK = """
CREATE TABLE write_backs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    output TEXT NOT NULL,
    cell TEXT NOT NULL,
    "order" TEXT NOT NULL,
    subject TEXT NOT NULL,          -- the release, job, order or dates that it speaks of
    type TEXT NOT NULL,
    key TEXT NOT NULL,              -- the idempotency key
    fact TEXT NOT NULL,             -- as JSON
    queued REAL NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    not_before REAL NOT NULL DEFAULT 0,
    refusal TEXT                    -- why it is set aside
);
CREATE INDEX write_backs_in_turn ON write_backs (output, attempts, id) WHERE refusal IS NULL;
CREATE INDEX write_backs_by_order ON write_backs (cell, "order", id);
CREATE TABLE written_dates (
    output TEXT NOT NULL,
    cell TEXT NOT NULL,
    "order" TEXT NOT NULL,
    planned_start REAL NOT NULL,
    planned_end REAL NOT NULL,
    written TEXT NOT NULL,          -- a digest of the fields
    form TEXT NOT NULL,             -- a digest of the output's settings
    PRIMARY KEY (output, cell, "order")
) WITHOUT ROWID;
CREATE TABLE echoes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    cell TEXT NOT NULL,
    "order" TEXT NOT NULL,
    field TEXT NOT NULL,            -- of the order, as a source reads it
    written TEXT NOT NULL,          -- a day, or a time with its offset
    seen INTEGER NOT NULL DEFAULT 0,
    UNIQUE (cell, "order", field, written)
)
"""


@migrations()
def m011_write_back(db: Database) -> None:
    for statement in _WRITE_BACK.split(";\n"):
        db.execute(statement)


KNOWN = {
    "m001_journal",
    "m002_heard",
    "m003_refusals",
    "m004_subscriptions",
    "m005_bookings",
    "m006_later_digest",
    "m007_sources",
    "m008_records",
    "m009_notices",
    "m010_source_stock",
    "m011_write_back",
}
