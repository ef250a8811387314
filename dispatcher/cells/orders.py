"""The order book, and the stock that releases draw on.

    event       an order that waits    a release not yet started     work that has started
    changed     takes the new values   withdrawn if it is affected   goes on
    cancelled   is dropped             withdrawn                     goes on; nothing follows it
    held        waits until resumed    withdrawn                     goes on; what follows it waits
    rushed      goes next              stays                         goes on

Such an event that comes before its order is kept, and applied when the order arrives.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from dispatcher.cells.base import Refused
from dispatcher.cells.forecasts import Settings, State
from dispatcher.cells.handshake import HandshakeCell
from dispatcher.cells.state import Job, Order, Stock, remember
from schemas.cells import CellSettings
from schemas.errors import InputError, shown
from schemas.events import Event, OrderEvent, StockChanged
from schemas.limits import MOST_EARLY_EVENTS, MOST_MATERIALS, MOST_ORDERS
from schemas.messages import Alert, Rejected, Totals
from schemas.plant import PlantSettings

# A change to any other field makes a release that has gone out wrong.
_HARMLESS_FIELDS = {"due", "penalty", "revenue", "quantity"}


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Refused(str(error)) from None


class OrdersCell(HandshakeCell[Settings, State]):
    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        if not self.state.orders:
            return None
        open_work = f"{len(self.state.orders)} open orders, such as {shown(next(iter(self.state.orders)))}"
        if not isinstance(settings, type(self.settings)):
            return f"it cannot be removed or change its kind while it has {open_work}"
        if plant.time_unit != self.plant.time_unit:
            return f"time_unit cannot change while it has {open_work}, whose durations are in {self.plant.time_unit}"
        for job in self.state.jobs.values():
            if job.release.machine not in settings.machines:
                return f"machine {job.release.machine!r} cannot be removed while it has release {job.release.release}"
        for order in self.state.orders.values():
            if order.part and order.part not in getattr(settings, "parts", {}):
                return f"part {order.part!r} cannot be removed while order {shown(order.order)} is open"
            if order.machines and not set(order.machines) & set(settings.machines):
                return f"machine {order.machines[0]!r} cannot be removed while order {shown(order.order)} needs it"
        return None

    def on_order_arrived(self, event: OrderEvent) -> bool:
        state = self.state
        if event.order in state.orders or event.order in state.closed:
            return False
        if len(state.orders) >= MOST_ORDERS:
            raise Refused(f"order: the cell already holds its limit of {MOST_ORDERS} open orders")
        state.orders[event.order] = self._new_order(event)
        state.revision += 1
        for event_type, fields in state.early.pop(event.order, []):
            try:
                self.handler(event_type)(self.settings.events[event_type].model_validate(fields))
            except (Refused, KeyError) as refusal:
                self.reply(Rejected(cell=self.name, topic=event_type, reason=str(refusal), id=fields.get("id")))
        return True

    def on_order_changed(self, event: OrderEvent) -> bool:
        if (order := self._open_order(event)) is None:
            return False
        fields = event.given()
        with _refusing():
            self.settings.require_known_names(fields)
        del fields["order"]
        fields = self._newer(order, event, fields)
        changes = {name: value for name, value in fields.items() if value != getattr(order, name)}
        unstarted = self._unstarted_jobs(order)
        begun = order.released - sum(self._pieces_taken(job) for job in unstarted)
        if begun and "part" in changes:
            raise Refused(f"part: cannot change, because work on order {shown(order.order)} has started")
        if changes.get("quantity", begun) < begun:
            raise Refused(f"quantity: {begun} pieces of order {shown(order.order)} have already been started")
        self._admit(replace(order, **changes))
        if changes.keys() - _HARMLESS_FIELDS or changes.get("quantity", order.released) < order.released:
            self._withdraw_order(order, "changed")
        self.state.revision += 1
        for name, value in changes.items():
            setattr(order, name, value)
        self._stamp_fields(order, event, fields)
        self._settle(order, self.when(event))
        return True

    def on_order_cancelled(self, event: OrderEvent) -> bool:
        if self.state.closed.get(event.order) == "cancelled" or (order := self._open_order(event)) is None:
            return False
        self._withdraw_order(order, "cancelled")
        order.cancelled = True
        self.state.revision += 1
        self._settle(order, self.when(event))
        return True

    def on_order_held(self, event: OrderEvent) -> bool:
        return self._hold(event, True)

    def on_order_resumed(self, event: OrderEvent) -> bool:
        return self._hold(event, False)

    def on_order_rushed(self, event: OrderEvent) -> bool:
        if (order := self._open_order(event)) is None or order.rush is not None:
            return False
        order.rush = self.state.tickets = self.state.tickets + 1
        return True

    def on_stock_changed(self, event: StockChanged) -> bool:
        stock, stamp = self.state.stock, self.stamp(event)
        if event.material not in stock and len(stock) >= MOST_MATERIALS:
            raise Refused(f"material: the cell already knows its limit of {MOST_MATERIALS} materials")
        last = stock.get(event.material, Stock(-1.0))
        if stamp is not None and last.at is not None and stamp < last.at:
            raise Refused(f"at: older than the last level of {shown(event.material)}, which has overtaken it")
        stock[event.material] = Stock(event.quantity, stamp)
        for job in self.state.jobs.values():
            if job.took and job.took[0] == event.material:
                job.took = None
        return event.quantity != last.level

    def material_of(self, order: Order) -> tuple[str, float] | None:
        """What one piece of the order takes from the stock."""
        source = getattr(self.settings, "parts", {}).get(order.part, order)
        return (source.material, source.material_quantity) if source.material else None

    def _new_order(self, event: OrderEvent) -> Order:
        arrived = self.when(event)
        with _refusing():
            fields = self.settings.order_fields(event, arrived, self.plant.unit_seconds)
        order = Order(arrived=arrived, wave=self.state.releases, **fields)
        self._admit(order)
        return order

    def _open_order(self, event: OrderEvent) -> Order | None:
        """The order that an event is about. If it has not arrived yet, the event is kept for it."""
        state = self.state
        if event.order in state.closed:
            raise Refused(f"order: {shown(event.order)} is already {state.closed[event.order]}")
        if event.order not in state.orders:
            kept = state.early[event.order] = state.early.get(event.order, [])[-20:]
            kept.append((event.type, event.model_dump(mode="json", exclude_none=True)))
            if len(state.early) > MOST_EARLY_EVENTS:
                del state.early[next(iter(state.early))]
        return state.orders.get(event.order)

    def _newer(self, order: Order, event: Event, fields: dict[str, Any]) -> dict[str, Any]:
        stamp, stamps = self.stamp(event), order.stamps or {}
        newer = {name: value for name, value in fields.items() if stamp is None or stamp >= stamps.get(name, stamp)}
        if not newer:
            raise Refused(f"at: older than the last such change to order {shown(order.order)}, which has overtaken it")
        return newer

    def _stamp_fields(self, order: Order, event: Event, fields: dict[str, Any]) -> None:
        order.stamps = {**(order.stamps or {}), **dict.fromkeys(fields, self.stamp(event) or 0.0)}

    def _hold(self, event: OrderEvent, held: bool) -> bool:
        if (order := self._open_order(event)) is None:
            return False
        self._stamp_fields(order, event, self._newer(order, event, {"held": held}))
        if order.held == held:
            return False
        order.held = held
        self.state.revision += 1
        if held:
            self._withdraw_order(order, "held")
        return True

    def _unstarted_jobs(self, order: Order) -> list[Job]:
        return [
            job for job in self.state.jobs.values() if job.release.order == order.order and not self.has_started(job)
        ]

    def _withdraw_order(self, order: Order, why: str) -> None:
        for job in self._unstarted_jobs(order):
            self._withdraw(job, f"order {order.order} was {why}")

    def _pieces_taken(self, job: Job) -> int:
        """The pieces that a release brings onto the floor, as opposed to those that it only moves on."""
        return (job.release.quantity or 1) if (job.release.step or 1) == 1 else 0

    def _book(self, job: Job) -> None:
        state, order = self.state, self.state.orders[job.release.order]
        order.released += self._pieces_taken(job)
        machine = state.machines[job.release.machine]
        job.replaced_setup, machine.setup_for = machine.setup_for, self._setup_for(order) or machine.setup_for
        if (need := self.material_of(order)) and self._pieces_taken(job):
            material, amount = need[0], need[1] * self._pieces_taken(job)
            if material in state.stock:
                job.took = (material, min(amount, state.stock[material].level))
                state.stock[material].level = round(state.stock[material].level - job.took[1], 9)
            if (left := round(state.requests.pop(order.order, ("", 0.0))[1] - amount, 9)) > 0:
                state.requests[order.order] = (material, left)

    def _unbook(self, job: Job) -> None:
        state, order = self.state, self.state.orders[job.release.order]
        order.released -= self._pieces_taken(job)
        state.machines[job.release.machine].setup_for = job.replaced_setup
        if job.took:
            state.stock[job.took[0]].level = round(state.stock[job.took[0]].level + job.took[1], 9)
        if (need := self.material_of(order)) and self._pieces_taken(job):
            asked = state.requests.get(order.order, ("", 0.0))[1]
            state.requests[order.order] = (need[0], round(asked + need[1] * self._pieces_taken(job), 9))

    def _scrap(self, job: Job, pieces: int) -> None:
        order, remake = self.state.orders[job.release.order], self.settings.on_scrap == "remake"
        if not pieces:
            return
        order.released -= pieces * remake
        order.lost += pieces * (not remake)
        self.state.revision += 1
        outcome = "they will be made again" if remake else f"the order will be {order.lost} short"
        reason = f"{pieces} scrapped in release {job.release.release} of order {order.order}; {outcome}"
        fields = {"release": job.release.release, "machine": job.release.machine, "order": order.order}
        self.reply(Alert(cell=self.name, at=self.state.now, kind="scrap", reason=reason, quantity=pieces, **fields))

    def _settle(self, order: Order, at: float) -> None:
        """Closes the order if nothing more is to be done for it."""
        state = self.state
        if order.cancelled:
            if all(job.release.order != order.order for job in state.jobs.values()):
                self._close(order, "cancelled")
        elif order.finished + order.lost >= order.quantity:
            self._close(order, "finished")
            unit, totals = self.plant.unit_seconds, state.totals
            late = 0.0 if order.due is None else max(0.0, round(at - order.due, 6)) / unit
            state.totals = Totals(
                finished=totals.finished + 1,
                late=totals.late + (late > 0),
                revenue=round(totals.revenue + order.revenue * (order.finished > 0), 9),
                penalty=round(totals.penalty + order.penalty * late, 9),
                flow_time=round(totals.flow_time + max(0.0, at - order.arrived) / unit, 9),
            )

    def _close(self, order: Order, how: str) -> None:
        del self.state.orders[order.order]
        remember(self.state.closed, order.order, how)

    def _setup_for(self, order: Order) -> str | None:
        return order.part

    def _admit(self, order: Order) -> None:
        """Refuses an order that would take the cell over its limits."""
