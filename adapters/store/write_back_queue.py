"""The outbox of the outputs to HTTP and SQL. Whatever writes here is called inside a transaction.

A row holds the fact, and not the request. So it has no address or secret, and a corrected output applies to it.
"""

import json
import sqlite3
import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import jmespath

from adapters.store.database import Store
from schemas.decoding import encode_json
from schemas.outputs import Output
from schemas.plant import Plant
from schemas.times import to_datetime, to_instant, to_text
from schemas.write_back import gives_only_the_day

Fact = dict[str, Any]

_THE_ORDER = 'cell = ? AND "order" = ?'
# Those that have failed least go first, so that one which always fails holds up only its own order.
_NEXT = """
SELECT * FROM write_backs AS this INDEXED BY write_backs_in_turn
WHERE output = ?1 AND refusal IS NULL AND (not_before <= ?2 OR not_before > ?3) AND NOT EXISTS (
    SELECT 1 FROM write_backs INDEXED BY write_backs_by_order
    WHERE cell = this.cell AND "order" = this."order" AND id < this.id AND refusal IS NULL
    AND output IN (SELECT value FROM json_each(?4))
) ORDER BY attempts, id LIMIT 1
"""
_LONGEST_WAIT_SECONDS = 120.0


@dataclass(frozen=True)
class Backlog:
    waiting: int = 0
    set_aside: int = 0
    # When the oldest of those that wait was queued.
    since: float | None = None
    last_refusal: str | None = None


def queued_outputs(plant: Plant) -> dict[str, Output]:
    """By name, those of the cells that this daemon runs."""
    return {each.name: each for each in plant.outputs if each.name and each.is_queued and each.cell in plant.cells}


def enqueue(store: Store, plant: Plant, output: Output, subject: str, fact: Fact, now: float) -> bool:
    """Whether the output wants it. A later fact of the same `subject` and order outdates an earlier one."""
    fact = {**fact, "key": str(uuid.uuid4())}
    refusal = None
    try:
        if not output.wants(fact):
            return False
    except ValueError as error:
        refusal = str(error)
    place = {"output": output.name, "cell": fact["cell"], "order": fact["order"], "subject": subject}
    if fact["type"] == "order.planned":
        sql = f"DELETE FROM write_backs WHERE output = ? AND {_THE_ORDER} AND subject = ?"
        store.write(sql, *place.values())
    message = {"type": fact["type"], "key": fact["key"], "fact": encode_json(fact), "queued": now, "refusal": refusal}
    store.insert("write_backs", place | message)
    note_echoes(store, plant, output, fact)
    return True


def note_echoes(store: Store, plant: Plant, output: Output, fact: Mapping[str, Any]) -> None:
    """Keeps the dates that a source will read again. One that is written twice counts as the later."""
    for field, ours in output.returns_as.items():
        try:
            moment = to_datetime(to_instant(jmespath.search(output.get[ours], fact)), output.zone(plant.plant.zone))
        except Exception:
            # It is null, or no time. If that is a fault, the sender reports it.
            continue
        written = moment.date() if gives_only_the_day(output.formats.get(ours, "iso")) else moment
        row = {"cell": fact["cell"], "order": fact["order"], "field": field, "written": written.isoformat()}
        store.insert("echoes", row, on_conflict="OR REPLACE")


def next_in_turn(store: Store, output: str, same_system: Collection[str], now: float) -> sqlite3.Row | None:
    """A message waits for the earlier ones about its order in all outputs of `same_system`."""
    # A wait that is longer than any which is ever set means that the clock was put back.
    return store.row(_NEXT, output, now, now + _LONGEST_WAIT_SECONDS, encode_json(list(same_system)))


def fact_in(row: sqlite3.Row) -> Fact:
    fact: Fact = json.loads(row["fact"])
    return fact


def mark_taken(store: Store, row: sqlite3.Row) -> list[sqlite3.Row]:
    """Returns the messages that were set aside and are now outdated. They go too, since a retry would undo this one."""
    store.write("DELETE FROM write_backs WHERE id = ?", row["id"])
    return store.rows(
        f"DELETE FROM write_backs INDEXED BY write_backs_by_order WHERE {_THE_ORDER} AND subject = ? AND id < ?"
        " AND refusal IS NOT NULL AND (output = ? OR type != ?) RETURNING output, type",
        *(row[column] for column in ("cell", "order", "subject", "id", "output", "type")),
    )


def postpone(store: Store, row: sqlite3.Row, until: float) -> None:
    store.write("UPDATE write_backs SET attempts = attempts + 1, not_before = ? WHERE id = ?", until, row["id"])


def set_aside(store: Store, row: sqlite3.Row, refusal: str) -> None:
    store.write("UPDATE write_backs SET attempts = attempts + 1, refusal = ? WHERE id = ?", refusal, row["id"])


def retry(store: Store, output_or_key: str) -> int:
    sql = (
        "UPDATE write_backs SET refusal = NULL, attempts = 0, not_before = 0"
        " WHERE ? IN (output, key) AND refusal IS NOT NULL RETURNING id"
    )
    return len(store.rows(sql, output_or_key))


def drop(store: Store, output_or_key: str, *, also_waiting: bool) -> int:
    sql = "DELETE FROM write_backs WHERE key = ?1 OR (output = ?1 AND (refusal IS NOT NULL OR ?2)) RETURNING id"
    return len(store.rows(sql, output_or_key, also_waiting))


def backlogs(store: Store) -> dict[str, Backlog]:
    sql = """
        SELECT output, count(*) - count(refusal), count(refusal), min(CASE WHEN refusal IS NULL THEN queued END),
            max(CASE WHEN refusal IS NOT NULL THEN id END)
        FROM write_backs GROUP BY output
    """
    found = {}
    for output, waiting, refused, since, last_refused in store.rows(sql):
        last = store.row("SELECT * FROM write_backs WHERE id = ?", last_refused)
        found[output] = Backlog(waiting, refused, since, f"{label_of(last)}: {last['refusal']}" if last else None)
    return found


def unsent(store: Store) -> list[dict[str, object]]:
    columns = ("key", "output", "type", "cell", "order", "attempts", "refusal")
    return [
        {**{column: row[column] for column in columns}, "queued": to_text(round(row["queued"])), "fact": fact_in(row)}
        for row in store.rows("SELECT * FROM write_backs ORDER BY id")
    ]


def label_of(row: sqlite3.Row) -> str:
    return f"{row['type']} of order {row['order']}"
