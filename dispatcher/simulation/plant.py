"""The simulated cells of a plant on one clock, and a run of them against the engine with no broker between."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain

import simpy

from dispatcher.cells.cell import Cell
from dispatcher.engine import Decide, counted
from dispatcher.post import LinkedEngines, settle
from dispatcher.registry import KINDS
from dispatcher.simulation.context import Context
from dispatcher.simulation.floor import FloorOnAWay, SimulatedFloor
from dispatcher.simulation.link import SAME_INSTANT_SECONDS
from dispatcher.simulation.signals import Scenario, Signal
from dispatcher.simulation.storehouse import SimulatedStorehouse
from dispatcher.simulation.transport import Transport
from dispatcher.simulation.ways import desks_of, ordered_by_desks, predecessors_elsewhere
from schemas.messages import Message, Notice
from schemas.plant import Plant


class SimulatedPlant:
    def __init__(self, plant: Plant, scenario: Scenario, start: float) -> None:
        self.env = simpy.Environment(start)
        self._plant = plant
        self._transport = Transport()
        self.floors: dict[str, SimulatedFloor] = {}
        for name, settings in plant.cells.items():
            context = Context(self.env, name, plant.plant, scenario, plant.cells, self._transport)
            self.floors[name] = KINDS[settings.kind].floor()(context, settings)

    def demand(self, label: str = "") -> dict[str, list[Signal]]:
        """A cell on a product's way has no orders but the customers', and a storehouse buys for all cells."""
        start = self.env.now
        desks = desks_of(self._plant.cells)
        # Their orders bear the same ids in the cells, so two desks must not number theirs alike.
        labels = {name: f"{label}{name}-" if len(desks) > 1 else label for name in desks}
        customers = {name: self.floors[name].demand(start, labels[name]) for name in desks}
        ordered = ordered_by_desks(self._plant.cells, customers)
        scripts = {}
        for name, floor in self.floors.items():
            if name in ordered and isinstance(floor, FloorOnAWay):
                scripts[name] = floor.troubles(start, ordered[name])
            else:
                scripts[name] = customers.get(name) or floor.demand(start, label)
        own = [each for name in scripts.keys() - desks for each in scripts[name] if each.type == "order.arrived"]
        arrivals = sorted([*own, *chain(*ordered.values())], key=lambda signal: (signal.at, signal.cell))
        for name, floor in self.floors.items():
            if isinstance(floor, SimulatedStorehouse):
                scripts = {cell: floor.without_its_counts(script) for cell, script in scripts.items()}
                scripts[name] = floor.supplies(start, arrivals, label)
        return scripts

    def start(self, scripts: Mapping[str, Sequence[Signal]]) -> None:
        ordered = ordered_by_desks(self._plant.cells, scripts)
        for name, floor in self.floors.items():
            if name in ordered and isinstance(floor, FloorOnAWay):
                floor.expect(ordered[name])
            for script in (ordered.get(name, ()), scripts.get(name, ())):
                if links := [signal for signal in script if "after" in signal.fields]:
                    floor.link.play(links, self._note_link)
            floor.start(scripts.get(name, []))

    def _note_link(self, signal: Signal) -> None:
        plant = self._plant.plant
        earlier = predecessors_elsewhere(signal, plant)
        sources = [((each.cell, each.order), (each.transfer or 0) * plant.unit_seconds) for each in earlier]
        self._transport.link((signal.cell, str(signal.fields["order"])), sources)

    def deliver(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if message.cell in self.floors:
                self.floors[message.cell].deliver(message)

    def upcoming(self) -> float | None:
        """When the floor next does something by itself, or the dispatcher has asked to be woken."""
        wake_times = [floor.link.wake_at for floor in self.floors.values() if floor.link.wake_at is not None]
        time = min([self.env.peek(), *wake_times])
        return None if time == simpy.core.Infinity else time

    def advance(self, time: float) -> dict[str, list[Signal]]:
        """Runs up to and including `time`, and returns what each cell has to say."""
        if time > self.env.now:
            self.env.timeout(time - self.env.now)
        while self.env.peek() <= time + SAME_INSTANT_SECONDS:
            self.env.step()
        said = {name: floor.link.collect(time) for name, floor in self.floors.items()}
        return {name: signals for name, signals in said.items() if signals}


def play(
    plant: Plant,
    scenario: Scenario,
    start: float,
    scripts: Mapping[str, Sequence[Signal]],
    decide: Decide = counted,
    watch: Callable[[Signal | Message], None] = lambda _: None,
) -> dict[str, Cell]:
    """Runs the floor until nothing more happens, and returns the cells as they end up."""
    simulated = SimulatedPlant(plant, scenario, start)
    engines = LinkedEngines(plant, start, decide)
    simulated.start(scripts)
    while (time := simulated.upcoming()) is not None:
        for name, signals in simulated.advance(time).items():
            for signal in signals:
                watch(signal)
                model = plant.cells[name].events[signal.type]
                engines.add(name, model.model_validate(signal.payload, context=plant.plant.context), signal.at)
        messages = settle(engines)
        for message in messages:
            watch(message)
        simulated.deliver(message for message in messages if not isinstance(message, Notice))
    return {name: engines.cell(name) for name in plant.cells}
