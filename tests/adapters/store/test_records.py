"""The records of a cell's day, with values that are worked out by hand."""

import json
import re
import sqlite3

import pytest

from adapters.store.records import queries as records
from dispatcher.engine import counted
from dispatcher.floor import recent
from dispatcher.floor.order_desk import OrderDesk
from schemas.imports import MARK
from schemas.messages import Quote
from tests.support.bench import at
from tests.support.processes import ROOT
from tests.support.recorded_cell import RecordedCell, record_rows

SHOP = 'kind = "shop"\nmachines = ["saw", "mill"]\nbudget_ms = 1\nmethod = "edd"\n'
STEPS = [{"name": "Cut", "on": "saw", "time": 2}, {"name": "Mill", "on": "mill", "time": 3}]


def shop_with_an_order(settings="", plant="", **fields):
    cell = RecordedCell(SHOP + settings, plant)
    cell.send("order.arrived", 0, **{"order": "A", "quantity": 5, "steps": STEPS, "due": at(60)} | fields)
    return cell


def order(cell, name="A"):
    return records.order_record(cell.store, "c", name)


def jobs(cell, *columns, name="A"):
    return [tuple(getattr(job, column) for column in columns) for job in records.jobs_of(cell.store, "c", name)]


def history(cell, name="A"):
    return [(each.source, each.words.split(" released to ")[0]) for each in records.history_of(cell.store, "c", name)]


def test_an_order_from_arrival_to_finish_with_a_breakdown_a_pause_and_an_undo():
    cell = shop_with_an_order(penalty=3, info={"customer": "<b>"}, source="ann")
    cell.send("machine.ready", 1, machine="saw")
    assert jobs(cell, "state", "planned_start", "planned_end", "followed") == [("released", at(1), at(11), None)]
    cell.send("job.started", 2, machine="saw", source="bob")
    cell.send("machine.down", 4, machine="saw", reason="blade", source="bob")
    cell.send("machine.down", 5, machine="saw")
    cell.send("job.started", 9, machine="saw")
    cell.send("job.finished", 20, machine="saw", scrap=1, source="bob")
    assert (order(cell).scrap, jobs(cell, "ended")) == (1, [(at(20),)])
    cell.send("job.reopened", 21, machine="saw", source="bob")
    assert (order(cell).scrap, jobs(cell, "state", "ended", "worked", "good")) == (0, [("started", None, None, 0)])
    cell.restart()
    cell.send("job.finished", 22, machine="saw", scrap=2, source="bob")
    cell.send("job.started", 30, machine="mill", order="A", source="eve")
    cell.send("job.paused", 33, machine="mill", source="eve")
    cell.send("machine.ready", 40, machine="mill")
    cell.send("job.started", 40, machine="mill")
    cell.send("job.finished", 47, machine="mill")

    assert jobs(cell, "name", "state", "good", "scrap", "started", "ended", "estimate", "worked", "followed") == [
        ("Cut", "finished", 3, 2, at(2), at(22), 600, 900, True),
        ("Mill", "paused", 0, 0, at(30), at(33), 540, 180, False),
        ("Mill", "finished", 3, 0, at(40), at(47), 360, 420, True),
    ]
    record = order(cell)
    assert (record.state, record.closed_at, record.good, record.scrap, record.weight) == ("finished", at(47), 3, 2, 3)
    assert record.info == {"customer": "<b>"}
    assert records.outages_between(cell.store, "c", at(5), at(6)) == [
        records.Outage(cell="c", machine="saw", started=at(4), ended=at(9), reason="blade")
    ]
    assert history(cell) == [
        ("ann", "Arrived: 5 pieces, due Mon 2 Mar 2026 07:00"),
        (None, "Step 1 Cut (c-1, 5 pieces)"),
        ("bob", "Step 1 Cut (c-1, 5 pieces) started on saw"),
        ("bob", "Step 1 Cut (c-1, 5 pieces) stopped by a breakdown of saw (blade)"),
        (None, "Step 1 Cut (c-1, 5 pieces) stopped by a breakdown of saw"),
        (None, "Step 1 Cut (c-1, 5 pieces) can go on: saw is running again"),
        ("bob", "Step 1 Cut (c-1, 5 pieces) done on saw: 4 good, 1 scrap"),
        ("bob", "Step 1 Cut (c-1, 5 pieces) on saw: its finish was undone"),
        ("bob", "Step 1 Cut (c-1, 5 pieces) done on saw: 3 good, 2 scrap"),
        ("eve", "Step 2 Mill (c-floor-1, 3 pieces) started on mill, as the floor's own choice"),
        ("eve", "Step 2 Mill (c-floor-1, 3 pieces) paused on mill: 3 still to do"),
        (None, "Step 2 Mill (c-2, 3 pieces)"),
        (None, "Step 2 Mill (c-2, 3 pieces) started on mill"),
        (None, "Step 2 Mill (c-2, 3 pieces) done on mill: 3 good"),
        (None, "Finished, with 3 good of 5 pieces"),
    ]

    cell.send("order.reworked", 50, order="A", quantity=1, step="Mill")
    assert (order(cell).state, order(cell).closed_at, order(cell).good) == ("open", None, 2)
    assert history(cell)[-1] == (None, "1 piece sent for rework from step Mill")


