"""An order at a cutter: one job of a stated duration."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import Order
from dispatcher.floor.stock import Use
from dispatcher.floor.wording import span
from schemas.cells import DispatchingSettings
from schemas.errors import shown


@dataclass(slots=True, kw_only=True)
class CutterOrder(Order):
    duration: float = 0.0
    material: str | None = None
    material_quantity: float = 1.0
    # The machines that may cut it, if not all.
    machines: list[str] | None = None

    @property
    def use(self) -> Use | None:
        return Use(self.material, self.material_quantity) if self.material else None


CutterFloor = Floor[CutterOrder]


class CutterCatalogue:
    def new_order(self, floor: CutterFloor, arrived: float, fields: Mapping[str, Any]) -> CutterOrder:
        return CutterOrder(arrived=arrived, **fields)

    def admit(self, floor: CutterFloor, order: CutterOrder) -> None:
        """The order book's own limit is the only one."""

    def material_of(self, order: CutterOrder) -> Use | None:
        return order.use

    def setup_for(self, order: CutterOrder) -> str | None:
        return order.material

    def describe(self, order: CutterOrder, unit_seconds: float) -> str:
        length = span(order.duration * unit_seconds)
        return f"{length}, {order.material}" if order.material else length

    def orphaned_by(self, floor: CutterFloor, settings: DispatchingSettings) -> str | None:
        for order in floor.book.open.values():
            if order.machines and not set(order.machines) & set(settings.machines):
                return f"machine {order.machines[0]!r} cannot be removed while order {shown(order.order)} needs it"
        return None
