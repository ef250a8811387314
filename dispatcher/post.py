"""Carries notices between cells that share one clock, as in a replay or a simulation.

There an instant lasts until the cells have told each other all that they have to say, and machines get their jobs last.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Protocol

from dispatcher.cells.cell import Cell, Proposal
from dispatcher.engine import CellFault, Decide, Engine, Entry, Outcome, configured, counted, event_json
from dispatcher.notices import is_restless
from dispatcher.payloads import read_event
from schemas.events import Event
from schemas.messages import Message, Notice
from schemas.plant import Plant


class Cells(Protocol):
    """Cells whose notices become entries of their receivers as soon as a step has made them."""

    def with_news(self) -> list[str]:
        """The cells that have entries to take, unless those are only restless notices."""

    def take(self, name: str) -> list[Message]:
        """Applies the cell's entries, and leaves the decision that follows them open."""

    def cell(self, name: str) -> Cell: ...

    def propose(self, name: str) -> Proposal | None: ...

    def enact(self, name: str, proposal: Proposal) -> list[Message]: ...


def settle(cells: Cells) -> list[Message]:
    """Runs the cells until none has anything left to take or to decide."""
    messages: list[Message] = []
    # The cells that have yet to decide, each with its proposal once that is made.
    undecided: dict[str, Proposal | None] = {}
    while True:
        while names := cells.with_news():
            for name in names:
                messages += cells.take(name)
                if cells.cell(name).progress.stale:
                    undecided[name] = None
        turn = _next_to_decide(cells, undecided)
        if not turn:
            return messages
        for name, proposal in turn.items():
            del undecided[name]
            messages += cells.enact(name, proposal)


def _next_to_decide(cells: Cells, undecided: dict[str, Proposal | None]) -> dict[str, Proposal]:
    """A decision that only tells comes first. Of those that release, the one that would miss the least goes next."""
    made: dict[str, Proposal] = {}
    for name in sorted(undecided, key=lambda name: cells.cell(name).waiting()):
        proposal = undecided[name] = undecided[name] or cells.propose(name)
        if proposal is None:
            del undecided[name]
        elif proposal.decision.notices and not proposal.decision.releases:
            return {name: proposal}
        else:
            made[name] = proposal
    telling = {name: each.decision.notices for name, each in made.items() if each.decision.notices}
    if not telling:
        return {name: made[name] for name in undecided}
    unsent = [notice for notices in telling.values() for notice in notices]
    first = min(telling, key=lambda name: max((_weight(each) for each in unsent if each.to == name), default=0))
    return {first: made[first]}


def _weight(notice: Notice) -> int:
    """How much a release can suffer from not knowing it: a forecast, then a need, then work that has become free."""
    if notice.type == "link.progress":
        return 3 if notice.payload.get("state") == "finished" else 1
    return 2


def has_news(entries: Iterable[Entry]) -> bool:
    return not all(is_restless(entry.event) for entry in entries)


def before_the_last(engine: Engine, entries: list[Entry], decide: Decide) -> Decide:
    """Makes only the decisions that must come between these entries."""
    return lambda cell: decide(cell) if entries and engine.seq < entries[-1].seq else None


class LinkedEngines:
    """The cells of a plant, each on its engine, with no store."""

    def __init__(self, plant: Plant, start: float, decide: Decide = counted) -> None:
        self.plant = plant
        self.engines = {name: Engine(name) for name in plant.cells}
        # The cell, the entry and the reason.
        self.refusals: list[tuple[str, Entry, str]] = []
        self._decide = decide
        self._now = start
        self._numbers = itertools.count(1)
        self._pending: dict[str, list[Entry]] = {name: [] for name in plant.cells}
        self._delivered: set[tuple[str, str]] = set()
        for name, engine in self.engines.items():
            engine.apply(configured(plant, name), start)

    def add(self, name: str, event: Event, received: float) -> None:
        self._now = max(self._now, received)
        self._pending[name].append(Entry(next(self._numbers), received, event.type, event_json(event)))

    def step(self, events: Mapping[str, Iterable[Event]], received: float) -> list[Message]:
        """Gives each cell its events of one instant, and returns all that follows, notices included."""
        for name, each in events.items():
            for event in each:
                self.add(name, event, received)
        return settle(self)

    def with_news(self) -> list[str]:
        return [name for name, entries in self._pending.items() if has_news(entries)]

    def take(self, name: str) -> list[Message]:
        entries, self._pending[name] = self._pending[name], []
        outcome = self.run(name, entries, before_the_last(self.engines[name], entries, self._decide))
        refused = dict(item for item in outcome.messages if isinstance(item, tuple))
        self.refusals += [(name, entry, refused[entry.seq]) for entry in entries if entry.seq in refused]
        return list(self._carry(outcome))

    def cell(self, name: str) -> Cell:
        return self.engines[name].cell

    def propose(self, name: str) -> Proposal | None:
        try:
            return self._decide(self.cell(name))
        except Exception as error:
            raise CellFault(None, error) from error

    def enact(self, name: str, proposal: Proposal) -> list[Message]:
        return list(self._carry(self.run(name, [], lambda cell: proposal)))

    def run(self, name: str, entries: list[Entry], decide: Decide) -> Outcome:
        return self.engines[name].step(entries, decide)

    def _carry(self, outcome: Outcome) -> Iterator[Message]:
        for message in outcome.messages:
            if isinstance(message, Notice) and message.to in self.engines:
                self._deliver(message)
            if isinstance(message, Message):
                yield message

    def _deliver(self, notice: Notice) -> None:
        event = read_event(self.plant.cells[notice.to], notice.type, notice.payload, self.plant.plant.context)
        if event.id is not None:
            if (notice.to, event.id) in self._delivered:
                return
            self._delivered.add((notice.to, event.id))
        self.add(notice.to, event, self._now)
