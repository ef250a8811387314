"""The simulated cells of a plant on one clock, and a run of them against the engine with no broker between."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import simpy

from dispatcher.cells.cell import Cell
from dispatcher.engine import Decide, counted
from dispatcher.post import LinkedEngines, settle
from dispatcher.registry import KINDS
from dispatcher.simulation.context import Context
from dispatcher.simulation.floor import SimulatedFloor
from dispatcher.simulation.link import SAME_INSTANT_SECONDS
from dispatcher.simulation.signals import Scenario, Signal
from schemas.messages import Message, Notice
from schemas.plant import Plant


class SimulatedPlant:
    def __init__(self, plant: Plant, scenario: Scenario, start: float) -> None:
        self.env = simpy.Environment(start)
        self.floors: dict[str, SimulatedFloor] = {
            name: KINDS[settings.kind].floor()(Context(self.env, name, plant.plant, scenario), settings)
            for name, settings in plant.cells.items()
        }

    def demand(self, label: str = "") -> dict[str, list[Signal]]:
        return {name: floor.demand(self.env.now, label) for name, floor in self.floors.items()}

    def start(self, scripts: Mapping[str, Sequence[Signal]]) -> None:
        for name, floor in self.floors.items():
            floor.start(scripts.get(name, []))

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
