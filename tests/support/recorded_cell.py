"""One cell on the real intake, recorder and store, driven by hand. Times are minutes, as on the bench."""

import json

from adapters.journal.intake import Incoming, Intake
from adapters.journal.recorder import Recorder
from adapters.store.database import Store
from dispatcher.engine import configured, counted
from tests.support.bench import at, plant_of


def record_rows(store):
    tables = ("order_records", "job_records", "outages", "happenings")
    return {table: [dict(row) for row in store.rows(f"SELECT * FROM {table} ORDER BY rowid")] for table in tables}


class RecordedCell:
    def __init__(self, cell, plant=""):
        self.store = Store.create(None, durable=False)
        self.now = 0
        self.restart()
        self.configure(cell, plant)

    @property
    def cell(self):
        return self.recorder.engine.cell

    def restart(self):
        self.recorder = Recorder(self.store, "c", lambda: self.plant)

    def configure(self, cell, plant=""):
        self.plant = plant_of(f"[plant]\n{plant}\n[cells.c]\n{cell}")
        with self.store.transaction():
            Intake(self.store, self.plant).journal_own_event("c", configured(self.plant, "c"), at(self.now))
        self.run()

    def journal(self, event_type, now=None, **fields):
        self.now = self.now if now is None else now
        message = Incoming(self.plant.event_topic("c", event_type), json.dumps(fields).encode(), at(self.now))
        with self.store.transaction():
            Intake(self.store, self.plant).admit([message])

    def run(self):
        return self.recorder.commit(self.recorder.step(self.recorder.pending(), counted))

    def send(self, event_type, now=None, **fields):
        """Sends an event that must be accepted, and returns the messages that follow."""
        self.journal(event_type, now, **fields)
        messages = self.run()
        last = self.store.row("SELECT type, reason FROM journal ORDER BY seq DESC LIMIT 1")
        assert tuple(last) == (event_type, None)
        return messages
