"""When a shop cell looks ahead, and what it then knows of the orders to come."""

import operator

import numpy as np

from dispatcher.cells.shop.arrivals import Arrivals
from dispatcher.cells.shop.catalogue import ShopCatalogue
from dispatcher.cells.shop.learned_times import at_learned_pace
from dispatcher.cells.shop.orders import ShopFloor, ShopOrder
from dispatcher.cells.shop.standing_plan import usable
from dispatcher.colony.kernels import INFINITY
from dispatcher.floor.paces import PaceTable
from dispatcher.solvers.look_ahead.parameters import LEAST_HISTORY
from dispatcher.solvers.look_ahead.past import Demand, Past, demand_of, past_of
from dispatcher.solvers.shop.building import new_shop
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.shop import Shop
from dispatcher.solvers.shop.work import Batch, Condition, OpenOrder
from schemas.messages import Memory

# Where most lateness can be avoided, the plan does that better than any rule that a future could be played by.
_LEAST_LATE_SHARE = 0.45


def late_share(shop: Shop, schedule: Schedule) -> float:
    """Of the orders that have a due date."""
    return round(float((schedule.order_end > shop.due).sum() / max(1, (shop.due < INFINITY).sum())), 3)


class Foresight:
    def __init__(self, catalogue: ShopCatalogue, arrivals: Arrivals, routes: Routes) -> None:
        self._settings = catalogue.settings
        self._catalogue = catalogue
        self._arrivals = arrivals
        self._routes = routes
        # The past orders at their stated times, and the orders and the numbering of families that this was made from.
        self._stated: Shop | None = None
        self._orders: list[ShopOrder] = []
        self._numbering = routes.numbering
        # The last demand, and the paces that it was made with.
        self._demand: Demand | None = None
        self._paces: PaceTable | None = None

    def past(self, floor: ShopFloor, memory: Memory | None) -> Past | None:
        """None unless the cell looks ahead, orders are still coming, and the last plan had many of them late."""
        standing = usable(memory)
        if standing is None or standing.get("late_share", 0.0) < _LEAST_LATE_SHARE:
            return None
        settings = self._settings
        is_wanted = settings.look_ahead and settings.method == "abc" and settings.objective == "tardiness"
        orders = list(self._arrivals.recent_orders.values())
        if not is_wanted or settings.least_gain or settings.freeze or len(orders) < LEAST_HISTORY:
            return None
        is_known = len(orders) == len(self._orders) and all(map(operator.is_, orders, self._orders))
        if not is_known or self._numbering != self._routes.numbering:
            self._stated = self._shop_of(orders, floor.clock.unit_seconds)
            self._paces = None
            self._orders = orders
            self._numbering = self._routes.numbering
        if self._paces != floor.paces.table:
            stated = self._stated
            self._demand = demand_of(at_learned_pace(stated, floor, self._routes).shop) if stated else None
            self._paces = floor.paces.table
        if self._demand is None:
            return None
        ages = np.round(np.sort([order.arrived for order in orders]) - floor.clock.now, 6)
        return past_of(self._demand, np.minimum(ages, 0.0) / floor.clock.unit_seconds)

    def _shop_of(self, orders: list[ShopOrder], unit_seconds: float) -> Shop | None:
        def since_arrival(order: ShopOrder, instant: float) -> float:
            return round(instant - order.arrived, 6) / unit_seconds

        orders = [order for order in orders if order.route or self._catalogue.still_makes(order)]
        if not orders:
            return None
        batches = [
            Batch(
                order=number,
                route=self._catalogue.route_of(order),
                quantity=order.quantity,
                ready=max(0.0, since_arrival(order, order.earliest_start or order.arrived)),
            )
            for number, order in enumerate(orders)
        ]
        terms = [
            OpenOrder(INFINITY if order.due is None else since_arrival(order, order.due), order.penalty)
            for order in orders
        ]
        machines = len(self._settings.machines)
        idle = Condition([0.0] * machines, [0.0] * len(self._settings.workers), set_up_for=[None] * machines)
        return new_shop(self._routes, batches, terms, idle)
