"""Several cells on the real engine, with their notices carried. Times are minutes after START, as on the bench."""

from dispatcher.engine import Engine
from dispatcher.payloads import read_event
from dispatcher.post import LinkedEngines
from schemas.events import Tick
from schemas.messages import Plan, Release
from tests.support.bench import START, Bench, at, plant_of


class _WithTwins(LinkedEngines):
    """Every step is also folded into a twin that is rebuilt from a snapshot, and the two must agree."""

    def run(self, name, entries, decide):
        twin = Engine(name)
        twin.load(self.engines[name].snapshot())
        outcome = super().run(name, entries, decide)
        refused = dict(item for item in outcome.messages if isinstance(item, tuple))
        Bench._fold(twin, [entry for entry in entries if entry.seq not in refused], outcome.decisions)
        assert twin.cell.save() == self.cell(name).save()
        assert all(decided.decision.fallback is None for decided in outcome.decisions), outcome.decisions
        return outcome


class PlantBench:
    """`text` is a whole plant file."""

    def __init__(self, text):
        self.plant = plant_of(text)
        self.engines = _WithTwins(self.plant, START)
        self.now = 0
        self.messages = []

    @property
    def refusals(self):
        return [reason for _, _, reason in self.engines.refusals]

    def cell(self, name):
        return self.engines.cell(name)

    def plan(self, cell):
        return self.sent(Plan, cell)[-1]

    def sent(self, kind, cell=None):
        return [each for each in self.messages if isinstance(each, kind) and cell in (None, each.cell)]

    def send(self, cell, event_type, now=None, **fields):
        """Sends one event, and returns the releases that follow in any cell."""
        return self.batch([(cell, event_type, fields)], now)

    def batch(self, events, now=None):
        context = self.plant.plant.context
        parsed = [(cell, read_event(self.plant.cells[cell], name, fields, context)) for cell, name, fields in events]
        return self._step(parsed, now)

    def tick(self, cell, now=None, **fields):
        return self._step([(cell, Tick(**fields))], now)

    def _step(self, events, now):
        self.now = self.now if now is None else now
        for cell, event in events:
            self.engines.add(cell, event, at(self.now))
        messages = self.engines.step({}, at(self.now))
        self.messages += messages
        return [each for each in messages if isinstance(each, Release)]