def test_a_span_holds_its_start_and_not_its_end():
    cell = shop_with_an_order(steps=STEPS[:1])
    cell.send("job.started", 10, machine="saw", order="A")
    cell.send("job.finished", 20, machine="saw")
    cell.send("order.arrived", 30, order="B", quantity=1, steps=STEPS)
    cell.send("job.started", 31, machine="saw", order="B")

    def names(query, start, end):
        return "".join(each.order for each in query(cell.store, "c", at(start), at(end)))

    spans = [(0, 10), (10, 20), (20, 30), (21, 31), (0, 99)]
    assert [names(records.orders_closed_between, *span) for span in spans] == ["", "", "A", "", "A"]
    assert [names(records.orders_open_between, *span) for span in spans] == ["A", "A", "A", "B", "AB"]
    assert [names(records.jobs_between, *span) for span in spans] == ["", "A", "A", "", "AB"]


def test_a_cancellation_takes_back_the_offer_and_can_be_undone():
    cell = shop_with_an_order()
    cell.send("machine.ready", 1, machine="saw")
    cell.send("order.cancelled", 2, order="A")
    cell.send("order.cancelled", 3, order="A")
    assert (order(cell).state, order(cell).closed_at, jobs(cell, "job")) == ("cancelled", at(2), [])
    assert (None, "Step 1 Cut (c-1, 5 pieces) withdrawn from saw: order A was cancelled") in history(cell)
    cell.send("order.resumed", 4, order="A")
    assert (order(cell).state, order(cell).closed_at, jobs(cell, "job")) == ("open", None, [("c-2",)])


def test_the_order_as_sent_has_early_changes_and_not_overtaken_ones():
    cell = RecordedCell(SHOP)
    cell.send("order.changed", 0, order="A", penalty=4)
    cell.send("order.arrived", 1, order="A", quantity=5, steps=STEPS, id="e1")
    cell.send("order.changed", 9, order="A", quantity=7, at=at(9))
    cell.send("order.changed", 10, order="A", quantity=6, due=at(90), at=at(8))
    record = order(cell)
    assert (record.quantity, record.weight, record.due) == (7, 4, at(90))
    again = cell.plant.cells["c"].events["order.arrived"].model_validate_json(json.dumps(record.sent))
    assert (again.id, again.quantity, again.penalty, again.due, len(again.steps)) == (None, 7, 4, at(90), 2)
    assert [words for _, words in history(cell)[1:]] == [
        "Changed: penalty 4 (sent before the order)",
        "Changed: quantity 7",
        "Changed: due Mon 2 Mar 2026 07:30",
    ]


def test_a_job_keeps_its_step_when_the_route_changes():
    cell = shop_with_an_order()
    cell.send("job.started", 1, machine="saw", order="A")
    cell.send("job.finished", 2, machine="saw")
    cell.send("order.changed", 3, order="A", steps=[{"name": "Mark", "on": "mill", "time": 1}, *STEPS])
    assert jobs(cell, "name", "step") == [("Cut", 2)]


def test_an_id_that_is_used_again_is_another_order(monkeypatch):
    monkeypatch.setattr(recent, "MOST_REMEMBERED", 1)
    mark = {"source": "erp", "batch": "b", "number": 1}
    cell = shop_with_an_order(**{MARK: mark})
    cell.send("order.cancelled", 1, order="A", **{MARK: mark})
    cell.send("order.arrived", 2, order="B", quantity=1, steps=STEPS)
    cell.send("order.cancelled", 3, order="B")
    cell.send("order.arrived", 4, order="A", quantity=9, steps=STEPS, **{MARK: mark | {"again": True}})
    assert (order(cell).state, history(cell)) == ("open", [("import of erp", "Arrived: 9 pieces")])
    closed = records.orders_closed_between(cell.store, "c", at(0), at(9))
    assert [(each.order, each.quantity) for each in closed] == [("A", 5), ("B", 1)]


def test_a_quoted_date_is_the_promise():
    cell = RecordedCell(SHOP.replace("edd", "abc"))
    fields = {"order": "A", "quantity": 5, "steps": STEPS}
    (quote,) = [each for each in cell.send("order.quote", 0, **fields) if isinstance(each, Quote)]
    assert order(cell) is None
    cell.send("order.arrived", 0, due=quote.promise, **fields)
    assert order(cell).promise == pytest.approx(quote.promise)


