"""What every simulated cell does: it makes up orders, works through its releases, and reports as a real floor would."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import simpy

from dispatcher.colony.streams import derive
from schemas.cells import DispatchingSettings
from schemas.messages import Message, Release
from schemas.plant import PlantSettings
from schemas.times import to_text

Process = Generator[simpy.Event, Any, None]
Settings = TypeVar("Settings", bound=DispatchingSettings)


@dataclass(frozen=True)
class Scenario:
    """The made-up demand, and how far the floor strays from its planned times."""

    seed: int = 1
    orders: int = 40
    # This many orders are there at the start.
    backlog: int = 10
    load: float = 0.95
    # Each job takes its planned time, give or take up to this share.
    variation: float = 0.0


@dataclass(frozen=True)
class Signal:
    """An event on its way from the floor to the dispatcher."""

    cell: str
    type: str
    at: float
    fields: dict[str, Any]

    @property
    def payload(self) -> dict[str, Any]:
        return {**self.fields, "at": to_text(self.at)}


class CellFloor(ABC, Generic[Settings]):
    """The environment's time is seconds since 1970."""

    def __init__(
        self, env: simpy.Environment, name: str, plant: PlantSettings, settings: Settings, scenario: Scenario
    ) -> None:
        self.env, self.name, self.plant, self.settings, self.scenario = env, name, plant, settings, scenario
        self.outgoing: list[Signal] = []
        self.orders: dict[str, dict[str, Any]] = {}
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()

    def start(self, script: Sequence[Signal]) -> None:
        self.env.process(self._play(script))
        for machine in self._fed_machines():
            self.send("machine.ready", machine=machine)

    def demand(self, start: float, label: str = "") -> list[Signal]:
        """Orders that arrive at random, at the rate that gives the scenario's load."""
        random = np.random.default_rng(derive(self.scenario.seed, self.name))
        script, time = [], start
        for number in range(1, self.scenario.orders + 1):
            if number > self.scenario.backlog:
                time += random.exponential(self._mean_work() * self.plant.unit_seconds / self.scenario.load)
            at = round(time, 3)
            fields = {"order": f"{label}{number:03}", **self._make_order(random, at)}
            script.append(Signal(self.name, "order.arrived", at, fields))
        return script

    def deliver(self, message: Message) -> None:
        if isinstance(message, Release) and message.release not in self._taken:
            self._taken.add(message.release)
            self.env.process(self._work(message))

    def send(self, event_type: str, **fields: Any) -> None:
        if self.settings.handshake == "explicit" or not event_type.startswith("job."):
            self.outgoing.append(Signal(self.name, event_type, round(self.env.now, 6), fields))

    def lasting(self, seconds: float, *job: object) -> simpy.Timeout:
        """The time that a job really takes. It does not depend on when the job runs, so policies compare fairly."""
        draw = derive(self.scenario.seed, self.name, *job) / 2**48
        return self.env.timeout(round(seconds * (1 + self.scenario.variation * (2 * draw - 1)), 6))

    def count(self, what: str) -> int:
        self._counts[what] += 1
        return self._counts[what]

    def _play(self, script: Sequence[Signal]) -> Process:
        for signal in script:
            if signal.at > self.env.now:
                yield self.env.timeout(signal.at - self.env.now)
            if signal.type == "order.arrived":
                self.orders[signal.fields["order"]] = signal.fields
            self.send(signal.type, **signal.fields)

    def _work(self, release: Release) -> Process:
        self.send("job.started", release=release.release)
        yield self.lasting(release.planned_end - release.planned_start, release.order, release.step)
        self.send("job.finished", release=release.release)
        self.send("machine.ready", machine=release.machine)

    def _fed_machines(self) -> list[str]:
        return self.settings.machines

    @abstractmethod
    def _mean_work(self) -> float:
        """The time units of the bottleneck that an order takes on average."""

    @abstractmethod
    def _make_order(self, random: np.random.Generator, now: float) -> dict[str, Any]: ...


class PartsFloor(CellFloor[Settings]):
    """A floor whose orders are for a quantity of a part."""

    def _make_order(self, random: np.random.Generator, now: float) -> dict[str, Any]:
        parts, quantities = self._parts(), self._quantities()
        return {
            "part": parts[random.integers(len(parts))],
            "quantity": quantities[random.integers(len(quantities))],
            "due": to_text(now + round(self._lead_time() * random.uniform(0.3, 1.7) * self.plant.unit_seconds)),
            "penalty": int(random.integers(1, 10)) / 10,
        }

    def _lead_time(self) -> float:
        """The time units from an order's arrival to its due date, on average."""
        return 6 * self._mean_work()

    @abstractmethod
    def _parts(self) -> list[str]: ...

    @abstractmethod
    def _quantities(self) -> range: ...
