"""What is ordered from a simulated shop: its parts, and one-offs. The parts of an assembly are ordered together."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import mean

import numpy as np

from dispatcher.simulation.context import Context
from dispatcher.simulation.demand import (
    Arrival,
    draw_lead_time,
    draw_part_order,
    draw_penalty,
    materials_of_parts,
    open_share,
)
from dispatcher.simulation.one_offs import OneOffs, as_sent
from dispatcher.simulation.signals import Fields
from schemas.routes import Route, resolve
from schemas.shop import LotsSettings, ShopSettings
from schemas.times import to_text

_MOST_TRANSFER_LOTS = 4
# Stands in for a step that takes no time, whose speed would be infinite.
_LEAST_TIME = 1e-9
# In a job shop that has parts too.
_SHARE_OF_ONE_OFFS = 0.5
# Of the one-offs, this share waits for the order that came before.
_SHARE_WITH_A_COMPONENT = 0.15
_ONE_OFFS_SAMPLED = 300


class ShopMix:
    def __init__(self, context: Context, settings: LotsSettings) -> None:
        self._context = context
        self._settings = settings
        self._quantities = [lots * settings.transfer_lot for lots in range(1, _MOST_TRANSFER_LOTS + 1)]
        assembled = {part for parts in settings.assemblies for part in parts}
        alone = {part: [part] for part in settings.parts if part not in assembled}
        # What is ordered together, under the name of its first part.
        self._kits = {parts[0]: parts for parts in settings.assemblies} | alone
        self._one_offs = OneOffs(settings)
        self._one_off_share = 1.0
        if settings.parts:
            self._one_off_share = _SHARE_OF_ONE_OFFS if isinstance(settings, ShopSettings) else 0.0
        self._last_order: object = None

    def mean_work(self) -> float:
        """The load of the busiest machine or worker. One with shorter hours than the cell is that much busier."""
        load: dict[str, float] = defaultdict(float)
        for route, quantity, weight in self._typical_orders():
            for name, work in work_of(route, quantity):
                load[name] += work * weight
        return max((work / self._share_of_hours(name) for name, work in load.items()), default=1.0)

    def materials(self) -> list[str]:
        return materials_of_parts(self._settings)

    def make_orders(self, arrival: Arrival, random: np.random.Generator) -> list[Fields]:
        is_one_off = self._one_off_share > 0 and random.random() < self._one_off_share
        orders = [self._one_off(arrival, random)] if is_one_off else self._kit(arrival, random)
        self._last_order = orders[-1]["order"]
        return orders

    def _kit(self, arrival: Arrival, random: np.random.Generator) -> list[Fields]:
        order = draw_part_order(arrival, list(self._kits), self._quantities, random)
        kit = self._kits[str(order["part"])]
        if len(kit) == 1:
            return [order]
        return [{**order, "order": f"{arrival.order}.{number}", "part": part} for number, part in enumerate(kit, 1)]

    def _one_off(self, arrival: Arrival, random: np.random.Generator) -> Fields:
        """It is due the usual lead time after it could be done in an empty shop that never closes."""
        quantity, steps = self._one_offs.draw(random)
        own_time = sum(step.wait or step.fixed or (step.time or 0.0) * quantity for step in steps)
        lead_time = round(own_time * self._context.plant.unit_seconds) + draw_lead_time(arrival, random)
        order = {
            "order": arrival.order,
            "quantity": quantity,
            "due": to_text(arrival.at + lead_time),
            "penalty": draw_penalty(random),
            "steps": as_sent(steps),
        }
        if random.random() < _SHARE_WITH_A_COMPONENT and self._last_order:
            order["after"] = [self._last_order]
        return order

    def _typical_orders(self) -> Iterator[tuple[Route, float, float]]:
        """Routes, each with its quantity and how often it comes with an arrival."""
        for route in self._settings.part_routes.values():
            yield route, mean(self._quantities), (1 - self._one_off_share) / len(self._kits)
        random = np.random.default_rng(0)
        for _ in range(_ONE_OFFS_SAMPLED if self._one_off_share else 0):
            quantity, steps = self._one_offs.draw(random)
            yield resolve(steps, self._settings.resources, owner=""), quantity, self._one_off_share / _ONE_OFFS_SAMPLED

    def _share_of_hours(self, name: str) -> float:
        if name not in self._settings.calendars:
            return 1.0
        plant = self._context.plant
        now = self._context.env.now
        own = open_share(plant, (self._settings.calendar, self._settings.calendars[name]), now)
        return own / open_share(plant, (self._settings.calendar,), now)


def work_of(route: Route, quantity: float) -> Iterator[tuple[str, float]]:
    """Time by machine and worker, if each step is shared among its machines by speed, and evenly among its workers."""
    for step in route:
        durations = {each: step.fixed + time * quantity + step.setups[each] for each, time in step.times.items()}
        speed = sum(1 / max(_LEAST_TIME, duration) for duration in durations.values())
        for machine in durations:
            yield machine, 1 / speed
        for worker in step.workers:
            needed = len(durations) / speed if step.attended else mean(step.setups.values())
            yield worker, needed / len(step.workers)
