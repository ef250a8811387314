"""Books a job's way through the cell in all the parts that it touches, so that they stay in balance."""

from typing import Generic

from dispatcher.colony.kernels import INFINITY
from dispatcher.floor.alerts import scrap_alert
from dispatcher.floor.floor import Floor
from dispatcher.floor.jobs import Job
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Bookkeeping, Catalogue
from dispatcher.floor.stock import Use
from schemas.messages import Release, Withdrawn


class Ledger(Generic[OrderT]):
    def __init__(self, floor: Floor[OrderT], catalogue: Catalogue[OrderT], bookkeeping: Bookkeeping[OrderT]) -> None:
        self.floor = floor
        self.catalogue = catalogue
        self.bookkeeping = bookkeeping

    def hand_out(self, release: Release) -> Job:
        """Takes a release off the backlog. It uses up the machine's ready, and the material."""
        floor = self.floor
        job = floor.jobs.add(release)
        order = floor.order_of(job)
        order.released += job.new_pieces
        machine = floor.machines[release.machine]
        machine.ready = False
        machine.job = job.id
        job.replaced_setup = machine.setup_for
        machine.setup_for = self.catalogue.setup_for(order) or machine.setup_for
        if use := self._material_for(job):
            job.took = floor.stock.take(use)
            floor.storehouse.use_up(order.order, use)
        self.bookkeeping.book(floor, job)
        return job

    def withdraw(self, job: Job, reason: str) -> None:
        """Undoes `hand_out`, and says so."""
        floor = self.floor
        order = floor.order_of(job)
        floor.jobs.withdraw(job, floor.release_ids.issued, floor.book.revision)
        order.released -= job.new_pieces
        machine = floor.machines[job.release.machine]
        machine.ready = not machine.is_down
        machine.job = None
        machine.setup_for = job.replaced_setup
        if job.took:
            floor.stock.give_back(job.took)
        if use := self._material_for(job):
            floor.storehouse.hand_back(order.order, use)
        self.bookkeeping.unbook(floor, job)
        withdrawn = Withdrawn(
            cell=floor.cell,
            release=job.id,
            machine=job.release.machine,
            order=order.order,
            at=floor.clock.now,
            reason=reason,
        )
        floor.replies.append(withdrawn)

    def vacate(self, job: Job, at: float) -> None:
        """The machine is done with the job. That finishes it, unless it moves on and its finish will be reported."""
        if not self.bookkeeping.jobs_move_on:
            self.finish(job, at)
            return
        job.moved_on = at
        if self.floor.settings.handshake == "ready-only":
            self.finish(job, at)
        self.floor.machines[job.release.machine].job = None

    def finish(self, job: Job, at: float, scrap: int = 0) -> None:
        floor = self.floor
        order = floor.order_of(job)
        at = max(at, job.started or job.release.at)
        floor.jobs.remove(job)
        machine = floor.machines[job.release.machine]
        if machine.job == job.id:
            machine.job = None
            machine.idle_since = floor.clock.now
            machine.owes_finish = False
        made = self.bookkeeping.credit(floor, job, at, scrap)
        if made.scrap:
            floor.book.scrap(order, made.scrap, remake=floor.settings.on_scrap == "remake")
            floor.replies.append(scrap_alert(floor, job, made.scrap))
        order.finished += made.good
        self.settle(order, at)
        oldest_release = min((each.release.at for each in floor.jobs.open.values()), default=INFINITY)
        floor.machines.forget_outages(up_to=oldest_release)

    def settle(self, order: OrderT, at: float) -> None:
        """Closes the order if nothing more is to be done for it."""
        floor = self.floor
        if order.cancelled and not floor.jobs.of_order(order.order):
            floor.book.close_cancelled(order)
            self.bookkeeping.order_closed(order)
        elif not order.cancelled and order.finished + order.lost >= order.quantity:
            floor.book.close_finished(order, at, floor.clock.unit_seconds)
            self.bookkeeping.order_closed(order)

    def count_stock(self, material: str, level: float, stamp: float | None) -> bool:
        """The storehouse's word replaces our own reckoning, so a withdrawal no longer gives anything back."""
        is_news = self.floor.stock.report(material, level, stamp)
        for job in self.floor.jobs.open.values():
            if job.took and job.took.material == material:
                job.took = None
        return is_news

    def _material_for(self, job: Job) -> Use | None:
        per_piece = self.catalogue.material_of(self.floor.order_of(job))
        return per_piece.times(job.new_pieces) if per_piece and job.new_pieces else None
