"""The latest orders that a shop was sent, from which its look-ahead draws those to come."""

from dataclasses import dataclass, field

from dispatcher.cells.shop.orders import ShopOrder
from dispatcher.solvers.look_ahead.parameters import MOST_HISTORY


@dataclass
class Arrivals:
    # By name, oldest first. Each is the order as it stood before any work on it.
    recent_orders: dict[str, ShopOrder] = field(default_factory=dict)

    def add(self, order: ShopOrder) -> None:
        self.recent_orders.pop(order.order, None)
        self.recent_orders[order.order] = _as_ordered(order)
        if len(self.recent_orders) > MOST_HISTORY:
            del self.recent_orders[next(iter(self.recent_orders))]

    def correct(self, order: ShopOrder) -> None:
        if order.order in self.recent_orders:
            self.recent_orders[order.order] = _as_ordered(order)


def _as_ordered(order: ShopOrder) -> ShopOrder:
    return ShopOrder(
        order=order.order,
        arrived=order.arrived,
        due=order.due,
        penalty=order.penalty,
        earliest_start=order.earliest_start,
        quantity=order.quantity,
        part=order.part,
        steps=order.steps,
        route=order.route,
    )
