"""What became of each order, job and machine, as the board's order page and reports read it.

Times are seconds since 1970 and durations are seconds. Each span of time includes its start and not its end. The rows
are worked out from the journal, and they stay in the main file when it is archived.
"""

import json
import sqlite3
from dataclasses import dataclass, fields
from typing import Literal

from pydantic import JsonValue

from adapters.store.database import Store

OrderState = Literal["open", "finished", "cancelled"]
# An offer that was withdrawn before anybody began it leaves no record.
JobState = Literal["released", "started", "paused", "finished"]


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderRecord:
    cell: str
    order: str
    # The journal entry of its arrival, which tells it from other orders that have had the same id.
    arrival_seq: int
    arrived: float
    due: float | None = None
    # The date that a quote promised for it.
    promise: float | None = None
    state: OrderState = "open"
    closed_at: float | None = None
    quantity: int = 1
    # Pieces that are complete, and pieces that were scrapped at any step.
    good: int = 0
    scrap: int = 0
    weight: float = 1.0
    info: dict[str, JsonValue] | None = None
    # The fields of its `order.arrived`, with later changes. As in the journal, durations are in time units.
    sent: dict[str, JsonValue]


@dataclass(frozen=True, slots=True, kw_only=True)
class JobRecord:
    cell: str
    # The id of its release.
    job: str
    order: str
    # The `arrival_seq` of its order.
    arrival_seq: int
    # Steps count from 1.
    step: int | None = None
    name: str | None = None
    lot: int | None = None
    machine: str
    worker: str | None = None
    state: JobState = "released"
    quantity: int = 1
    good: int = 0
    scrap: int = 0
    released: float
    planned_start: float
    planned_end: float
    # None also if only its end was reported.
    started: float | None = None
    ended: float | None = None
    # The stated time of all its pieces, with the setup.
    estimate: float
    # From its start until it left the machine, less breakdowns and the time outside shifts.
    worked: float | None = None
    # It was started as released, or in shadow mode as advised. None until it starts.
    followed: bool | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Outage:
    cell: str
    machine: str
    started: float
    # None while the machine is down.
    ended: float | None = None
    reason: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Happening:
    at: float
    # An event's type, or "release", "withdrawn", "promise" or "finished".
    type: str
    # Who acted, if the event says so.
    source: str | None
    words: str


def _select(shape: type[OrderRecord | JobRecord | Outage], table: str) -> str:
    columns = ", ".join(f'"{field.name}"' for field in fields(shape))
    return f"SELECT {columns} FROM {table}"


SELECT_ORDERS = _select(OrderRecord, "order_records")
SELECT_JOBS = _select(JobRecord, "job_records")
SELECT_OUTAGES = _select(Outage, "outages")


def order_in(row: sqlite3.Row) -> OrderRecord:
    """Reads a row of `SELECT_ORDERS`."""
    info = None if row["info"] is None else json.loads(row["info"])
    return OrderRecord(**{**row, "info": info, "sent": json.loads(row["sent"])})


def job_in(row: sqlite3.Row) -> JobRecord:
    """Reads a row of `SELECT_JOBS`."""
    return JobRecord(**{**row, "followed": None if row["followed"] is None else bool(row["followed"])})


def order_record(store: Store, cell: str, order: str) -> OrderRecord | None:
    """The latest order with this id."""
    row = store.row(f'{SELECT_ORDERS} WHERE cell = ? AND "order" = ? ORDER BY arrival_seq DESC LIMIT 1', cell, order)
    return order_in(row) if row else None


def jobs_of(store: Store, cell: str, order: str) -> list[JobRecord]:
    """The jobs of the latest order with this id, oldest first."""
    latest = 'SELECT max(arrival_seq) FROM order_records WHERE cell = ?1 AND "order" = ?2'
    sql = f"{SELECT_JOBS} WHERE cell = ?1 AND arrival_seq = ({latest}) ORDER BY released, id"
    return [job_in(row) for row in store.rows(sql, cell, order)]


def history_of(store: Store, cell: str, order: str) -> list[Happening]:
    """What has happened to the latest order with this id, oldest first."""
    latest = 'SELECT max(arrival_seq) FROM order_records WHERE cell = ?1 AND "order" = ?2'
    sql = f"SELECT at, type, source, words FROM happenings WHERE cell = ?1 AND arrival_seq = ({latest}) ORDER BY id"
    return [Happening(**row) for row in store.rows(sql, cell, order)]


def orders_closed_between(store: Store, cell: str, start: float, end: float) -> list[OrderRecord]:
    """Finished and cancelled orders, as they were closed."""
    sql = f"{SELECT_ORDERS} WHERE cell = ? AND closed_at >= ? AND closed_at < ? ORDER BY closed_at, arrival_seq"
    return [order_in(row) for row in store.rows(sql, cell, start, end)]


def orders_open_between(store: Store, cell: str, start: float, end: float) -> list[OrderRecord]:
    """The orders that were open at some time in the span, as they arrived."""
    sql = (
        f"{SELECT_ORDERS} WHERE cell = ?1 AND closed_at >= ?2 AND arrived < ?3 UNION ALL"
        f" {SELECT_ORDERS} WHERE cell = ?1 AND closed_at IS NULL AND arrived < ?3 ORDER BY arrived, arrival_seq"
    )
    return [order_in(row) for row in store.rows(sql, cell, start, end)]


def jobs_between(store: Store, cell: str, start: float, end: float) -> list[JobRecord]:
    """The jobs that ran at some time in the span, as they started. One with no known start counts at its end."""
    sql = (
        f"{SELECT_JOBS} WHERE cell = ?1 AND ended >= ?2 AND coalesce(started, ended) < ?3 UNION ALL"
        f" {SELECT_JOBS} WHERE cell = ?1 AND ended IS NULL AND started < ?3 ORDER BY started, job"
    )
    return [job_in(row) for row in store.rows(sql, cell, start, end)]


def outages_between(store: Store, cell: str, start: float, end: float) -> list[Outage]:
    """The outages that lasted into the span, as they began."""
    sql = f"{SELECT_OUTAGES} WHERE cell = ?1 AND (ended >= ?2 OR ended IS NULL) AND started < ?3 ORDER BY started, id"
    return [Outage(**row) for row in store.rows(sql, cell, start, end)]
