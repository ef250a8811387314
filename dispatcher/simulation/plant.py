"""The simulated cells of a plant on one clock, and a run of them against the engine with no broker between."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import simpy

from dispatcher.engine import AnyCell, Decide, Engine, Entry, configured, counted, event_json
from dispatcher.registry import KINDS
from dispatcher.simulation.floor import Floor
from dispatcher.simulation.signals import Scenario, Signal
from schemas.messages import Message
from schemas.plant import Plant

_SAME_INSTANT_SECONDS = 2e-6


class Shop:
    def __init__(self, plant: Plant, scenario: Scenario, start: float) -> None:
        self.env = simpy.Environment(start)
        self.floors: dict[str, Floor[Any]] = {
            name: KINDS[settings.kind].floor()(self.env, name, plant.plant, settings, scenario)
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
        time = min([self.env.peek(), *(floor.wake_at for floor in self.floors.values() if floor.wake_at is not None)])
        return None if time == simpy.core.Infinity else time

    def advance(self, time: float) -> dict[str, list[Signal]]:
        """Runs up to and including `time`, and returns what each cell has to say."""
        if time > self.env.now:
            self.env.timeout(time - self.env.now)
        while self.env.peek() <= time + _SAME_INSTANT_SECONDS:
            self.env.step()
        signals = {}
        for name, floor in self.floors.items():
            if floor.wake_at is not None and floor.wake_at <= time + _SAME_INSTANT_SECONDS:
                floor.outgoing.append(Signal(name, "clock.tick", max(floor.wake_at, round(time, 6)), {}))
                floor.wake_at = None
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
    while (time := shop.upcoming()) is not None:
        for name, signals in shop.advance(time).items():
            engine, entries = engines[name], []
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
