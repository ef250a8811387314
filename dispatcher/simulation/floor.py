"""What every simulated cell does: it makes up orders, works through its releases, and reports as a real floor would."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import simpy

from dispatcher.cells.calendars import windows_of
from dispatcher.colony.streams import derive
from dispatcher.simulation.disturbances import SHARE, disturbed
from dispatcher.simulation.signals import Scenario, Signal
from dispatcher.solvers.hours import new_hours, work_through, worked_between
from schemas.cells import CellSettings, DispatchingSettings
from schemas.messages import Message, Plan, Release, Withdrawn
from schemas.plant import PlantSettings
from schemas.times import to_text

_LEAD_TIME_IN_ORDERS = 6
_FOUR_WEEKS = 28 * 86_400.0

Process = Generator[simpy.Event, Any, None]
AnySettings = TypeVar("AnySettings", bound=CellSettings)
Settings = TypeVar("Settings", bound=DispatchingSettings)


class Floor(ABC, Generic[AnySettings]):
    """The environment's time is seconds since 1970."""

    def __init__(
        self, env: simpy.Environment, name: str, plant: PlantSettings, settings: AnySettings, scenario: Scenario
    ) -> None:
        self.env, self.name, self.plant, self.settings, self.scenario = env, name, plant, settings, scenario
        self.outgoing: list[Signal] = []
        self.wake_at: float | None = None

    def start(self, script: Sequence[Signal]) -> None:
        self.env.process(self._play(script))

    def deliver(self, message: Message) -> None:
        if isinstance(message, Plan):
            self.wake_at = message.wake_at

    def send(self, event_type: str, **fields: Any) -> None:
        self.outgoing.append(Signal(self.name, event_type, round(self.env.now, 6), fields))

    def _play(self, script: Sequence[Signal]) -> Process:
        for signal in script:
            if signal.at > self.env.now:
                yield self.env.timeout(signal.at - self.env.now)
            self._happen(signal)

    def _happen(self, signal: Signal) -> None:
        self.send(signal.type, **signal.fields)

    @abstractmethod
    def demand(self, start: float, label: str = "") -> list[Signal]:
        """The scenario's script. `label` goes before each order's id."""


class CellFloor(Floor[Settings]):
    """A floor whose machines take releases."""

    def __init__(
        self, env: simpy.Environment, name: str, plant: PlantSettings, settings: Settings, scenario: Scenario
    ) -> None:
        super().__init__(env, name, plant, settings, scenario)
        self._news = {machine: env.event() for machine in settings.machines}
        self._down: set[str] = set()
        self._withdrawn: set[str] = set()
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()

    def start(self, script: Sequence[Signal]) -> None:
        super().start(script)
        for machine in self._fed_machines():
            self.send("machine.ready", machine=machine)

    def demand(self, start: float, label: str = "") -> list[Signal]:
        random = np.random.default_rng(derive(self.scenario.seed, self.name))
        script, pace = self._arrivals(start, label, random), self._pace
        return disturbed(script, self.scenario.disturbances, self.settings.machines, self._materials(), pace, random)

    @cached_property
    def _pace(self) -> float:
        """The seconds of real time, breaks and all, that the cell needs for an order on average."""
        windows = windows_of((self.plant.calendar, self.settings.calendar), self.plant.timezone, self.env.now)
        open_share = worked_between(new_hours([windows - self.env.now]), 0, 0.0, _FOUR_WEEKS) / _FOUR_WEEKS
        return self._mean_work() * self.plant.unit_seconds / (open_share or 1.0)

    def _arrivals(self, start: float, label: str, random: np.random.Generator) -> list[Signal]:
        """Orders that arrive at random, at the rate that gives the scenario's load."""
        script, time = [], start
        for number in range(1, self.scenario.orders + 1):
            if number > self.scenario.backlog:
                time += random.exponential(self._pace / self.scenario.load)
            at = round(time, 3)
            fields = {"order": f"{label}{number:03}", **self._make_order(random, at)}
            script.append(Signal(self.name, "order.arrived", at, fields))
        return script

    def deliver(self, message: Message) -> None:
        if isinstance(message, Release) and message.release not in self._taken:
            self._taken.add(message.release)
            self.env.process(self._take(message))
        elif isinstance(message, Withdrawn):
            self._withdrawn.add(message.release)
        super().deliver(message)

    def send(self, event_type: str, **fields: Any) -> None:
        if self.settings.handshake == "explicit" or not event_type.startswith("job."):
            super().send(event_type, **fields)

    def say_ready(self, machine: str) -> None:
        """A machine that is down says so when it is repaired."""
        if machine not in self._down:
            self.send("machine.ready", machine=machine)

    def say_finished(self, release: Release) -> None:
        spoilt = "scrap" in self.scenario.disturbances and self._draw("scrap", release.release) < SHARE
        self.send(
            "job.finished", release=release.release, **({"scrap": 1 + (release.quantity or 1) // 10} if spoilt else {})
        )

    def occupy(self, machine: str, planned: float, *job: object) -> Process:
        """Works for about `planned` time units, pausing over breaks and breakdowns.

        How long it really takes depends on the job and not on when it runs, so policies compare fairly.
        """
        left = planned * self.plant.unit_seconds * (1 + self.scenario.variation * (2 * self._draw(*job) - 1))
        while left > 1e-6:
            if machine in self._down:
                yield self._news[machine]
                continue
            calendars = (self.plant.calendar, self.settings.calendar, self.settings.calendars.get(machine))
            began = self.env.now
            hours = new_hours([windows_of(calendars, self.plant.timezone, began) - began])
            yield self.env.timeout(round(work_through(hours, 0, 0.0, left)[1], 6)) | self._news[machine]
            left -= worked_between(hours, 0, 0.0, self.env.now - began) + 1e-6

    def count(self, what: str) -> int:
        self._counts[what] += 1
        return self._counts[what]

    def _draw(self, *what: object) -> float:
        return derive(self.scenario.seed, self.name, *what) / 2**48

    def _happen(self, signal: Signal) -> None:
        if signal.type in ("machine.down", "machine.ready"):
            machine = signal.fields["machine"]
            if signal.type == "machine.ready" and machine not in self._down:
                return
            self._down = self._down | {machine} if signal.type == "machine.down" else self._down - {machine}
            news, self._news[machine] = self._news[machine], self.env.event()
            news.succeed()
        super()._happen(signal)

    def _take(self, release: Release) -> Process:
        if "slow-start" in self.scenario.disturbances and self.settings.handshake == "explicit":
            yield self.env.timeout(
                round(self._draw("slow", release.release) * release.duration * self.plant.unit_seconds / 2, 3)
            )
        if release.release not in self._withdrawn:
            self.send("job.started", release=release.release)
            yield from self._work(release)

    def _work(self, release: Release) -> Process:
        yield from self.occupy(release.machine, release.duration, release.order, release.step)
        self.say_finished(release)
        self.say_ready(release.machine)

    def _fed_machines(self) -> list[str]:
        return self.settings.machines

    def _materials(self) -> list[str]:
        parts = getattr(self.settings, "parts", {}).values()
        return sorted({part.material for part in parts if part.material})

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
            "due": to_text(now + round(_LEAD_TIME_IN_ORDERS * self._pace * random.uniform(0.3, 1.7))),
            "penalty": int(random.integers(1, 10)) / 10,
        }

    @abstractmethod
    def _parts(self) -> list[str]: ...

    @abstractmethod
    def _quantities(self) -> range: ...
