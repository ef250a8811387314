"""What a shop can make: an order's route, the limits on it, and which changes to it are allowed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dispatcher.cells.part_orders import material_for, missing_part, pieces_to_make, require_fit_with_started_work
from dispatcher.cells.shop.orders import ShopFloor, ShopOrder
from dispatcher.cells.shop.rerouting import begun_steps, new_places
from dispatcher.cells.shop.sub_batches import SubBatches
from dispatcher.cells.shop.waits import waits_after
from dispatcher.floor.refusal import Refused
from dispatcher.floor.stock import Use
from schemas.cells import DispatchingSettings
from schemas.errors import InputError, over_limit, shown
from schemas.events import OrderEvent
from schemas.limits import MOST_OPERATIONS, MOST_SHOP_PIECES
from schemas.messages import PlannedJob, Release
from schemas.routes import Route, resolve
from schemas.shop import LotsSettings


class ShopCatalogue:
    def __init__(self, settings: LotsSettings, sub_batches: SubBatches, edition: int) -> None:
        self.settings = settings
        self._sub_batches = sub_batches
        self._edition = edition
        # So many more operations are surely within the limit. It spares counting them all at every arrival.
        self._room = 0

    def new_order(self, floor: ShopFloor, arrived: float, fields: Mapping[str, Any]) -> ShopOrder:
        return ShopOrder(arrived=arrived, **fields)

    def changes(
        self, floor: ShopFloor, order: ShopOrder, event: OrderEvent, fields: Mapping[str, Any]
    ) -> dict[str, Any]:
        require_fit_with_started_work(floor, order, order.part, fields)
        values = dict(fields)
        if "steps" not in values and "part" not in values:
            return values
        changed = replace(order, part=values.get("part", order.part), steps=values.get("steps", order.steps), route=())
        route = self.route_of(changed)
        if route == self.route_of(order):
            values.pop("steps", None)
            return values
        new_places(order.order, self.route_of(order), route, self.begun_steps(floor, order.order))
        return values | {"route": route}

    def begun_steps(self, floor: ShopFloor, order: str) -> set[int]:
        """The places, from 0, of the steps that can no longer change."""
        return begun_steps(floor, self._sub_batches.of_order(order))

    def route_of(self, order: ShopOrder) -> Route:
        if not order.route:
            order.route = self._resolve(order, self.settings)
        return order.route

    def step_number(self, order: ShopOrder, step: str) -> int | None:
        """A number within the route is a place, as a release gives it. Anything else is a name."""
        route = self.route_of(order)
        if step.isdecimal() and 0 < int(step) <= len(route):
            return int(step)
        return next((place for place, each in enumerate(route, 1) if each.name == step), None)

    def still_makes(self, order: ShopOrder) -> bool:
        return (not order.part or order.part in self.settings.parts) and not self._misfit(order, self.settings)

    def admit(self, floor: ShopFloor, order: ShopOrder) -> None:
        if order.quantity > MOST_SHOP_PIECES:
            raise Refused(f"quantity: the order {over_limit(order.quantity, 'pieces', MOST_SHOP_PIECES)}")
        steps = len(self.route_of(order))
        if steps <= self._room or self._edition == 1:
            self._room -= steps
            return
        others = [other for other in floor.book.open.values() if other.order != order.order]
        self._room = max(
            0, MOST_OPERATIONS - sum(len(self.route_of(other)) for other in floor.book.open.values()) - steps
        )
        is_no_longer = order.order in floor.book.open and steps <= len(self.route_of(floor.book.open[order.order]))
        if self._room or is_no_longer:
            return
        if (count := self._open_operations(others) + steps) > MOST_OPERATIONS:
            raise Refused(f"order: the shop would hold {count} open operations, and its limit is {MOST_OPERATIONS}")

    def recount(self) -> None:
        """Work has come back other than by `admit`."""
        self._room = 0

    def material_of(self, order: ShopOrder) -> Use | None:
        return material_for(self.settings.parts, order) if order.part else None

    def setup_for(self, order: ShopOrder, release: Release) -> str | None:
        return self.route_of(order)[(release.step or 1) - 1].family

    def describe(self, order: ShopOrder, unit_seconds: float) -> str:
        steps = len(self.route_of(order))
        if order.part:
            return pieces_to_make(order)
        return f"{order.quantity} piece{'s' if order.quantity > 1 else ''}, {steps} step{'s' if steps > 1 else ''}"

    def waits_after(self, order: ShopOrder, job: PlannedJob) -> float:
        return waits_after(self.route_of(order), (job.step or 1) - 1)

    def orphaned_by(self, floor: ShopFloor, settings: DispatchingSettings) -> str | None:
        assert isinstance(settings, LotsSettings)
        orders = floor.book.open
        if reason := missing_part((order for order in orders.values() if order.part), settings.parts):
            return reason
        for order in orders.values():
            if order.steps and (reason := self._misfit(order, settings)):
                return reason
        under_way = (orders[lot.order] for lot in self._sub_batches.lots.values())
        for part in dict.fromkeys(order.part for order in under_way if not order.steps):
            if len(settings.part_routes[part]) != len(self.settings.part_routes[part]):
                return f"the route of {part!r} cannot gain or lose steps while a sub-batch of it is under way"
        return None

    def _resolve(self, order: ShopOrder, settings: LotsSettings) -> Route:
        if order.steps:
            try:
                return resolve(order.steps, settings.resources, owner=f"order\n{order.order}")
            except InputError as error:
                raise Refused(f"order {shown(order.order)}, {error}" if order.order else str(error)) from None
        route = settings.part_routes[order.part]
        if self._edition == 1 and any(step.family != order.part for step in route):
            # Release 0.1.0 took a machine to be set up for all of a part's steps at once.
            return tuple(replace(step, family=order.part) for step in route)
        return route

    def _open_operations(self, orders: list[ShopOrder]) -> int:
        """The steps that some of an order's pieces have still to go through."""
        passed: dict[str, set[int]] = {}
        for lot in self._sub_batches.lots.values():
            passed[lot.order] = passed.get(lot.order, set(lot.done)).intersection(lot.done)
        return sum(
            len(self.route_of(order)) - (0 if order.unreleased else len(passed.get(order.order, ())))
            for order in orders
        )

    def _misfit(self, order: ShopOrder, settings: LotsSettings) -> str | None:
        try:
            self._resolve(order, settings)
        except Refused as refusal:
            return f"they do not fit {refusal}"
        return None
