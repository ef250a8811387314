"""The journal as a replay log.

Each line also says which decisions followed it, and with what effort. Replayed under the same settings, the log
therefore gives the decisions of the live run, even where a deadline cut a search short. Notices between cells are
lines too, because it matters when each arrived.
"""

import json
from collections.abc import Iterator
from hashlib import sha256
from typing import Any

from adapters.files.logs import log_line
from adapters.store.database import Store


def settings_digest(configured_json: str) -> str:
    return sha256(configured_json.encode()).hexdigest()[:12]


def export_lines(store: Store) -> Iterator[str]:
    settings: dict[str, str] = {}
    for row in store.paged("SELECT * FROM journal WHERE TRUE", "seq", 0):
        if row["type"] == "configured" and row["origin"] == "daemon":
            # Where the start of the history is archived, a replay cannot repeat the decisions.
            if store.row("SELECT 1 FROM baselines WHERE cell = ?", row["cell"]) is None:
                settings[row["cell"]] = settings_digest(row["event"])
        elif row["origin"] != "daemon":
            marks = _marks(store, row["cell"], row["seq"])
            yield log_line(
                row["topic"], row["payload"], row["received"], settings=settings.get(row["cell"]), decisions=marks
            )


def _marks(store: Store, cell: str, seq: int) -> list[dict[str, Any]]:
    """The decisions between this event and the cell's next."""
    sql = "SELECT seq FROM journal WHERE cell = ? AND seq > ? AND origin != 'daemon' ORDER BY seq LIMIT 1"
    following = store.row(sql, cell, seq)
    rows = store.rows(
        "SELECT at, seed, rounds, fallback, type = 'tick' AND json_extract(event, '$.impatient') AS impatient,"
        " json_extract(record, '$.brief') AS brief"
        " FROM decisions d JOIN journal ON seq = after_seq"
        " WHERE d.cell = ? AND after_seq >= ? AND after_seq < ? ORDER BY number",
        cell,
        seq,
        following["seq"] if following else 1 << 62,
    )
    flags = ("impatient", "brief")
    return [{**row, "rounds": json.loads(row["rounds"]), **{flag: bool(row[flag]) for flag in flags}} for row in rows]
