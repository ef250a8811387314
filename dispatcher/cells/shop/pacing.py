"""When a shop's decision is worth making, and how thorough it must be."""

from collections.abc import Iterator

from dispatcher.cells.kinds import comes_in_bursts
from dispatcher.cells.shop.bookkeeping import ShopBookkeeping
from dispatcher.cells.shop.foresight import Foresight
from dispatcher.cells.shop.lots import Lot
from dispatcher.cells.shop.orders import ShopFloor, ShopOrder
from schemas.messages import Memory

_NOT_BEGUN = Lot("", 0, 0, 0.0)


class ShopPacing:
    def __init__(self, bookkeeping: ShopBookkeeping, foresight: Foresight) -> None:
        self._bookkeeping = bookkeeping
        self._foresight = foresight

    def has_room(self, floor: ShopFloor, memory: Memory | None) -> bool:
        """Only the routes are looked at, so it may say yes where a hold, a wait or a worker says no."""
        ready = {name for name, machine in floor.machines.by_name.items() if floor.is_ready(machine)}
        for order, lot in self._pieces(floor):
            route = self._bookkeeping.catalogue.route_of(order)
            for place, step in enumerate(route):
                can_go = (step.outside or not ready.isdisjoint(step.times)) and lot.is_open_at(place)
                if can_go and all(before in lot.done or route[before].ends_by_itself for before in step.after):
                    return True
        return False

    def can_confirm(self, floor: ShopFloor, memory: Memory | None) -> bool:
        """The plan does not hold what looking ahead would choose."""
        return self._foresight.past(floor, memory) is None

    def more_may_follow(self, floor: ShopFloor, event_type: str) -> bool:
        if event_type != "machine.ready":
            return comes_in_bursts(event_type)
        # At the start of a shift the machines report one after another.
        return not floor.jobs.open and sum(not machine.ready for machine in floor.machines.by_name.values()) > 1

    def _pieces(self, floor: ShopFloor) -> Iterator[tuple[ShopOrder, Lot]]:
        orders = floor.book.open
        yield from ((orders[lot.order], lot) for lot in self._bookkeeping.sub_batches.lots.values())
        yield from ((order, _NOT_BEGUN) for order in orders.values() if order.unreleased)
