"""Writes facts into the records. Each call into SQLite costs a turn at the interpreter, so new rows go in batches."""

import json
from collections.abc import Collection, Sequence
from dataclasses import fields, replace
from operator import attrgetter
from typing import NamedTuple, assert_never

from adapters.store.database import Store
from adapters.store.records import facts
from schemas.decoding import encode_json
from schemas.imports import MARK

_LONGEST_NOTE = 500
_NOTE_PATHS = f"'$.source', '$.{MARK}.source', '$.reason'"
_ORDER_COLUMNS = [field.name for field in fields(facts.OrderStanding)]
_JOB_COLUMNS = [field.name for field in fields(facts.JobStanding)]
_order_values = attrgetter(*_ORDER_COLUMNS)
_job_values = attrgetter(*_JOB_COLUMNS)


def _listed(columns: Sequence[str]) -> str:
    return ", ".join(f'"{column}"' for column in columns)


_INSERT_ORDERS = f"INSERT INTO order_records (cell, arrival_seq, scrap, sent, {_listed(_ORDER_COLUMNS)})"
_INSERT_JOBS = f"INSERT OR REPLACE INTO job_records (id, cell, arrival_seq, worked, {_listed(_JOB_COLUMNS)})"
_INSERT_LINES = "INSERT INTO happenings (cell, arrival_seq, at, type, source, words)"
_THE_ORDER = 'cell = ? AND "order" = ? AND arrival_seq = ?'
_LATEST_JOB = "SELECT max(id) FROM job_records INDEXED BY job_records_by_job WHERE cell = ? AND job = ?"
_OPEN_OUTAGE = "cell = ? AND machine = ? AND ended IS NULL"


class _Notes(NamedTuple):
    """What a sender has said beside an event's own fields."""

    source: str | None = None
    reason: str | None = None


def write_facts(store: Store, cell: str, noted: Sequence[facts.Fact], journal: Store | None = None) -> None:
    """`journal` holds the entries that the facts came of, if they are not in `store`."""
    seqs = {fact.seq for fact in noted if isinstance(fact, facts.Line | facts.Breakdown) and fact.seq}
    writer = _Writer(store, cell, _notes_in(journal or store, seqs))
    for fact in noted:
        writer.write(fact)
    writer.finish()


