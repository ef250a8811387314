"""An order on a line: a quantity of a part, released piece by piece."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dispatcher.cells.part_orders import material_for, missing_part, pieces_to_make, require_fit_with_started_work
from dispatcher.cells.whole_jobs import only_step
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import Order
from dispatcher.floor.refusal import Refused
from dispatcher.floor.stock import Use
from schemas.cells import DispatchingSettings
from schemas.conwip import ConwipSettings
from schemas.errors import over_limit
from schemas.events import OrderEvent
from schemas.limits import MOST_PIECES
from schemas.messages import Release


@dataclass(slots=True, kw_only=True)
class LineOrder(Order):
    part: str
    # How many releases the cell had made when it arrived, and how many orders of a later wave have started since.
    wave: int = 0
    overtaken: int = 0
    # Orders with a ticket go before all but the rushed, the lowest number first.
    ticket: int | None = None


LineFloor = Floor[LineOrder]


@dataclass(frozen=True)
class LineCatalogue:
    settings: ConwipSettings

    def new_order(self, floor: LineFloor, arrived: float, fields: Mapping[str, Any]) -> LineOrder:
        return LineOrder(arrived=arrived, wave=floor.release_ids.issued + floor.release_ids.floor_jobs, **fields)

    def changes(
        self, floor: LineFloor, order: LineOrder, event: OrderEvent, fields: Mapping[str, Any]
    ) -> dict[str, Any]:
        require_fit_with_started_work(floor, order, order.part, fields)
        return dict(fields)

    def step_number(self, order: LineOrder, step: str) -> int | None:
        return only_step(step)

    def still_makes(self, order: LineOrder) -> bool:
        return order.part in self.settings.parts

    def admit(self, floor: LineFloor, order: LineOrder) -> None:
        others = sum(other.quantity for other in floor.book.open.values() if other.order != order.order)
        if (pieces := others + order.quantity) > MOST_PIECES:
            raise Refused(f"quantity: with this order the line {over_limit(pieces, 'open pieces', MOST_PIECES)}")

    def material_of(self, order: LineOrder) -> Use | None:
        return material_for(self.settings.parts, order)

    def setup_for(self, order: LineOrder, release: Release) -> str | None:
        return order.part

    def describe(self, order: LineOrder, unit_seconds: float) -> str:
        return pieces_to_make(order)

    def orphaned_by(self, floor: LineFloor, settings: DispatchingSettings) -> str | None:
        assert isinstance(settings, ConwipSettings)
        if floor.jobs.open and settings.machines[0] != self.settings.machines[0]:
            return "the first machine cannot change while pieces are on the line"
        return missing_part(floor.book.open.values(), settings.parts)
