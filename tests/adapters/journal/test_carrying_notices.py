"""Notices in a replay, on bare engines and between cell threads, with no broker."""

import itertools
import json

import pytest

from adapters.daemon import cell_thread
from adapters.daemon.metrics import Metrics
from adapters.daemon.views import LatestViews
from adapters.jit.background import BackgroundCompiler
from adapters.journal.intake import Incoming, Intake
from adapters.journal.recorder import Recorder
from adapters.journal.replay import replay_log
from adapters.journal.verify import verify
from adapters.store.database import Store
from adapters.store.lookup import recent_rejections
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.engine import configured, counted
from dispatcher.floor.link_desk import LinkDesk
from dispatcher.floor.refusal import Refused
from dispatcher.notices import MOST_HOPS
from dispatcher.registry import SETTINGS
from schemas.messages import Caution, Notice, Rejected, Release, ShadowChoice
from schemas.times import to_instant
from tests.support.bench import at, minutes, plant_of
from tests.support.plant_bench import PlantBench
from tests.support.processes import query, until

CELLS = """
[cells.saw]
kind = "priority"
machines = ["saw"]
budget_ms = 5
[cells.weld]
kind = "priority"
machines = ["torch"]
budget_ms = 5
"""
PLANT = '[plant]\nclock = "events"\n' + CELLS
AFTER_A = [{"cell": "saw", "order": "A"}]
ORDERS = [
    ("saw", "order.arrived", {"order": "other", "duration": 30, "due": at(240)}),
    ("saw", "order.arrived", {"order": "A", "duration": 30, "due": at(480)}),
    ("weld", "order.arrived", {"order": "A", "duration": 10, "due": at(45), "after": AFTER_A}),
]
SAW_IS_READY = ("saw", "machine.ready", {"machine": "saw"})
TORCH_IS_READY = ("weld", "machine.ready", {"machine": "torch"})
FILLER = ("weld", "order.arrived", {"order": "filler", "duration": 5, "due": at(900)})


def replay(tmp_path, instants, plant=PLANT):
    lines = [
        {"topic": f"plant/{cell}/event/{name}", "payload": {**fields, "at": at(now)}}
        for now, events in instants.items()
        for cell, name, fields in events
    ]
    (tmp_path / "log").write_text("\n".join(map(json.dumps, lines)))
    messages = list(replay_log(tmp_path / "log", plant_of(plant), tmp_path / "db"))
    with Store.read(tmp_path / "db") as store:
        assert verify(store).difference is None
    return messages


def of_kind(messages, kind):
    return [message for message in messages if isinstance(message, kind)]


def released(messages):
    return [(each.machine, each.order, minutes(each.at)) for each in of_kind(messages, Release)]


def journal_of(store, plant, events):
    with store.transaction():
        intake = Intake(store, plant)
        for cell in plant.cells:
            intake.journal_own_event(cell, configured(plant, cell), at(0))
        topics = [(plant.event_topic(cell, name), json.dumps(fields).encode()) for cell, name, fields in events]
        return intake.admit(Incoming(topic, payload, at(0)) for topic, payload in topics)


@pytest.mark.parametrize("others", [[], [TORCH_IS_READY], [FILLER, TORCH_IS_READY]])
def test_notices_settle_before_a_machine_gets_its_job_at_the_same_instant(tmp_path, others):
    events = [SAW_IS_READY, *ORDERS, *others]
    assert ("saw", "A", 0) in released(replay(tmp_path, {0: events}))
    assert ("saw", "A", 0) in released(PlantBench(PLANT).batch(events))


def test_a_finish_is_known_to_a_machine_that_asks_at_the_same_instant(tmp_path):
    finish = ("saw", "job.finished", {"machine": "saw"})
    messages = replay(tmp_path, {0: [*ORDERS, FILLER, SAW_IS_READY], 30: [TORCH_IS_READY, finish, SAW_IS_READY]})
    assert sorted(released(messages)) == [("saw", "A", 0), ("saw", "other", 30), ("torch", "A", 30)]


def test_a_receiver_learns_the_time_from_a_notice(tmp_path):
    finish = ("saw", "job.finished", {"machine": "saw"})
    messages = replay(tmp_path, {0: [*ORDERS, SAW_IS_READY, TORCH_IS_READY], 33: [finish]})
    assert released(messages) == [("saw", "A", 0), ("torch", "A", 33)]


def test_a_cell_that_has_not_been_told_the_time_passes_none_on():
    bench = PlantBench(PLANT)
    bench.send("saw", "order.arrived", order="A", duration=30, due=at(60), at=at(0))
    bench.send("weld", "order.arrived", now=100_000, order="A", duration=10, due=at(90), after=AFTER_A)
    assert bench.sent(Notice, "weld")
    assert [minutes(bench.cell(name).clock.now) for name in ("saw", "weld")] == [0, 0]


def test_shadow_cells_tell_each_other_and_release_nothing(tmp_path):
    start = ("saw", "job.started", {"machine": "saw", "order": "other"})
    plant = PLANT.replace("[plant]", "[plant]\nshadow = true")
    messages = replay(tmp_path, {0: [*ORDERS, SAW_IS_READY], 1: [start]}, plant)
    assert released(messages) == []
    assert [(each.started, each.advised) for each in of_kind(messages, ShadowChoice)] == [("other", "A")]


