import json

from adapters.journal.intake import Incoming, Intake
from adapters.journal.recorder import Recorder, rebuild
from adapters.store.database import Store
from dispatcher.engine import configured, counted
from dispatcher.floor import recent
from tests.support.bench import START, at, plant_of


def test_an_order_that_the_cell_has_forgotten_is_not_waited_for_but_one_that_it_refused_is(monkeypatch):
    monkeypatch.setattr(recent, "MOST_REMEMBERED", 1)
    plant = plant_of('[cells.c]\nkind = "priority"\nmachines = ["m"]\nlead_time = 60\nmethod = "edd"')
    with Store.create(None, durable=False) as store:
        intake = Intake(store, plant)
        with store.transaction():
            intake.journal_own_event("c", configured(plant, "c"), START)
        recorder = Recorder(store, "c", lambda: plant)

        def send(event_type, *payloads):
            with store.transaction():
                intake.admit([Incoming(f"plant/c/event/{event_type}", json.dumps(payloads).encode(), at(1))])
            recorder.commit(recorder.step(recorder.pending(), counted))

        send("order.arrived", {"order": "old", "duration": 1}, {"order": "newer", "duration": 1})
        send("job.finished", {"order": "old"}, {"order": "newer"})
        assert not recorder.engine.cell.floor.book.knows("old")
        cart = {"order": "cart", "duration": 1, "after": ["old", "refused", "never"], "arrived_before": ["never"]}
        send("order.arrived", {"order": "refused"}, cart)
        store.write("DELETE FROM snapshots")
        for engine in (recorder.engine, rebuild(store, "c")):
            assert engine.cell.floor.book.open["cart"].awaits == ["refused", "never"]
