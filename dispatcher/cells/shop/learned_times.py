"""What a shop has learned of its machines, in the solver's terms."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dispatcher.cells.shop.orders import ShopFloor
from dispatcher.colony.kernels import Floats, Ints, Longs
from dispatcher.solvers.shop.changeovers import ChangeoverIndex
from dispatcher.solvers.shop.lists import owners
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.shop import Shop, layers


class PacedShop(NamedTuple):
    shop: Shop
    # By option, unless the stated times hold.
    pace: Floats | None = None

    def as_stated(self, schedule: Schedule) -> Schedule:
        """Starts and ends stay as planned. Durations and setups become those stated, as releases give them."""
        if self.pace is None:
            return schedule
        pace = self.pace[layers(self.shop, schedule.row).options[schedule.operation]]
        return replace(schedule, duration=schedule.duration / pace, setup=np.round(schedule.setup / pace, 9))


def spreads(floor: ShopFloor) -> Floats:
    """By machine: the standard deviation of the logarithm of real over planned time, or 0 while it is unknown."""
    return np.array([floor.paces.spread(name) for name in floor.settings.machines])


def at_learned_pace(shop: Shop, floor: ShopFloor, routes: Routes) -> PacedShop:
    """`shop` has stated times. Runs, setups and changeovers are scaled; waits and outside work are not."""
    if not floor.paces.table:
        return PacedShop(shop)
    pace = _paces(floor, routes, machines=shop.machine, families=shop.family[owners(shop.first_option)])
    scaled = shop._replace(
        time=shop.time * pace,
        fixed=shop.fixed * pace,
        setup=shop.setup * pace,
        changeovers=_changeovers(shop.changeovers, floor, routes),
    )
    return PacedShop(scaled, pace)


def _changeovers(index: ChangeoverIndex, floor: ShopFloor, routes: Routes) -> ChangeoverIndex:
    """A changeover goes at the pace of the job that follows it."""
    if not index.families:
        return index
    keys = np.maximum(index.keys, 0)
    pace = _paces(floor, routes, machines=keys // index.families**2, families=keys % index.families)
    return index._replace(times=index.times * pace)


def _paces(floor: ShopFloor, routes: Routes, machines: Ints | Longs, families: Ints | Longs) -> Floats:
    """The pace for each pair of a machine and a family, by their numbers."""
    own = np.array([*(floor.paces.pace(name, None) for name in floor.settings.machines), 1.0])
    special = sorted(
        (number * len(own) + routes.machine[machine], pace)
        for (machine, family), pace in floor.paces.table.items()
        if (number := routes.family_number(family)) >= 0
    )
    if not special:
        return own[machines]
    keys, paces = map(np.array, zip(*special, strict=True))
    wanted = families.astype(np.int64) * len(own) + machines
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[place] == wanted, paces[place], own[machines])
