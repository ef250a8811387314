"""An order in a shop: a quantity of a part, which follows that part's route."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from dispatcher.cells.part_orders import material_for, missing_part, pieces_to_make
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import Order
from dispatcher.floor.refusal import Refused
from dispatcher.floor.stock import Use
from schemas.cells import DispatchingSettings
from schemas.limits import MOST_OPERATIONS, MOST_SHOP_PIECES
from schemas.lots import LotsSettings


@dataclass(slots=True, kw_only=True)
class ShopOrder(Order):
    part: str
    # The number of its latest sub-batch.
    lots: int = 0


ShopFloor = Floor[ShopOrder]


@dataclass(frozen=True)
class ShopCatalogue:
    settings: LotsSettings
    orders_under_way: Callable[[], Iterable[str]]

    def new_order(self, floor: ShopFloor, arrived: float, fields: Mapping[str, Any]) -> ShopOrder:
        return ShopOrder(arrived=arrived, **fields)

    def admit(self, floor: ShopFloor, order: ShopOrder) -> None:
        if order.quantity > MOST_SHOP_PIECES:
            raise Refused(f"quantity: must be at most {MOST_SHOP_PIECES}")
        if (len(floor.book.open) + 1) * len(self.settings.parts[order.part].route) > MOST_OPERATIONS:
            raise Refused(f"order: the shop would hold more than its limit of {MOST_OPERATIONS} open operations")

    def material_of(self, order: ShopOrder) -> Use | None:
        return material_for(self.settings.parts, order)

    def setup_for(self, order: ShopOrder) -> str | None:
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