class _Writer:
    def __init__(self, store: Store, cell: str, notes: dict[int, _Notes]) -> None:
        self._store = store
        self._cell = cell
        self._notes = notes
        self._arrival_seqs: dict[str, int | None] = {}
        self._new_orders: list[tuple[object, ...]] = []
        self._new_lines: list[tuple[object, ...]] = []

    def write(self, fact: facts.Fact) -> None:
        match fact:
            case facts.Arrival():
                self._add_order(fact)
            case facts.Line():
                self._add_line(fact)
            case facts.OrderStanding():
                self._order_stands(fact)
            case facts.Amendment():
                self._amend(fact)
            case facts.Promise():
                self._update_order(fact.order, "promise = ?", fact.at)
            case facts.Renumbering():
                self._renumber(fact)
            case facts.JobReport():
                self._job_stands(fact)
            case facts.Withdrawal():
                self._store.write(f"DELETE FROM job_records WHERE id = ({_LATEST_JOB})", self._cell, fact.job)
            case facts.Breakdown():
                self._break_down(fact)
            case facts.Repair():
                sql = f"UPDATE outages SET ended = max(started, ?) WHERE {_OPEN_OUTAGE}"
                self._store.write(sql, fact.at, self._cell, fact.machine)
            case facts.MachinesKept():
                sql = (
                    "UPDATE outages SET ended = max(started, ?) WHERE cell = ? AND ended IS NULL"
                    " AND machine NOT IN (SELECT value FROM json_each(?))"
                )
                self._store.write(sql, fact.at, self._cell, encode_json(fact.machines))
            case _:
                assert_never(fact)

    def finish(self) -> None:
        self._insert_orders()
        self._store.write_rows(_INSERT_LINES, self._new_lines)

    def _arrival_seq(self, order: str) -> int | None:
        if order not in self._arrival_seqs:
            sql = 'SELECT max(arrival_seq) FROM order_records WHERE cell = ? AND "order" = ?'
            self._arrival_seqs[order] = self._store.rows(sql, self._cell, order)[0][0]
        return self._arrival_seqs[order]

    def _add_order(self, arrival: facts.Arrival) -> None:
        self._arrival_seqs[arrival.standing.order] = arrival.seq
        self._new_orders.append((self._cell, arrival.seq, 0, arrival.sent, *_order_values(arrival.standing)))

    def _insert_orders(self) -> None:
        self._store.write_rows(_INSERT_ORDERS, self._new_orders)
        self._new_orders = []

    def _update_order(self, order: str, assignments: str, *values: object) -> None:
        self._insert_orders()
        sql = f"UPDATE order_records SET {assignments} WHERE {_THE_ORDER}"
        self._store.write(sql, *values, self._cell, order, self._arrival_seq(order))

    def _order_stands(self, order: facts.OrderStanding) -> None:
        if self._arrival_seq(order.order) is None:
            self._add_order_of_lost_arrival(order)
            return
        self._update_order(
            order.order,
            "state = ?1, closed_at = CASE WHEN ?1 != 'open' THEN coalesce(?, closed_at) END,"
            " due = ?, quantity = ?, good = ?, weight = ?, info = ?",
            *(order.state, order.closed_at, order.due, order.quantity, order.good, order.weight, order.info),
        )

    def _add_order_of_lost_arrival(self, order: facts.OrderStanding) -> None:
        """Its arrival is in an archive that is gone. It gets a number below zero, which no journal entry has."""
        self._insert_orders()
        (last_row,) = self._store.rows("SELECT coalesce(max(rowid), 0) FROM order_records")[0]
        self._add_order(facts.Arrival(-1 - last_row, order, encode_json({"order": order.order})))

    def _amend(self, amendment: facts.Amendment) -> None:
        self._insert_orders()
        key = (self._cell, amendment.order, self._arrival_seq(amendment.order))
        for row in self._store.rows(f"SELECT sent FROM order_records WHERE {_THE_ORDER}", *key):
            self._update_order(amendment.order, "sent = ?", encode_json(json.loads(row["sent"]) | amendment.fields))

    def _renumber(self, renumbering: facts.Renumbering) -> None:
        cases = " ".join(f"WHEN {old:d} THEN {new:d}" for old, new in renumbering.steps.items())
        sql = f"UPDATE job_records SET step = CASE step {cases} ELSE step END WHERE cell = ? AND arrival_seq = ?"
        self._store.write(sql, self._cell, self._arrival_seq(renumbering.order))

    def _job_stands(self, report: facts.JobReport) -> None:
        job = report.standing
        if self._arrival_seq(job.order) is None:
            # The backfill has failed. It brings this job too when it is tried again.
            return
        sql = f"SELECT id, scrap, followed FROM job_records WHERE id = ({_LATEST_JOB})"
        before = None if report.is_new else self._store.row(sql, self._cell, job.job)
        row_id, scrap_before, followed = before or (None, 0, None)
        if followed is not None:
            # Whether it followed the advice is settled when it starts.
            job = replace(job, followed=bool(followed))
        worked = None if report.working is None else self._less_outages(job.machine, report.working)
        row = (row_id, self._cell, self._arrival_seq(job.order), worked, *_job_values(job))
        self._store.write_rows(_INSERT_JOBS, [row])
        if job.scrap != scrap_before:
            self._update_order(job.order, "scrap = scrap + ?", job.scrap - scrap_before)

    def _less_outages(self, machine: str, spans: list[facts.Span]) -> float:
        start, end = spans[0][0], spans[-1][1]
        of_machine = "FROM outages WHERE cell = ?1 AND machine = ?2 AND started < ?4"
        sql = (
            f"SELECT started, ended {of_machine} AND ended > ?3 UNION SELECT started, ?4 {of_machine} AND ended IS NULL"
        )
        seconds = sum(last - first for first, last in spans)
        counted_until = start
        for down, repaired in sorted(map(tuple, self._store.rows(sql, self._cell, machine, start, end))):
            since = max(down, counted_until)
            seconds -= sum(max(0.0, min(last, repaired) - max(first, since)) for first, last in spans)
            counted_until = max(counted_until, repaired)
        return round(max(0.0, seconds), 3)

    def _break_down(self, breakdown: facts.Breakdown) -> None:
        """More word of a machine that is down can only give the reason."""
        reason = self._notes.get(breakdown.seq, _Notes()).reason
        if outage := self._store.row(f"SELECT id FROM outages WHERE {_OPEN_OUTAGE}", self._cell, breakdown.machine):
            self._store.write("UPDATE outages SET reason = coalesce(?, reason) WHERE id = ?", reason, outage["id"])
        else:
            row = {"cell": self._cell, "machine": breakdown.machine, "started": breakdown.since, "reason": reason}
            self._store.insert("outages", row)

    def _add_line(self, line: facts.Line) -> None:
        source, reason = self._notes.get(line.seq or 0, _Notes())
        words = f"{line.words} ({reason})" if reason else line.words
        if (arrival_seq := self._arrival_seq(line.order)) is not None:
            self._new_lines.append((self._cell, arrival_seq, line.at, line.type, source, words))


def _notes_in(store: Store, seqs: Collection[int]) -> dict[int, _Notes]:
    """Read from the payloads, because an event keeps only the fields that a cell acts on."""
    if not seqs:
        return {}
    sql = (
        f"SELECT CAST(json_group_array(json_array(seq, json_extract(payload, {_NOTE_PATHS}))) AS BLOB)"
        " FROM json_each(?) CROSS JOIN journal ON seq = value WHERE typeof(payload) = 'text' AND json_valid(payload)"
    )
    rows = json.loads(store.rows(sql, encode_json(list(seqs)))[0][0].decode(errors="replace"), strict=False)
    return {seq: _notes(*map(_text, values)) for seq, values in rows}


def _notes(source: str | None, export: str | None, reason: str | None) -> _Notes:
    return _Notes(source or (export and f"import of {export}"), reason)


def _text(value: object) -> str | None:
    """A PLC gives a reason as a number. Anything else that is not text is some other field of the sender's."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        return None
    return str(value).strip()[:_LONGEST_NOTE].encode(errors="replace").decode() or None
