"""Made-up demand: orders that arrive at random, at the rate that gives a scenario's load."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dispatcher.floor.calendars import windows_of
from dispatcher.simulation.context import Context
from dispatcher.simulation.disturbances import disturbed
from dispatcher.simulation.signals import Fields, Scenario, Signal
from dispatcher.solvers.hours import new_hours, worked_between
from schemas.calendars import Calendar
from schemas.cells import DispatchingSettings
from schemas.plant import PlantSettings
from schemas.times import to_text

_LEAD_TIME_IN_ORDERS = 6
# The least and the most that an order's lead time is of the mean.
_LEAD_TIME_SPREAD = (0.3, 1.7)
_FOUR_WEEKS = 28 * 86_400.0


@dataclass(frozen=True)
class Arrival:
    """An order that is yet to be made up."""

    order: str
    at: float
    # The seconds of real time, breaks and all, that the cell needs for an order on average.
    seconds_per_order: float


class OrderMix(Protocol):
    """What is ordered from a kind of cell."""

    def mean_work(self) -> float:
        """The time units of the bottleneck that an arrival takes on average."""

    def materials(self) -> list[str]:
        """The materials whose stock can run low."""

    def make_orders(self, arrival: Arrival, random: np.random.Generator) -> list[Fields]:
        """The fields of an `order.arrived` for each order that comes with this arrival."""


@dataclass(frozen=True)
class Demand:
    context: Context
    settings: DispatchingSettings
    mix: OrderMix

    def script(self, start: float, label: str = "") -> list[Signal]:
        """The scenario's orders and disturbances. `label` goes before each order's id."""
        random = self.context.chance.generator()
        seconds_per_order = self._seconds_per_order(start)
        arrivals = []
        for arrival in arrivals_of(self.context.scenario, start, label, seconds_per_order, random):
            for fields in self.mix.make_orders(arrival, random):
                arrivals.append(Signal(self.context.cell, "order.arrived", arrival.at, fields))
        return self._disturbed(arrivals, seconds_per_order, random)

    def script_around(self, start: float, arrivals: Sequence[Signal]) -> list[Signal]:
        """These orders in place of the cell's own, with the scenario's disturbances."""
        return self._disturbed(arrivals, self._seconds_per_order(start), self.context.chance.generator())

    def _disturbed(
        self, arrivals: Sequence[Signal], seconds_per_order: float, random: np.random.Generator
    ) -> list[Signal]:
        return disturbed(
            arrivals,
            kinds=self.context.scenario.disturbances,
            machines=self.settings.machines,
            materials=self.mix.materials(),
            seconds_per_order=seconds_per_order,
            random=random,
        )

    def _seconds_per_order(self, start: float) -> float:
        plant = self.context.plant
        return self.mix.mean_work() * plant.unit_seconds / open_share(plant, (self.settings.calendar,), start)


def arrivals_of(
    scenario: Scenario, start: float, label: str, seconds_per_order: float, random: np.random.Generator
) -> Iterator[Arrival]:
    time = start
    for number in range(1, scenario.orders + 1):
        if number > scenario.backlog:
            time += random.exponential(seconds_per_order / scenario.load)
        yield Arrival(f"{label}{number:03}", round(time, 3), seconds_per_order)


def open_share(plant: PlantSettings, calendars: Sequence[Calendar | None], start: float) -> float:
    """The share of the next four weeks that is working time under the plant's calendar and these. 1 if none is."""
    windows = windows_of((plant.calendar, *calendars), plant.timezone, start)
    return worked_between(new_hours([windows - start]), 0, 0.0, _FOUR_WEEKS) / _FOUR_WEEKS or 1.0


def draw_lead_time(arrival: Arrival, random: np.random.Generator) -> int:
    """In seconds."""
    return round(_LEAD_TIME_IN_ORDERS * arrival.seconds_per_order * random.uniform(*_LEAD_TIME_SPREAD))


def draw_penalty(random: np.random.Generator) -> float:
    """From 0.1 to 0.9 for each time unit late."""
    return int(random.integers(1, 10)) / 10


def draw_part_order(
    arrival: Arrival, parts: Sequence[str], quantities: Sequence[int], random: np.random.Generator
) -> Fields:
    """An order for one of the quantities of one of the parts."""
    part = parts[int(random.integers(len(parts)))]
    quantity = quantities[int(random.integers(len(quantities)))]
    return {
        "order": arrival.order,
        "part": part,
        "quantity": quantity,
        "due": to_text(arrival.at + draw_lead_time(arrival, random)),
        "penalty": draw_penalty(random),
    }


def materials_of_parts(settings: DispatchingSettings) -> list[str]:
    return sorted({part.material for part in settings.known_parts().values() if part.material})
