"""The simulated cells of a plant on one clock, and a run of them against the engine with no broker between."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import simpy

from dispatcher.engine import AnyCell, Decide, Engine, Entry, configured, counted, event_json
from dispatcher.registry import KINDS
from dispatcher.simulation.floor import CellFloor, Scenario, Signal
from schemas.cells import DispatchingSettings
from schemas.events import Tick
from schemas.messages import Message
from schemas.plant import Plant

_SAME_INSTANT_SECONDS = 2e-6


class Shop:
    def __init__(self, plant: Plant, scenario: Scenario, start: float) -> None:
        self.env = simpy.Environment(start)
        self.floors: dict[str, CellFloor[Any]] = {
            name: KINDS[settings.kind].floor()(self.env, name, plant.plant, settings, scenario)
            for name, settings in plant.cells.items()
            if isinstance(settings, DispatchingSettings)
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
        """When the floor next does something by itself."""
        return None if self.env.peek() == simpy.core.Infinity else self.env.peek()

    def advance(self, time: float) -> dict[str, list[Signal]]:
        """Runs up to and including `time`, and returns what each cell has to say."""
        if time > self.env.now:
            self.env.timeout(time - self.env.now)
        while self.env.peek() <= time + _SAME_INSTANT_SECONDS:
            self.env.step()
        signals = {}
        for name, floor in self.floors.items():
            if floor.outgoing:
                # A ready goes last, so that the dispatcher has heard all else of this instant when it decides.
                signals[name] = sorted(floor.outgoing, key=lambda signal: signal.type == "machine.ready")
                floor.outgoing = []
        return signals


def play(
    plant: Plant,
    scenario: Scenario,
    start: float,
    scripts: Mapping[str, Sequence[Signal]],
    decide: Decide = counted,
    watch: Callable[[Signal | Message], None] = lambda _: None,
) -> dict[str, AnyCell]:
    """Runs the floor until nothing more happens, and returns the cells as they end up."""
    shop, numbers = Shop(plant, scenario, start), itertools.count(1)
    engines = {name: Engine(name) for name in shop.floors}
    for name, engine in engines.items():
        engine.apply(configured(plant, name), start)
    shop.start(scripts)
    while times := [
        time for time in (shop.upcoming(), *(e.cell.alarm() for e in engines.values())) if time is not None
    ]:
        time = min(times)
        said = shop.advance(time)
        for name, engine in engines.items():
            signals, alarm = said.get(name, []), engine.cell.alarm()
            entries = []
            if not signals and alarm is not None and alarm <= time:
                entries.append(Entry(next(numbers), time, Tick.type, event_json(Tick(at=time))))
            for signal in signals:
                watch(signal)
                event = (
                    plant.cells[name].events[signal.type].model_validate(signal.payload, context=plant.plant.context)
                )
                entries.append(Entry(next(numbers), signal.at, signal.type, event_json(event)))
            messages = [each for each in engine.step(entries, decide).messages if isinstance(each, Message)]
            for message in messages:
                watch(message)
            shop.deliver(messages)
    return {name: engine.cell for name, engine in engines.items()}
