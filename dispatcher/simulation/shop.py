"""A simulated flexible shop. The parts of an assembly are ordered together."""

from statistics import mean

import numpy as np

from dispatcher.simulation.context import Context
from dispatcher.simulation.demand import Arrival, draw_part_order, materials_of_parts
from dispatcher.simulation.floor import SimulatedDispatchingFloor, SimulatedFloor
from dispatcher.simulation.routing import OneMachineRouting
from dispatcher.simulation.signals import Fields
from schemas.shop import LotsSettings

_MOST_TRANSFER_LOTS = 4
# Stands in for a step that takes no time, whose speed would be infinite.
_LEAST_TIME = 1e-9


class ShopMix:
    def __init__(self, settings: LotsSettings) -> None:
        self._settings = settings
        self._quantities = [lots * settings.transfer_lot for lots in range(1, _MOST_TRANSFER_LOTS + 1)]
        assembled = {part for parts in settings.assemblies for part in parts}
        alone = {part: [part] for part in settings.parts if part not in assembled}
        # What is ordered together, under the name of its first part.
        self._kits = {parts[0]: parts for parts in settings.assemblies} | alone

    def mean_work(self) -> float:
        """The busiest machine's load, if each step is shared among its machines by their speed."""
        quantity = mean(self._quantities)
        load = dict.fromkeys(self._settings.machines, 0.0)
        for part in self._settings.parts.values():
            for number, step in enumerate(part.route):
                durations = [time * quantity + part.setup_at(number, machine) for machine, time in step.items()]
                speed = sum(1 / max(_LEAST_TIME, duration) for duration in durations)
                for machine in step:
                    load[machine] += 1 / speed / len(self._kits)
        return max(load.values())

    def materials(self) -> list[str]:
        return materials_of_parts(self._settings)

    def make_orders(self, arrival: Arrival, random: np.random.Generator) -> list[Fields]:
        order = draw_part_order(arrival, list(self._kits), self._quantities, random)
        kit = self._kits[str(order["part"])]
        if len(kit) == 1:
            return [order]
        return [{**order, "order": f"{arrival.order}.{number}", "part": part} for number, part in enumerate(kit, 1)]


def simulated_shop(context: Context, settings: LotsSettings) -> SimulatedFloor:
    routes = {name: [list(step) for step in part.route] for name, part in settings.parts.items()}
    routing = OneMachineRouting(settings.machines, routes)
    return SimulatedDispatchingFloor(context, settings, mix=ShopMix(settings), routing=routing)


FLOOR = simulated_shop
