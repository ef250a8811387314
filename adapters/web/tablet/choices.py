"""The work that could be started at a machine or by a worker, and whether its pieces are there."""

from collections.abc import Iterator
from dataclasses import dataclass

from adapters.web.tablet.machines import Cell, mark_of, running_on
from dispatcher.cells.shop.bookkeeping import ShopBookkeeping
from dispatcher.floor.jobs import ClosedJob, Job
from dispatcher.floor.orders import Order
from dispatcher.floor.protocols import Option, Wanted, Work
from schemas.messages import PlannedJob


@dataclass(frozen=True)
class Place:
    """Whose tablet it is. It has one of the two."""

    machine: str | None = None
    worker: str | None = None

    @property
    def name(self) -> str:
        return self.machine or self.worker or ""


@dataclass(frozen=True)
class Choice:
    order: str
    machine: str
    work: Work
    rushed: bool
    # Why it should not start yet. With none, its pieces are here.
    obstacle: str | None
    # The fields of the tap that starts it.
    tap: dict[str, object]
    # The orders that the machine is running, by release.
    running: dict[str, str]
    planned_start: float | None = None


class Choices:
    def __init__(self, cell: Cell, place: Place) -> None:
        self._cell = cell
        self._floor = cell.floor
        self._place = place
        self._machines = [name for name in cell.floor.fed_machines if place.machine in (None, name)]

    def of_order(self, order: Order) -> list[Choice]:
        """Its offers, also those to other machines, and then its work that has no job."""
        return [*self._offers(order), *self._waiting(order)]

    def planned(self, job: PlannedJob) -> Choice | None:
        """None if the plan's job has gone out since, or its order has closed."""
        order = self._floor.book.open.get(job.order)
        if order is None:
            return None
        options = self._options(order, job.machine, Wanted(step=job.step, pieces=job.quantity))
        # The plan also numbers the sub-batches that are not yet made. They all come out of the same unreleased pieces.
        is_made = any(option.work.lot == job.lot for option in options)
        fitting = [
            option
            for option in options
            if option.work.lot == job.lot or (not is_made and (option.work.lot or 0) < (job.lot or 0))
        ]
        if not fitting:
            return None
        return self._choice(order, job.machine, fitting[-1], planned_start=job.start)

    def _offers(self, order: Order) -> Iterator[Choice]:
        for job in self._floor.jobs.unstarted_of(order.order):
            for machine in self._machines:
                option = self._cell.kind.bookkeeping.work_on(self._floor, job, machine)
                if option.eligible and self._is_qualified(order, option.work):
                    yield self._choice(order, machine, option, offer=job)

    def _waiting(self, order: Order) -> Iterator[Choice]:
        for machine in self._machines:
            for option in self._options(order, machine, Wanted()):
                if option.eligible and self._is_qualified(order, option.work):
                    yield self._choice(order, machine, option)

    def _options(self, order: Order, machine: str, wanted: Wanted) -> list[Option]:
        return self._cell.kind.bookkeeping.waiting_work(self._floor, order, machine, wanted)

    def _is_qualified(self, order: Order, work: Work) -> bool:
        bookkeeping = self._cell.kind.bookkeeping
        if self._place.worker is None or not isinstance(bookkeeping, ShopBookkeeping):
            return True
        return self._place.worker in bookkeeping.catalogue.route_of(order)[(work.step or 1) - 1].workers

    def _choice(
        self, order: Order, machine: str, option: Option, offer: Job | None = None, planned_start: float | None = None
    ) -> Choice:
        work = option.work
        names = {"order": order.order, "step": work.step, "lot": work.lot, "quantity": work.quantity}
        tap = {"tap": "start", "machine": machine, "mark": mark_of(self._cell, machine), "worker": self._place.worker}
        return Choice(
            order=order.order,
            machine=machine,
            work=work,
            rushed=order.rush is not None,
            obstacle=self._obstacle(order, machine, option, is_offered=offer is not None),
            tap={**tap, "release": offer.id} if offer else {**tap, **names},
            running={job.id: job.release.order for job in running_on(self._cell, machine)},
            planned_start=planned_start,
        )

    def _obstacle(self, order: Order, machine: str, option: Option, is_offered: bool) -> str | None:
        floor = self._floor
        work = option.work
        if order.cancelled or order.held:
            return "Cancelled" if order.cancelled else "On hold"
        if order.awaits:
            return f"Waits for order {order.awaits[0]}"
        if not option.in_turn:
            return f"Pieces not here: {self._whereabouts(order, work)}"
        if order.earliest_start is not None and order.earliest_start > floor.clock.now:
            return f"Not before {floor.clock.spoken(order.earliest_start)}"
        if floor.machines[machine].is_down:
            return f"{machine} is down"
        if is_offered:
            return None
        if self._cell.kind.bookkeeping.jobs_move_on and not self._has_free_card():
            return "No card is free"
        use = self._cell.kind.catalogue.material_of(order)
        is_on_the_floor = work.lot is not None and work.lot <= getattr(order, "lots", 0)
        unsupplied = 0 if is_on_the_floor else max(0, (work.quantity or 1) - order.supplied)
        if use and not floor.stock.covers(use.times(unsupplied)):
            return f"Not enough {use.material}"
        return None

    def _has_free_card(self) -> bool:
        return self._cell.kind.pacing.has_room(self._floor, self._cell.progress.memory)

    def _whereabouts(self, order: Order, work: Work) -> str:
        for job in self._floor.jobs.of_order(order.order):
            if job.release.lot == work.lot:
                return f"they are at {job.release.machine}"
        return "an earlier step comes first"


def lot_left_by(cell: Cell, closed: ClosedJob) -> int | None:
    """In a shop, the sub-batch of the pieces that a finish left to do."""
    bookkeeping = cell.kind.bookkeeping
    if not isinstance(bookkeeping, ShopBookkeeping) or closed.job.id not in bookkeeping.sub_batches.passages:
        return None
    step = (closed.job.release.step or 1) - 1
    left = bookkeeping.sub_batches.passages[closed.job.id].after
    return next((lot.number for lot in left if step not in lot.done), None)
