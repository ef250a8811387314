"""The facts that a cell's commit gives to the outputs: releases, and the finishes that its records gain or lose."""

import json
import sqlite3
from collections.abc import Collection, Iterator
from typing import NamedTuple

from adapters.store.database import Store
from adapters.store.write_back_queue import Fact, enqueue, queued_outputs
from schemas.decoding import encode_json
from schemas.messages import Release, Withdrawn
from schemas.plant import Plant
from schemas.times import to_text

# SQLite takes `info` from the row that has the maximum.
_INFOS = (
    'SELECT "order", info, max(arrival_seq) FROM json_each(?2)'
    ' CROSS JOIN order_records ON cell = ?1 AND "order" = value GROUP BY "order"'
)
_ENDED_JOBS = (
    "SELECT job_records.* FROM json_each(?2) CROSS JOIN job_records INDEXED BY job_records_by_job"
    " ON cell = ?1 AND job = value WHERE ended IS NOT NULL ORDER BY ended"
)
FIRST_START = (
    "(SELECT min(started) FROM job_records INDEXED BY job_records_by_order"
    " WHERE cell = orders.cell AND arrival_seq = orders.arrival_seq)"
)
_FINISHED_ORDERS = (
    f"SELECT orders.*, {FIRST_START} AS started FROM json_each(?2) CROSS JOIN order_records AS orders"
    " ON cell = ?1 AND \"order\" = value WHERE state = 'finished'"
)
_OUTCOME = ("good", "scrap", "started", "ended")

# By subject.
Finishes = dict[str, Fact]


class Touched(NamedTuple):
    """The jobs and orders whose records a commit writes."""

    jobs: Collection[str]
    orders: Collection[str]


def time_text(instant: float | None) -> str | None:
    return None if instant is None else to_text(instant)


def _job_finished(row: sqlite3.Row) -> Fact:
    columns = ("cell", "order", "machine", "worker", "step", "name", "lot", "quantity", "good", "scrap")
    return {
        "type": "job.finished",
        "release": row["job"],
        **{column: row[column] for column in columns},
        "started": time_text(row["started"]),
        "ended": time_text(row["ended"]),
        "at": time_text(row["ended"]),
        "worked_s": row["worked"],
        "paused": row["state"] == "paused",
    }


def _order_finished(row: sqlite3.Row) -> Fact:
    return {
        "type": "order.finished",
        **{column: row[column] for column in ("cell", "order", "quantity", "good", "scrap")},
        "due": time_text(row["due"]),
        "started": time_text(row["started"]),
        "ended": time_text(row["closed_at"]),
        "at": time_text(row["closed_at"]),
    }


def reopened(finish: Fact, at: str) -> Fact:
    kind = finish["type"].replace("finished", "reopened")
    undone = {name: finish[name] for name in ("good", "scrap", "ended", "worked_s") if name in finish}
    return finish | dict.fromkeys(undone) | {"type": kind, "at": at, "good": 0, "scrap": 0, "undone": undone}


def _differs(finish: Fact, other: Fact | None) -> bool:
    return other is None or any(finish[name] != other[name] for name in _OUTCOME)


class CommitFacts:
    """Make it before the commit writes the records, and call `enqueue` after. Both are inside its transaction."""

    def __init__(self, store: Store, plant: Plant, cell: str, touched: Touched) -> None:
        self._store = store
        self._plant = plant
        self._cell = cell
        self._touched = touched
        self._outputs = [output for output in queued_outputs(plant).values() if output.cell == cell]
        self._before = self._finishes()

    def enqueue(self, releases: list[Release], withdrawals: list[Withdrawn], *, at: float, now: float) -> None:
        """`at` is the cell's time."""
        new = {release.release for release in releases}
        facts = [
            *self._changes(to_text(at)),
            *(_told(each) for each in withdrawals if each.release not in new),
            *map(_told, releases),
            *(_told(each) for each in withdrawals if each.release in new),
        ]
        wanted = [(output, *each) for each in facts for output in self._outputs if each[1]["type"] in output.on]
        infos = self._infos({fact["order"] for _, _, fact in wanted})
        for output, subject, fact in wanted:
            enqueue(self._store, self._plant, output, subject, {"info": infos.get(fact["order"]), **fact}, now)

    def _finishes(self) -> Finishes:
        if not any(kind.endswith(("finished", "reopened")) for output in self._outputs for kind in output.on):
            return {}
        jobs = self._rows(_ENDED_JOBS, self._touched.jobs)
        orders = self._rows(_FINISHED_ORDERS, self._touched.orders)
        return {
            **{f"job {row['id']}": _job_finished(row) for row in jobs},
            **{f"order {row['arrival_seq']}": _order_finished(row) for row in orders},
        }

    def _changes(self, at: str) -> Iterator[tuple[str, Fact]]:
        """A corrected finish is undone and then told anew. An order opens before its jobs, and ends after them."""
        after = self._finishes()
        for subject, finish in reversed(self._before.items()):
            if _differs(finish, after.get(subject)):
                yield subject, reopened(finish, at)
        for subject, finish in after.items():
            if _differs(finish, self._before.get(subject)):
                yield subject, finish

    def _infos(self, orders: Collection[str]) -> dict[str, object]:
        return {row["order"]: json.loads(row["info"]) for row in self._rows(_INFOS, orders) if row["info"]}

    def _rows(self, sql: str, names: Collection[str]) -> list[sqlite3.Row]:
        return self._store.rows(sql, self._cell, encode_json(list(names))) if names else []


def _told(message: Release | Withdrawn) -> tuple[str, Fact]:
    return f"release {message.release}", {**message.model_dump(mode="json", exclude_none=True), "type": message.channel}
