"""Plans and decisions as the rows of a table, for `export --csv`."""

import json
from collections.abc import Iterator
from typing import Any

from adapters.store.bookings import bookings_of
from adapters.store.database import Store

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


def plan_rows(store: Store) -> Iterator[dict[str, Any]]:
    """Each cell's latest plan. Orders beyond its timed jobs follow in sequence, without times."""
    for (payload,) in store.rows("SELECT payload FROM outbox WHERE retained ORDER BY topic"):
        plan = json.loads(payload)
        timed = {job["order"] for job in plan["jobs"]}
        rest = [{"order": order} for order in plan["sequence"] if order not in timed]
        places = [{**each, "machine": f"{each['station']}{each['side']}"} for each in plan.get("assignments", [])]
        yield from ({"cell": plan["cell"], **row} for row in (*plan["jobs"], *rest, *places))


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
