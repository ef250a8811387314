"""Plans and decisions as the rows of a table, for `export --csv`."""

import json
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from adapters.journal.copies.timetables import read_timetable
from adapters.store.bookings import bookings_of
from adapters.store.database import Store
from schemas.views import CellTimetable

PLAN_COLUMNS = (
    "cell",
    "order",
    "machine",
    "start",
    "end",
    "release",
    "part",
    "quantity",
    "lot",
    "step",
    "task",
    "worker",
    "name",
    "kind",
    "due",
    "planned_end",
    "blocked",
    "late_chance",
)
DECISION_COLUMNS = (
    "cell",
    "decision",
    "at",
    "method",
    "objective",
    "release",
    "order",
    "machine",
    "planned_start",
    "planned_end",
    "reason",
    "runner_up",
    "runner_up_cost",
    "afterwards",
    "lot",
    "step",
    "name",
    "worker",
)
_ORDER_FIELDS = {"order", "due", "planned_end", "blocked", "late_chance", "steps"}


def plan_rows(store: Store) -> Iterator[dict[str, Any]]:
    """Each cell's latest plan, in full."""
    for (payload,) in store.rows("SELECT payload FROM outbox WHERE retained ORDER BY topic"):
        plan = json.loads(payload)
        timetable = read_timetable(store, plan["cell"])
        steps = _step_rows(timetable) if timetable else []
        places = [{**each, "machine": f"{each['station']}{each['side']}"} for each in plan.get("assignments", [])]
        yield from ({"cell": plan["cell"], **row} for row in (*steps, *places))


def _step_rows(timetable: CellTimetable) -> list[dict[str, Any]]:
    """The steps in order of start, and then a row for each order that has none."""
    timed = []
    untimed = []
    for order in timetable.orders:
        fields = order.model_dump(mode="json", exclude_none=True, include=_ORDER_FIELDS)
        rows = fields.pop("steps")
        timed += [(step.start, fields | row) for step, row in zip(order.steps, rows, strict=True)]
        if not order.steps:
            untimed.append(fields)
    return [*(row for _, row in sorted(timed, key=itemgetter(0))), *untimed]


def decision_rows(store: Store) -> Iterator[dict[str, Any]]:
    """One row for each release."""
    sql = (
        "SELECT * FROM (SELECT r.rowid AS place, r.*, method, objective, json_extract(record, '$.runners_up') AS rivals"
        ", (SELECT w.reason FROM withdrawals w WHERE w.release = r.release) AS withdrawn"
        " FROM releases r JOIN decisions d ON d.cell = r.cell AND d.number = r.decision) WHERE TRUE"
    )
    for row in store.paged(sql, "place", 0):
        rival = json.loads(row["rivals"]).get(row["release"], {})
        withdrawn = [f"withdrawn, because {row['withdrawn']}"] if row["withdrawn"] else []
        booked = [booking.reason for booking in bookings_of(store, row["release"])]
        yield {
            **json.loads(row["payload"]),
            **row,
            "runner_up": rival.get("order"),
            "runner_up_cost": rival.get("extra_cost"),
            "afterwards": "; ".join(withdrawn + booked),
        }
