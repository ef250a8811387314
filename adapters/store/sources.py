"""Which export each order came from, and what that last said of it.

The table follows from the marks on accepted events, so a replay builds it again. Archiving leaves it where it is.
"""

import sqlite3
from collections.abc import Collection

from pydantic import ValidationError

from adapters.store.database import Store
from schemas.decoding import decode_json, encode_json
from schemas.imports import MARK, Fields, Mark

BEARS_ON_SOURCES = frozenset({"order.arrived", "order.changed", "order.cancelled", "order.resumed"})

_THE_ORDER = 'cell = ? AND "order" = ?'
_MARKED_OR_RESUMED = (
    "SELECT seq, type, payload, json_extract(event, '$.order') AS name FROM journal"
    " WHERE cell = ? AND seq <= ? AND status = 'accepted' AND (type = 'order.resumed' OR instr(payload, ?))"
)


def mark_in(payload: object) -> Mark | None:
    """Anything else under that name is a field of the sender's own."""
    if not isinstance(payload, dict) or MARK not in payload:
        return None
    try:
        return Mark.model_validate(payload[MARK])
    except ValidationError:
        return None


def note_sources(store: Store, cell: str, *, after: int, up_to: int) -> None:
    """Call it in the transaction that commits these journal entries, once the refused ones are marked."""
    arrivals: list[tuple[str, str, str, str]] = []

    def write_arrivals() -> None:
        store.write_rows('INSERT OR REPLACE INTO sources (cell, "order", source, listed)', arrivals)
        arrivals.clear()

    for row in store.paged(_MARKED_OR_RESUMED, "seq", after, [cell, up_to, f'"{MARK}"']):
        payload = _fields_in(row["payload"])
        mark = mark_in(payload)
        if mark and row["type"] == "order.arrived":
            del payload[MARK]
            # Who confirmed an upload is no part of what the export lists.
            payload.pop("source", None)
            arrivals.append((cell, row["name"], mark.source, encode_json(payload)))
        elif mark and row["type"] == "order.changed" and mark.adopts:
            arrivals.append((cell, row["name"], mark.source, encode_json(mark.listed)))
        else:
            write_arrivals()
            _note(store, cell, row["name"], row["type"], mark)
    write_arrivals()


def sources_of(store: Store, cell: str, names: Collection[str]) -> dict[str, sqlite3.Row]:
    if "sources" not in {name for (name,) in store.rows("SELECT name FROM sqlite_master")}:
        # A database of an earlier release, opened for reading.
        return {}
    sql = 'SELECT sources.* FROM json_each(?) CROSS JOIN sources ON cell = ? AND "order" = value'
    return {row["order"]: row for row in store.rows(sql, encode_json(list(names)), cell)}


def may_arrive_again(store: Store, cell: str, name: str, payload: object) -> bool:
    """An order id is used once, unless its source cancelled it before any of it was released."""
    mark = mark_in(payload)
    sql = f"SELECT 1 FROM sources WHERE {_THE_ORDER} AND dropped AND NOT begun"
    return bool(mark and mark.again and store.row(sql, cell, name))


def _note(store: Store, cell: str, name: str, event_type: str, mark: Mark | None) -> None:
    def update(assignments: str, *values: object) -> None:
        store.write(f"UPDATE sources SET {assignments} WHERE {_THE_ORDER}", *values, cell, name)

    if event_type == "order.resumed":
        # Once resumed by hand, it may be made without its source's knowledge.
        update("dropped = FALSE" if mark else "begun = TRUE")
    elif mark and event_type == "order.cancelled":
        update("dropped = TRUE, begun = ?", mark.begun)
    elif mark and event_type == "order.changed":
        for row in store.rows(f"SELECT listed FROM sources WHERE {_THE_ORDER}", cell, name):
            listed = decode_json(row["listed"]) | mark.listed
            update("listed = ?", encode_json({field: value for field, value in listed.items() if value is not None}))


def _fields_in(payload: str | bytes) -> Fields:
    try:
        fields = decode_json(payload) if isinstance(payload, str) else None
    except ValueError:
        return {}
    return fields if isinstance(fields, dict) else {}
