"""A date that we wrote into a column which a source reads is no change when it comes back."""

import sqlite3
from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime

from adapters.journal.sync.order_difference import Export
from adapters.store.database import Store
from schemas.imports import Fields, KnownOrder, Reply
from schemas.plant import PlantSettings
from schemas.times import to_instant

# Many systems keep no seconds.
_SAME_TIME_SECONDS = 60


def without_echoes(store: Store, settings: PlantSettings, export: Export, standing: Reply) -> Export:
    """Where the export has a date of ours, it is taken to say what it said before.

    Once the source has moved on from a date of ours, that is forgotten, so that a person can choose it again.
    The cell that wrote a date need not be the one that reads it, since an order keeps its id on a product's way.
    """
    written: dict[str, dict[str, list[sqlite3.Row]]] = defaultdict(lambda: defaultdict(list))
    for row in store.rows("SELECT * FROM echoes ORDER BY id"):
        written[row["order"]][row["field"]].append(row)
    orders = []
    seen: list[int] = []
    passed: list[int] = []
    for order in export.orders:
        known = standing.orders.get(order["order"])
        if known is None:
            orders.append(order)
            continue
        for field, rows in written[order["order"]].items():
            echo = next((row for row in reversed(rows) if _is_echo(_read(order, field), row, settings)), None)
            if echo:
                order = _with(order, field, _read(_said_before(known), field))
            if known.source == export.source:
                seen += [echo["id"]] if echo and not echo["seen"] else []
                passed += [row["id"] for row in rows if _is_passed(row, echo)]
        orders.append(order)
    if seen or passed:
        with store.transaction():
            for row_id in seen:
                store.write("UPDATE echoes SET seen = TRUE WHERE id = ?", row_id)
            for row_id in passed:
                store.write("DELETE FROM echoes WHERE id = ?", row_id)
    return replace(export, orders=orders)


def forget_echoes_of_finished_orders(store: Store, cell: str) -> None:
    """Those of an order that closed in the last 90 days stay, since it may be resumed or reopened."""
    sql = (
        'DELETE FROM echoes WHERE cell = ?1 AND NOT EXISTS (SELECT 1 FROM order_records WHERE cell = ?1 AND "order" ='
        " echoes.\"order\" AND (closed_at IS NULL OR closed_at > strftime('%s', 'now', '-90 days') + 0))"
    )
    with store.transaction():
        store.write(sql, cell)


def _is_passed(row: sqlite3.Row, echo: sqlite3.Row | None) -> bool:
    return row is not echo and bool(row["seen"] or (echo and row["id"] < echo["id"]))


def _said_before(known: KnownOrder) -> Fields:
    return known.listed if known.source else known.values


def _is_echo(value: object, row: sqlite3.Row, settings: PlantSettings) -> bool:
    due_time = settings.context["due_time"]
    try:
        read = to_instant(value, settings.zone, due_time)
    except ValueError:
        return False
    written = row["written"]
    if "T" not in written:
        day = date.fromisoformat(written)
        return read in (to_instant(day, settings.zone), to_instant(day, settings.zone, due_time))
    # A time that is written with no zone may be read in the plant's.
    moment = datetime.fromisoformat(written)
    readings = (moment, moment.replace(tzinfo=settings.zone))
    return any(abs(read - each.timestamp()) < _SAME_TIME_SECONDS for each in readings)


def _read(order: Fields, field: str) -> object:
    if field.startswith("info."):
        return (order.get("info") or {}).get(field.removeprefix("info."))
    return order.get(field)


def _with(order: Fields, field: str, value: object) -> Fields:
    if field.startswith("info."):
        return {**order, "info": _set(order["info"], field.removeprefix("info."), value)}
    return _set(order, field, value)


def _set(fields: Fields, name: str, value: object) -> Fields:
    return {key: each for key, each in fields.items() if key != name} if value is None else {**fields, name: value}