@pytest.mark.parametrize(("start", "end", "worked"), [(10, 50, 20), (25, 35, 10), (30, 45, 5)])
def test_worked_time_leaves_out_the_time_between_shifts_unless_that_is_all(start, end, worked):
    cell = shop_with_an_order('calendar.shifts = ["06:00-06:20", "06:40-08:00"]')
    cell.send("job.started", start, machine="saw", order="A")
    cell.send("job.finished", end, machine="saw")
    assert jobs(cell, "worked") == [(60 * worked,)]


def test_a_job_with_no_start_has_no_worked_time():
    cell = shop_with_an_order()
    cell.send("machine.ready", 1, machine="saw")
    cell.send("job.finished", 9, machine="saw")
    assert jobs(cell, "started", "ended", "worked", "followed") == [(None, at(9), None, True)]
    assert len(records.jobs_between(cell.store, "c", at(9), at(10))) == 1


@pytest.mark.parametrize(("started", "followed"), [("A", True), ("B", False)])
def test_in_shadow_mode_a_job_is_compared_with_the_advice(started, followed):
    cell = shop_with_an_order(plant="shadow = true")
    cell.send("order.arrived", 0, order="B", quantity=5, steps=STEPS, due=at(600))
    cell.send("job.started", 1, machine="saw", order=started)
    cell.send("job.finished", 9, machine="saw")
    assert jobs(cell, "followed", name=started) == [(followed,)]


def test_an_outage_ends_when_its_machine_leaves_the_plant_file():
    cell = RecordedCell(SHOP)
    cell.send("machine.down", 1, machine="saw", reason=17)
    cell.send("machine.down", 2, machine="mill")
    cell.now = 5
    cell.configure(SHOP.replace('"saw", ', ""))
    outages = records.outages_between(cell.store, "c", at(0), at(9))
    assert [(each.machine, each.ended, each.reason) for each in outages] == [("saw", at(5), "17"), ("mill", None, None)]


@pytest.mark.parametrize(
    ("source", "kept"), [("'; --", "'; --"), ({"a": 1}, None), (True, None), (" ", None), ("x" * 900, "x" * 500)]
)
def test_a_source_is_kept_only_as_text(source, kept):
    assert history(shop_with_an_order(source=source))[0][0] == kept


def test_a_source_that_is_no_proper_text_does_not_stop_the_cell():
    assert history(shop_with_an_order(source="ann\ud800"))[0][0].startswith("ann")


def test_a_commit_that_fails_leaves_no_record_and_can_be_tried_again():
    cell = RecordedCell(SHOP)
    cell.journal("order.arrived", order="A", quantity=5, steps=STEPS)
    outcome = cell.recorder.step(cell.recorder.pending(), counted)
    cell.store.write("ALTER TABLE happenings RENAME TO away")
    with pytest.raises(sqlite3.OperationalError):
        cell.recorder.commit(outcome)
    assert order(cell) is None
    cell.store.write("ALTER TABLE away RENAME TO happenings")
    cell.recorder.commit(outcome)
    cell.run()
    assert history(cell) == [(None, "Arrived: 5 pieces")]


def test_an_entry_that_breaks_the_cell_leaves_no_record(monkeypatch):
    monkeypatch.setattr(OrderDesk, "hold", lambda *_: 1 / 0)
    cell = RecordedCell(SHOP)
    cell.journal("order.arrived", order="A", quantity=5, steps=STEPS)
    cell.journal("order.held", order="A")
    cell.run()
    assert history(cell) == [(None, "Arrived: 5 pieces")]


def test_an_event_writes_the_same_few_rows_however_many_orders_are_open():
    def statements(orders):
        cell = shop_with_an_order()
        for number in range(orders):
            cell.journal("order.arrived", order=f"o{number}", quantity=1, steps=STEPS)
        cell.send("job.started", 1, machine="saw", order="A")
        run = []
        cell.store.db.conn.set_trace_callback(run.append)
        cell.send("job.finished", 2, machine="saw")
        cell.store.db.conn.set_trace_callback(None)
        return sum(any(table in sql for table in record_rows(cell.store)) for sql in run)

    assert 0 < statements(1) == statements(80)


def test_the_manuals_query_lists_late_orders():
    cell = shop_with_an_order(steps=STEPS[:1])
    cell.send("job.finished", 150, machine="saw", order="A")
    (sql,) = re.findall(r"```sql\n([^`]*order_records[^`]*)```", (ROOT / "docs/operations.md").read_text())
    assert list(map(tuple, cell.store.rows(sql))) == [("A", "2026-03-02 08:30:00", 1.5)]
