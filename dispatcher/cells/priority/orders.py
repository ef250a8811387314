"""An order at a cutter: work of a stated duration. With a whole quantity, it is counted in pieces."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dispatcher.cells.whole_jobs import only_step
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import Order
from dispatcher.floor.stock import Use
from dispatcher.floor.wording import span
from schemas.cells import DispatchingSettings
from schemas.errors import shown, unknown
from schemas.events import OrderEvent
from schemas.limits import LONGEST_DURATION_SECONDS
from schemas.messages import Release
from schemas.priority import PrioritySettings

# What release 0.1.0 did not keep of an order.
_SINCE_SECOND_EDITION = ("amount", "part", "setup")


@dataclass(slots=True, kw_only=True)
class CutterOrder(Order):
    # These two are for the whole quantity. `setup` is the part of the duration that any number of pieces needs.
    duration: float = 0.0
    material_quantity: float = 1.0
    setup: float = 0.0
    material: str | None = None
    # The machines that may cut it, if not all.
    machines: list[str] | None = None
    part: str = ""
    # The quantity as it was ordered, which may be a length or a weight.
    amount: float | None = None

    @property
    def is_counted(self) -> bool:
        return self.amount == self.quantity

    @property
    def time_left(self) -> float:
        """What its unreleased pieces take."""
        if not self.released and not self.worked and not self.supplied:
            return self.duration
        return max(0.0, self.time_for(self.unreleased) - self.worked)

    @property
    def material_left(self) -> float:
        return self.material_quantity * (self.unsupplied / self.quantity)

    @property
    def use(self) -> Use | None:
        """What its unreleased pieces take from the stock."""
        return Use(self.material, self.material_left) if self.material and self.unsupplied else None

    def time_for(self, pieces: int) -> float:
        if pieces == self.quantity:
            return self.duration
        setup = min(self.setup, self.duration)
        return round(setup + (self.duration - setup) * pieces / self.quantity, 9)


CutterFloor = Floor[CutterOrder]


@dataclass(frozen=True)
class CutterCatalogue:
    settings: PrioritySettings

    def new_order(self, floor: CutterFloor, arrived: float, fields: Mapping[str, Any]) -> CutterOrder:
        if floor.edition == 1:
            fields = {name: value for name, value in fields.items() if name not in _SINCE_SECOND_EDITION}
        return CutterOrder(arrived=arrived, quantity=_pieces(fields.get("amount")), **fields)

    def changes(
        self, floor: CutterFloor, order: CutterOrder, event: OrderEvent, fields: Mapping[str, Any]
    ) -> dict[str, Any]:
        """A new quantity or part changes the duration and the material, unless those are given too."""
        given = dict(fields)
        amount = given.pop("quantity", None)
        part = given.pop("part", order.part)
        self.settings.require_known_names(given)
        begun = order.released + order.supplied - floor.jobs.pieces_offered(order.order)
        if begun and part != order.part:
            floor.warn(event, f"part: is not changed, because work on order {shown(order.order)} has started")
            part = order.part
        parts = self.settings.parts
        if order.part in parts and part not in parts and "duration" not in given:
            reason = f"part: is not changed, because with no duration it is an {unknown('part', part, parts)}"
            floor.warn(event, reason, once="unknown part")
            part = order.part
        values: dict[str, Any] = {"part": part}
        if part != order.part and part in self.settings.parts and "duration" not in given:
            amount = amount if amount is not None else order.amount or 1
            values |= self.settings.part_fields(part, amount)
        elif amount is not None and order.amount and amount != order.amount:
            setup = min(order.setup, order.duration)
            values["duration"] = round(setup + (order.duration - setup) * amount / order.amount, 9)
            values["material_quantity"] = round(order.material_quantity * amount / order.amount, 9)
        elif amount is not None and not order.amount and "duration" not in given:
            floor.warn(event, "quantity: the order had none, so its duration stays as it is", once="first quantity")
        if amount is not None:
            values |= _counted(order, amount, begun)
        if values.get("duration", 0.0) * floor.clock.unit_seconds > LONGEST_DURATION_SECONDS:
            floor.warn(event, "quantity: would take more than ten years, so it and the part stay as they are")
            return given
        return values | given

    def step_number(self, order: CutterOrder, step: str) -> int | None:
        return only_step(step)

    def still_makes(self, order: CutterOrder) -> bool:
        return not order.machines or bool(set(order.machines) & set(self.settings.machines))

    def admit(self, floor: CutterFloor, order: CutterOrder) -> None:
        """The order book's own limit is the only one."""

    def material_of(self, order: CutterOrder) -> Use | None:
        return Use(order.material, order.material_quantity / order.quantity) if order.material else None

    def setup_for(self, order: CutterOrder, release: Release) -> str | None:
        return order.material

    def describe(self, order: CutterOrder, unit_seconds: float) -> str:
        length = span(order.time_for(max(1, order.quantity - order.finished)) * unit_seconds)
        return f"{length}, {order.material}" if order.material else length

    def orphaned_by(self, floor: CutterFloor, settings: DispatchingSettings) -> str | None:
        for order in floor.book.open.values():
            if order.machines and not set(order.machines) & set(settings.machines):
                return f"machine {order.machines[0]!r} cannot be removed while order {shown(order.order)} needs it"
        return None


def _pieces(amount: float | None) -> int:
    return int(amount) if amount and float(amount).is_integer() else 1


def _counted(order: CutterOrder, amount: float, begun: int) -> dict[str, Any]:
    """Once work has begun, an order stays counted in pieces, or stays one job."""
    if not begun:
        return {"amount": amount, "quantity": _pieces(amount)}
    if order.is_counted:
        pieces = max(1, math.ceil(amount))
        return {"amount": pieces, "quantity": pieces, "supplied": max(0, min(order.supplied, pieces - order.released))}
    return {"amount": amount}
