"""One cell on the real engine, driven by hand. Times are minutes after START, a Monday at 06:00 UTC."""

import itertools
import tomllib
from datetime import UTC, datetime

from dispatcher.engine import Engine, Entry, configured, counted, event_json
from dispatcher.payloads import read_event
from dispatcher.registry import SETTINGS
from schemas.events import Tick
from schemas.messages import Plan, Release
from schemas.plant import Plant

START = datetime(2026, 3, 2, 6, tzinfo=UTC).timestamp()


def at(minutes):
    return START + 60 * minutes


def minutes(instant):
    return round((instant - START) / 60, 6)


def plant_of(text):
    return Plant.parse(tomllib.loads(text), SETTINGS)


class Bench:
    """Every step is also folded into a twin that is rebuilt from a snapshot each time, and the two must agree."""

    def __init__(self, cell, plant=""):
        self.plant = plant_of(f"[plant]\n{plant}\n[cells.c]\n{cell}")
        self.engine, self.numbers, self.now = Engine("c"), itertools.count(1), 0
        self.engine.apply(configured(self.plant, "c"), START)
        self.messages, self.refusals, self.decisions, self.arrived = [], [], [], set()

    @property
    def cell(self):
        return self.engine.cell

    @property
    def plan(self):
        return self.sent(Plan)[-1]

    def sent(self, kind):
        return [message for message in self.messages if isinstance(message, kind)]

    def send(self, event_type, now=None, **fields):
        """Sends one event, and returns the releases that follow."""
        return self.batch([(event_type, fields)], now)

    def batch(self, events, now=None):
        settings, context = self.plant.cells["c"], self.plant.plant.context
        parsed = [read_event(settings, name, fields, context) for name, fields in events]
        return self.step([event for event in parsed if self._is_new(event)], now)

    def _is_new(self, event):
        """Stands in for the intake, which lets each order in once."""
        if event.type != "order.arrived":
            return True
        new = event.order not in self.arrived
        self.arrived.add(event.order)
        return new

    def tick(self, now=None, **fields):
        return self.step([Tick(**fields)], now)

    def step(self, events, now=None):
        self.now = self.now if now is None else now
        entries = [Entry(next(self.numbers), at(self.now), event.type, event_json(event)) for event in events]
        twin = Engine("c")
        twin.load(self.engine.snapshot())
        outcome = self.engine.step(entries, counted)
        refusals = dict(item for item in outcome.messages if isinstance(item, tuple))
        self._fold(twin, [entry for entry in entries if entry.seq not in refusals], outcome.decisions)
        assert twin.cell.save() == self.cell.save()
        assert all(decided.decision.fallback is None for decided in outcome.decisions), outcome.decisions
        self.refusals += refusals.values()
        self.decisions += [decided.decision for decided in outcome.decisions]
        self.messages += [item for item in outcome.messages if not isinstance(item, tuple)]
        return [item for item in outcome.messages if isinstance(item, Release)]

    @staticmethod
    def _fold(twin, entries, decisions):
        stored = [type(d)(d.after, d.decision.model_validate_json(d.decision.to_json())) for d in decisions]
        for item in sorted(
            entries + stored, key=lambda item: item.seq if isinstance(item, Entry) else item.after + 0.5
        ):
            twin.fold(item)
