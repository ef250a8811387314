"""Taking a finish back: because it was a mistake, because its numbers came late, or because pieces need rework."""

from typing import Generic

from dispatcher.floor.bookings import announce
from dispatcher.floor.clues import Clue
from dispatcher.floor.jobs import ClosedJob, Job
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Wanted
from dispatcher.floor.refusal import Refused
from dispatcher.floor.tally import Tally
from schemas.errors import shown, unknown
from schemas.events import JobReopened, OrderReworked


class Corrections(Generic[OrderT]):
    def __init__(self, ledger: Ledger[OrderT]) -> None:
        self._ledger = ledger
        self._floor = ledger.floor

    def reopen(self, event: JobReopened, clue: Clue | None) -> bool:
        """With no release, it is the last finish that fits."""
        floor = self._floor
        if clue is None:
            raise Refused("the job was closed too long ago to be reopened")
        if clue.release is not None:
            if clue.release.release in floor.jobs.open:
                return False
            closed = floor.jobs.closed.get(clue.release.release)
        elif any(job.reopened and clue.fits(job.release) for job in floor.jobs.open.values()):
            # A repeat must not undo the finish before as well.
            return False
        else:
            closed = next((each for each in reversed(floor.jobs.closed.values()) if clue.fits(each.job.release)), None)
        if closed is None or closed.paused:
            raise Refused("no such job has been finished; a job that was paused or withdrawn goes on with job.started")
        stamp = floor.clock.stamp(event)
        if stamp is not None and closed.stamp is not None and stamp < closed.stamp:
            raise Refused(f"at: older than the finish of release {closed.job.id}, which has overtaken it")
        job = self._undo(closed, runs_again=True)
        self._ledger.withdraw_offers_behind(job.release.order)
        job.started = job.started or job.release.at
        job.reopened = True
        job.alerted = False
        job.ready_at = None
        if job.moved_on is None:
            floor.machines[job.release.machine].ready = False
        announce(floor, job, "reopened")
        return True

    def amend(self, closed: ClosedJob, tally: Tally, stamp: float | None) -> bool:
        """A ready has closed the job as planned, and now its finish says otherwise. The machine is left as it is."""
        self._ledger.bookkeeping.require_believable(closed.job.pieces, tally)
        job = self._undo(closed, runs_again=False)
        machine = self._floor.machines[job.release.machine]
        idle_since = machine.idle_since
        self._ledger.finish(job, closed.at, tally, stamp)
        machine.idle_since = idle_since
        self._ledger.withdraw_offers_behind(job.release.order)
        return True

    def rework(self, event: OrderReworked) -> bool:
        floor = self._floor
        order = floor.book.find(event.order)
        if order is None:
            raise Refused(f"order: {unknown('order', event.order, floor.book.open)}")
        if order.cancelled:
            raise Refused(f"order: {shown(order.order)} is cancelled; send order.resumed first")
        step = self._ledger.catalogue.step_number(order, event.step or "1")
        if step is None:
            raise Refused(f"step: order {shown(order.order)} has no step {shown(event.step)}")
        wanted = Wanted(step=step, lot=event.lot, pieces=event.quantity)
        done = self._ledger.bookkeeping.reworkable(floor, order, wanted)
        pieces = event.quantity or done
        if not 0 < pieces <= done:
            raise Refused(f"quantity: {done} pieces of order {shown(order.order)} have been through step {step}")
        self._ledger.reopen_order(order)
        self._ledger.withdraw_offers_behind(order.order)
        for job in floor.jobs.unstarted_of(order.order):
            if not job.new_pieces and job.release.step != step:
                self._ledger.withdraw(job, f"pieces of order {order.order} go back to step {step}")
        made = self._ledger.bookkeeping.rework(floor, order, wanted, pieces)
        order.finished += made.completed
        order.released -= made.given_back
        order.supplied += made.given_back
        floor.book.revision += 1
        return True

    def _undo(self, closed: ClosedJob, runs_again: bool) -> Job:
        floor = self._floor
        job = closed.job
        order = floor.book.find(job.release.order)
        if order is None or not (job.outside or job.release.machine in floor.machine_number):
            raise Refused(f"release: {job.id} was closed too long ago to be reopened")
        if obstacle := self._obstacle(order, closed):
            raise Refused(f"release: {job.id} cannot be reopened, because {obstacle}")
        self._ledger.reopen_order(order)
        for offer in [each for each in floor.jobs.open.values() if each.is_offer]:
            if _rests_on(offer, closed, runs_again):
                self._ledger.withdraw(offer, f"release {job.id} was not finished after all")
        output = closed.output
        order.released += closed.made.given_back + closed.remade - output.extra
        order.supplied = max(0, order.supplied - closed.made.given_back)
        if not order.supplied:
            order.worked = 0.0
        order.finished -= closed.made.completed
        order.lost -= output.short + output.scrap - closed.remade
        if closed.took:
            floor.grants.give_back(floor.stock, closed.took, job.id, floor.clock.now)
        self._ledger.bookkeeping.uncredit(floor, closed)
        job.measurable = floor.paces.unlearn(job.release.machine, job.id)
        floor.jobs.reopen(job)
        floor.changes.note_job("reopened", job)
        self._ledger.seat(job.release.machine)
        floor.book.revision += 1
        return job

    def _obstacle(self, order: OrderT, closed: ClosedJob) -> str | None:
        offers = [job for job in self._floor.jobs.of_order(order.order) if job.is_offer]
        offered = sum(job.new_pieces for job in offers)
        supplied = order.supplied + sum(job.supplied for job in offers)
        to_take_back = closed.made.given_back + closed.remade - closed.output.extra
        if to_take_back > order.unreleased + offered or closed.made.given_back > supplied:
            return "the pieces that it left to do have been started since"
        if closed.made.completed > order.finished:
            return "its pieces have been sent for rework"
        return self._ledger.bookkeeping.obstacle_to_undoing(self._floor, closed)


def _rests_on(offer: Job, closed: ClosedJob, runs_again: bool) -> bool:
    """Whether an offer was made only because the job was thought to be finished."""
    release = closed.job.release
    left_work = closed.made.given_back or closed.remade or closed.output.returned
    if offer.release.order == release.order and (left_work or (release.lot and offer.release.lot == release.lot)):
        return True
    holds_its_card = release.card is not None and offer.release.card == release.card
    holds_its_machine = closed.job.moved_on is None and offer.release.machine == release.machine
    return runs_again and (holds_its_card or holds_its_machine)
