"""Which orders' planned dates have moved far enough from those that an output was last given."""

import hashlib
import sqlite3
from dataclasses import dataclass
from datetime import tzinfo
from itertools import islice

from adapters.journal.copies.standing_copy import shared_timetable
from adapters.store.database import Store
from adapters.store.write_back_facts import FIRST_START, time_text
from adapters.store.write_back_queue import Fact, enqueue
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.orders import Order
from schemas.decoding import encode_json
from schemas.outputs import Output
from schemas.plant import Plant
from schemas.times import to_text
from schemas.views import CellTimetable, TimedOrder

# A release may be waiting for the database.
_ORDERS_IN_A_COMMIT = 20
_OPEN = "SELECT \"order\" FROM order_records WHERE cell = ?1 AND closed_at IS NULL AND state = 'open'"
_STARTS = f'SELECT "order", {FIRST_START} FROM order_records AS orders WHERE cell = ? AND closed_at IS NULL'
_ARE_OPEN = (
    "SELECT value FROM json_each(?2) CROSS JOIN order_records ON cell = ?1 AND \"order\" = value WHERE state = 'open'"
)


@dataclass(frozen=True)
class Move:
    fact: Fact
    start: float
    end: float
    # A digest of the fields as the output would write them.
    written: str


def moves_in(cell: DispatchingCell[Order], store: Store, zone: tzinfo, outputs: list[Output]) -> list[list[Move]]:
    """For each output. It only reads, so it can be a question to a standing copy."""
    timetable = shared_timetable(cell)
    starts = dict(map(tuple, store.rows(_STARTS, cell.name)))
    return [_moves(store, zone, output, timetable, starts) for output in outputs]


def _moves(
    store: Store, zone: tzinfo, output: Output, timetable: CellTimetable, starts: dict[str, float | None]
) -> list[Move]:
    sql = "SELECT * FROM written_dates WHERE output = ? AND cell = ? AND form = ?"
    last = {row["order"]: row for row in store.rows(sql, output.name, output.cell, _form_of(output))}
    amount = output.moved_by_seconds
    moves = []
    for order in timetable.orders:
        end = order.planned_end
        if end is None or order.cancelled:
            continue
        start = starts.get(order.order) or min((step.start for step in order.steps), default=end)
        before = last.get(order.order)
        if before and not _has_moved(before, start, end, amount):
            continue
        fact = planned_fact(timetable, order, start)
        written = _digest(output.fill(fact, zone))
        if not (before and before["written"] == written) and _may_want(output, fact):
            moves.append(Move(fact, start, end, written))
    return moves


def _has_moved(before: sqlite3.Row, start: float, end: float, amount: float) -> bool:
    return bool(max(abs(start - before["planned_start"]), abs(end - before["planned_end"])) > amount)


def _may_want(output: Output, fact: Fact) -> bool:
    try:
        return output.wants(fact)
    except ValueError:
        # The queue sets it aside, with the cause.
        return True


def planned_fact(timetable: CellTimetable, order: TimedOrder, start: float) -> Fact:
    steps = [
        {"step": s.step, "name": s.name, "machine": s.machine, "start": to_text(s.start), "end": to_text(s.end)}
        for s in order.steps
        if s.kind != "wait"
    ]
    return {
        "type": "order.planned",
        "cell": timetable.cell,
        "order": order.order,
        "info": order.info,
        "at": to_text(timetable.at),
        "planned_start": to_text(start),
        "planned_end": time_text(order.planned_end),
        "due": time_text(order.due),
        "quantity": order.quantity,
        "steps": steps,
    }


def enqueue_moves(store: Store, plant: Plant, output: Output, moves: list[Move], now: float) -> None:
    form = _form_of(output)
    rest = iter(moves)
    while batch := list(islice(rest, _ORDERS_IN_A_COMMIT)):
        with store.transaction():
            # A planned date must not follow a finish that has come meanwhile.
            names = encode_json([move.fact["order"] for move in batch])
            still_open = {name for (name,) in store.rows(_ARE_OPEN, output.cell, names)}
            for move in batch:
                order = move.fact["order"]
                if order in still_open and enqueue(store, plant, output, "dates", move.fact, now):
                    row = (output.name, output.cell, order, move.start, move.end, move.written, form)
                    store.write_rows("INSERT OR REPLACE INTO written_dates", [row])


def forget_closed_orders(store: Store, cell: str) -> None:
    """Their planned dates are of no more use, whether or not they were sent."""
    closed = f'cell = ?1 AND "order" NOT IN ({_OPEN})'
    with store.transaction():
        store.write(f"DELETE FROM write_backs WHERE type = 'order.planned' AND {closed}", cell)
        store.write(f"DELETE FROM written_dates WHERE {closed}", cell)


def _form_of(output: Output) -> str:
    """When this changes, every date is written again."""
    target = {"url", "method", "body", "statement"}
    request = [each.model_dump(include=target) for each in (output.http, output.sql) if each]
    return _digest([output.get, output.set, output.formats, output.timezone, output.returns_as, request])


def _digest(value: object) -> str:
    return hashlib.blake2b(repr(value).encode(errors="replace"), digest_size=8).hexdigest()
