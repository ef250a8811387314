"""A simulated cutter. Durations, penalties and revenues have the ranges of Jardzioch and Bulwan (2013)."""

from dataclasses import dataclass

import numpy as np

from dispatcher.simulation.context import Context
from dispatcher.simulation.demand import Arrival, draw_penalty
from dispatcher.simulation.floor import SimulatedDispatchingFloor, SimulatedFloor
from dispatcher.simulation.routing import OneMachineRouting
from dispatcher.simulation.signals import Fields
from schemas.priority import PrioritySettings
from schemas.times import to_text

_SHORTEST = 3
_LONGEST = 14
_MOST_SLACK = 80
_LEAST_REVENUE = 25
_MOST_REVENUE = 80
_MADE_UP_MATERIALS = ("steel", "aluminium", "brass")


@dataclass(frozen=True)
class CutterMix:
    context: Context
    settings: PrioritySettings

    def mean_work(self) -> float:
        return (_SHORTEST + _LONGEST) / 2 / len(self.settings.machines)

    def materials(self) -> list[str]:
        """Orders name a material only where it makes a difference."""
        if table := self.settings.changeover_times.tables[self.settings.machines[0]]:
            return list(table)
        if self.settings.changeover or "stock" in self.context.scenario.disturbances:
            return list(_MADE_UP_MATERIALS)
        return []

    def make_orders(self, arrival: Arrival, random: np.random.Generator) -> list[Fields]:
        duration = int(random.integers(_SHORTEST, _LONGEST + 1))
        slack = int(random.integers(_MOST_SLACK + 1))
        order: dict[str, object] = {"order": arrival.order}
        if materials := self.materials():
            order["material"] = materials[random.integers(len(materials))]
        order["duration"] = duration
        order["due"] = to_text(arrival.at + (duration + slack) * self.context.plant.unit_seconds)
        order["penalty"] = draw_penalty(random)
        order["revenue"] = int(random.integers(_LEAST_REVENUE, _MOST_REVENUE + 1))
        return [order]


def simulated_cutters(context: Context, settings: PrioritySettings) -> SimulatedFloor:
    routing = OneMachineRouting(settings.machines)
    return SimulatedDispatchingFloor(context, settings, mix=CutterMix(context, settings), routing=routing)


FLOOR = simulated_cutters