def test_a_log_with_the_notices_of_a_cell_that_it_lacks_is_replayed_with_them(tmp_path):
    done = {"sender": "saw", "version": 1, "order": "A", "state": "finished", "ends": at(20)}
    messages = replay(tmp_path, {0: [ORDERS[2], TORCH_IS_READY], 20: [("weld", "link.progress", done)]})
    assert released(messages) == [("torch", "A", 20)]
    assert query(tmp_path / "db", "SELECT cell FROM journal WHERE origin = 'cell'") == [("weld",)]


def test_a_refused_notice_is_logged_and_is_no_rejection(tmp_path, monkeypatch, caplog):
    def refuse(desk, event):
        raise Refused("not today")

    monkeypatch.setattr(LinkDesk, "needed", refuse)
    assert of_kind(replay(tmp_path, {0: ORDERS}), Rejected) == []
    assert "saw: a notice (link.needed) is set aside: not today" in caplog.text
    with Store.read(tmp_path / "db") as store:
        assert recent_rejections(store, "saw") == []


@pytest.mark.parametrize(
    ("name", "fields", "reason"),
    [
        ("order.changed", {"after": [{"cell": "sav", "order": "A"}]}, "after: unknown cell 'sav'"),
        (
            "order.changed",
            {"after": [{"cell": "crew", "order": "A"}]},
            "after: cell 'crew' is of kind line-balance and",
        ),
        ("link.progress", {"sender": "sav", "version": 1, "state": "open"}, "sender: unknown cell 'sav'"),
    ],
)
def test_the_intake_rejects_a_cell_that_cannot_be_meant(name, fields, reason):
    plant = plant_of(PLANT)
    crew = SETTINGS["line-balance"].model_construct(kind="line-balance")
    plant = plant.model_copy(update={"cells": {**plant.cells, "crew": crew}})
    message = Incoming(plant.event_topic("weld", name), json.dumps({"order": "A", **fields}).encode(), at(0))
    with Store.create(None) as store, store.transaction():
        (rejection,) = Intake(store, plant).admit([message]).rejections
    assert rejection.reason.startswith(reason)


def test_a_notice_is_delivered_with_its_cause_or_not_at_all(monkeypatch):
    plant = plant_of(PLANT)
    count = "SELECT (SELECT count(*) FROM decisions), (SELECT count(*) FROM journal WHERE origin = 'cell')"
    with Store.create(None) as store:
        journal_of(store, plant, ORDERS)
        recorder = Recorder(store, "weld", lambda: plant)
        outcome = recorder.step(recorder.pending(), counted)
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr("adapters.store.history.settle_releases", lambda *_: 1 / 0)
            recorder.commit(outcome)
        assert tuple(store.row(count)) == (0, 0)
        recorder.commit(outcome)
        assert tuple(store.row(count)) == (1, 1)


def test_a_notice_for_another_daemon_goes_to_the_outbox():
    plant = plant_of(PLANT).share(["weld"])
    with Store.create(None) as store:
        journal_of(store, plant, ORDERS[2:])
        recorder = Recorder(store, "weld", lambda: plant)
        recorder.commit(recorder.step(recorder.pending(), counted))
        assert store.row("SELECT topic FROM outbox WHERE NOT retained")[0] == "plant/saw/event/link.needed"


@pytest.fixture
def restless(monkeypatch):
    """Cells that answer every notice with another, from the saw's first clock.tick on."""
    apply = DispatchingCell.apply
    versions = itertools.count()

    def answer_back(cell, event, received):
        replies = apply(cell, event, received)
        if event.type not in ("clock.tick", "link.progress"):
            return replies
        to = "weld" if cell.name == "saw" else "saw"
        payload = {"version": next(versions), "order": "X", "state": "unknown"}
        return [*replies, Notice(cell=cell.name, to=to, type="link.progress", payload=payload)]

    monkeypatch.setattr(DispatchingCell, "apply", answer_back)


def test_notices_that_never_settle_are_reported_and_the_floor_goes_on(restless):
    bench = PlantBench(PLANT)
    bench.send("saw", "clock.tick", at=at(0))
    assert len(bench.sent(Notice)) == MOST_HOPS
    (warning,) = bench.sent(Caution)
    assert warning.reason.startswith("40 notices in a row have not settled, the last from weld to saw about order X")
    assert released(bench.batch([ORDERS[1], SAW_IS_READY])) == [("saw", "A", 0)]
    assert len(bench.sent(Notice)) == MOST_HOPS + 1


def test_cell_threads_slow_such_notices_down(restless, monkeypatch):
    monkeypatch.setattr(cell_thread, "_DAMPING_SECONDS", 0.3)
    plant = plant_of(CELLS)
    shared = {"plant": lambda: plant, "publish": lambda: None, "metrics": Metrics(), "views": LatestViews()}
    shared["compiler"] = BackgroundCompiler()
    with Store.create(None) as store:
        journal_of(store, plant, [("saw", "clock.tick", {})])
        threads = {
            name: cell_thread.CellThread(store, name, wake_cell=lambda cell: threads[cell].wake(), **shared)
            for name in plant.cells
        }
        for thread in threads.values():
            thread.start()
        try:
            until(lambda: store.row("SELECT 1 FROM notices WHERE id = ?", MOST_HOPS + 2))
        finally:
            for thread in threads.values():
                thread.stop()
                thread.join()
        times = [to_instant(row[0]) for row in store.rows("SELECT received FROM journal WHERE origin = 'cell'")]
    assert times[MOST_HOPS + 1] - times[MOST_HOPS - 1] >= 2 * 0.3
