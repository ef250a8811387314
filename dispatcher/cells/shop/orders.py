"""An order in a shop: a quantity of a part, which follows that part's route."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dispatcher.cells.part_orders import material_for, missing_part, pieces_to_make, require_fit_with_started_work
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import Order
from dispatcher.floor.refusal import Refused
from dispatcher.floor.stock import Use
from schemas.cells import DispatchingSettings
from schemas.events import OrderEvent
from schemas.limits import MOST_OPERATIONS, MOST_SHOP_PIECES
from schemas.messages import Release
from schemas.routes import Route, RouteStep
from schemas.shop import LotsSettings


@dataclass(slots=True, kw_only=True)
class ShopOrder(Order):
    part: str
    # The number of its latest sub-batch.
    lots: int = 0
    # Pieces that were finished while it was cancelled, and so went into no kit.
    outside_kits: int = 0

    def next_lot(self) -> int:
        self.lots += 1
        return self.lots


ShopFloor = Floor[ShopOrder]


@dataclass(frozen=True)
class ShopCatalogue:
    settings: LotsSettings
    orders_under_way: Callable[[], Iterable[str]]

    def new_order(self, floor: ShopFloor, arrived: float, fields: Mapping[str, Any]) -> ShopOrder:
        return ShopOrder(arrived=arrived, **fields)

    def changes(
        self, floor: ShopFloor, order: ShopOrder, event: OrderEvent, fields: Mapping[str, Any]
    ) -> dict[str, Any]:
        require_fit_with_started_work(floor, order, order.part, fields)
        return dict(fields)

    def route_of(self, order: ShopOrder) -> Route:
        return self._routes[order.part]

    @cached_property
    def _routes(self) -> dict[str, Route]:
        return {
            name: tuple(
                RouteStep(times, {machine: part.setup_at(step, machine) for machine in times}, name, (step - 1,)[:step])
                for step, times in enumerate(part.route)
            )
            for name, part in self.settings.parts.items()
        }

    def step_number(self, order: ShopOrder, step: str) -> int | None:
        return int(step) if step.isdecimal() and 0 < int(step) <= len(self.route_of(order)) else None

    def still_makes(self, order: ShopOrder) -> bool:
        return order.part in self.settings.parts

    def admit(self, floor: ShopFloor, order: ShopOrder) -> None:
        if order.quantity > MOST_SHOP_PIECES:
            raise Refused(f"quantity: must be at most {MOST_SHOP_PIECES}")
        if (len(floor.book.open) + 1) * len(self.settings.parts[order.part].route) > MOST_OPERATIONS:
            raise Refused(f"order: the shop would hold more than its limit of {MOST_OPERATIONS} open operations")

    def material_of(self, order: ShopOrder) -> Use | None:
        return material_for(self.settings.parts, order)

    def setup_for(self, order: ShopOrder, release: Release) -> str | None:
        return order.part

    def describe(self, order: ShopOrder, unit_seconds: float) -> str:
        return pieces_to_make(order)

    def orphaned_by(self, floor: ShopFloor, settings: DispatchingSettings) -> str | None:
        assert isinstance(settings, LotsSettings)
        if reason := missing_part(floor.book.open.values(), settings.parts):
            return reason
        for part in dict.fromkeys(floor.book.open[name].part for name in self.orders_under_way()):
            if len(settings.parts[part].route) != len(self.settings.parts[part].route):
                return f"the route of {part!r} cannot gain or lose steps while a sub-batch of it is under way"
        return None
