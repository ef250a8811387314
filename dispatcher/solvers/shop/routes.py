"""Routes as small tables of numbers, kept from one decision to the next."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints
from dispatcher.solvers.shop.changeovers import listed_families, new_index
from dispatcher.solvers.shop.shop import NO_CREW
from schemas.routes import Route, RouteStep, in_order
from schemas.shop_model import ShopModel

# Routes that are out of use are forgotten once there are this many more than twice those in use.
_SPARE_ROUTES = 2_000


class CompiledRoute(NamedTuple):
    """Its steps stand so that each follows those that it waits for."""

    # Held so that no other route can get its id.
    route: Route
    # A row for each step: place, family, crew, attended, needs a card, options, and steps that it waits for.
    steps: Ints
    # A row for each option: machine, time for a piece, fixed time and setup.
    options: Floats
    # For each step in turn, how far back those stand that it waits for.
    before: Ints
    # By place in the route: the row of `steps`.
    rows: dict[int, int]


class Routes:
    """The numbers of a cell's machines, workers, crews and families, and the routes that it has met."""

    def __init__(self, model: ShopModel) -> None:
        self.model = model
        self.machine = {name: number for number, name in enumerate(model.machines)}
        self.worker = {name: number for number, name in enumerate(model.workers)}
        # A crew is the workers who can do a step.
        self.crews: dict[tuple[str, ...], int] = {(): NO_CREW}
        self._listed_families = listed_families(model.changeover_times)
        self.changeovers = new_index(model.changeover_times, self.machine, self._listed_families)
        self._families = dict(self._listed_families)
        self._new_families = count(len(self._families))
        self._compiled: dict[int, CompiledRoute] = {}
        # Rises when families are forgotten, after which they may get other numbers.
        self.numbering = 0

    def compiled(self, routes: Sequence[Route]) -> list[CompiledRoute]:
        known = self._compiled
        in_use = [known.get(id(route)) or self._compile(route) for route in routes]
        if len(known) > 2 * len(in_use) + _SPARE_ROUTES:
            self._compiled = {id(each.route): each for each in in_use}
            families = {step.family: self._families[step.family] for route in routes for step in route}
            self._families = self._listed_families | families
            self.numbering += 1
        return in_use

    def family_number(self, family: str | None) -> int:
        """-1 for one that no table and no compiled route has."""
        return -1 if family is None else self._families.get(family, -1)

    def _compile(self, route: Route) -> CompiledRoute:
        rows = {place: row for row, place in enumerate(in_order(route))}
        self._compiled[id(route)] = CompiledRoute(
            route=route,
            steps=np.array([self._step_row(place, route[place]) for place in rows], np.int32),
            options=np.array([option for place in rows for option in self._options(route[place])], float),
            before=np.array([row - rows[each] for place, row in rows.items() for each in route[place].after], np.int32),
            rows=rows,
        )
        return self._compiled[id(route)]

    def _step_row(self, place: int, step: RouteStep) -> tuple[int, ...]:
        if step.family not in self._families:
            self._families[step.family] = next(self._new_families)
        crew = self.crews.setdefault(step.workers, len(self.crews))
        options = len(step.times) or 1
        return (
            place,
            self._families[step.family],
            crew,
            step.attended,
            not step.ends_by_itself,
            options,
            len(step.after),
        )

    def _options(self, step: RouteStep) -> list[tuple[float, ...]]:
        if not step.times:
            return [(len(self.machine), 0.0, step.wait, 0.0)]
        return [(self.machine[name], time, step.fixed, step.setups.get(name, 0.0)) for name, time in step.times.items()]
