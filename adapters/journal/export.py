"""The journal as a replay log.

Each line also says which decisions followed it, and with what effort. Replayed under the same settings, the log
therefore gives the decisions of the live run, even where a deadline cut a search short. Notices between cells are
lines too, because it matters when each arrived.
"""

import json
from bisect import bisect_right
from collections.abc import Iterator
from hashlib import sha256
from typing import Any, NamedTuple

from adapters.files.logs import log_line
from adapters.store.database import Store


class _Absence(NamedTuple):
    """From this entry on, the daemons of these cells were away."""

    seq: int
    cells: list[str]


def settings_digest(configured_json: str) -> str:
    return sha256(configured_json.encode()).hexdigest()[:12]


def export_lines(store: Store) -> Iterator[str]:
    settings: dict[str, str] = {}
    absences = _absences(store)
    for row in store.paged("SELECT * FROM journal WHERE TRUE", "seq", 0):
        if row["type"] == "configured" and row["origin"] == "daemon":
            # Where the start of the history is archived, a replay cannot repeat the decisions.
            if store.row("SELECT 1 FROM baselines WHERE cell = ?", row["cell"]) is None:
                settings[row["cell"]] = settings_digest(row["event"])
        elif row["origin"] != "daemon":
            marks = _marks(store, row["cell"], row["seq"], absences.get(row["cell"], []))
            yield log_line(
                row["topic"], row["payload"], row["received"], settings=settings.get(row["cell"]), decisions=marks
            )


def _absences(store: Store) -> dict[str, list[_Absence]]:
    sql = (
        "SELECT cell, seq, json_extract(event, '$.away') AS away FROM journal"
        " WHERE origin = 'daemon' AND type = 'tick' AND away IS NOT NULL ORDER BY seq"
    )
    absences: dict[str, list[_Absence]] = {}
    for cell, seq, away in store.rows(sql):
        absences.setdefault(cell, []).append(_Absence(seq, json.loads(away)))
    return absences


def _marks(store: Store, cell: str, seq: int, absences: list[_Absence]) -> list[dict[str, Any]]:
    """The decisions between this event and the cell's next."""
    sql = "SELECT seq FROM journal WHERE cell = ? AND seq > ? AND origin != 'daemon' ORDER BY seq LIMIT 1"
    following = store.row(sql, cell, seq)
    rows = store.rows(
        "SELECT after_seq, at, seed, rounds, fallback,"
        " type = 'tick' AND json_extract(event, '$.impatient') AS impatient,"
        " json_extract(record, '$.brief') AS brief"
        " FROM decisions d JOIN journal ON seq = after_seq"
        " WHERE d.cell = ? AND after_seq >= ? AND after_seq < ? ORDER BY number",
        cell,
        seq,
        following["seq"] if following else 1 << 62,
    )
    marks = []
    for row in rows:
        mark = {
            **row,
            "rounds": json.loads(row["rounds"]),
            **{flag: bool(row[flag]) for flag in ("impatient", "brief")},
        }
        earlier = bisect_right(absences, mark.pop("after_seq"), key=lambda absence: absence.seq)
        if earlier and absences[earlier - 1].cells:
            mark["away"] = absences[earlier - 1].cells
        marks.append(mark)
    return marks
