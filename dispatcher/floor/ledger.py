"""Books a job's way through the cell in all the parts that it touches, so that they stay in balance."""

from dataclasses import replace
from typing import Generic

from dispatcher.colony.kernels import INFINITY
from dispatcher.floor.alerts import scrap_alert, shortfall_alert
from dispatcher.floor.claims import put_into_stock, take_out_of_stock
from dispatcher.floor.floor import Floor
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.jobs import ClosedJob, Job
from dispatcher.floor.orders import OrderT
from dispatcher.floor.precedence import Precedence
from dispatcher.floor.protocols import Bookkeeping, Catalogue, Work
from dispatcher.floor.stock import Use
from dispatcher.floor.stopwatch import LEEWAY_SECONDS, time_job
from dispatcher.floor.tally import Tally
from schemas.messages import Release, Withdrawn


class Ledger(Generic[OrderT]):
    def __init__(self, floor: Floor[OrderT], catalogue: Catalogue[OrderT], bookkeeping: Bookkeeping[OrderT]) -> None:
        self.floor = floor
        self.catalogue = catalogue
        self.bookkeeping = bookkeeping
        self.precedence = Precedence(floor)

    def hand_out(self, release: Release) -> Job:
        """Takes a release off the backlog. It uses up the machine's ready, and the material."""
        floor = self.floor
        job = floor.jobs.add(release)
        floor.changes.note_job("handed out", job)
        order = floor.order_of(job)
        job.outside = release.machine not in floor.machine_number
        job.family = self.catalogue.setup_for(order, release)
        job.pace = floor.paces.pace(release.machine, job.family)
        job.entered = self.bookkeeping.book(floor, job)
        order.released += job.entered
        job.supplied = min(order.supplied, job.entered)
        order.supplied -= job.supplied
        job.worked = order.worked
        order.worked = 0.0
        self._put_on_machine(job)
        if use := self._material_for(order, job.entered - job.supplied):
            job.took = floor.grants.take(floor.stock, use, job.id, release.at)
            floor.storehouse.use_up(order.order, use)
        return job

    def take_on(self, job_id: str, order: str, machine: str, work: Work, at: float) -> Job:
        """Books work that the floor has chosen by itself, as if it had been released."""
        release = Release(
            cell=self.floor.cell,
            release=job_id,
            machine=machine,
            order=order,
            at=at,
            planned_start=at,
            planned_end=at,
            reason="",
            info=self.floor.book.open[order].info,
            **work._asdict(),
        )
        job = self.hand_out(release)
        end = Forecast(self.floor, self.bookkeeping).after_work(machine, at, job.pace * work.duration)
        job.release = release.model_copy(update={"planned_end": end})
        job.by_floor = True
        return job

    def withdraw(self, job: Job, reason: str | None) -> None:
        """Undoes `hand_out`. With a reason, the machine is told."""
        floor = self.floor
        order = floor.order_of(job)
        floor.jobs.withdraw(job, floor.release_ids.issued, floor.book.revision)
        floor.changes.note_job("withdrawn", job, reason=reason)
        self.bookkeeping.unbook(floor, job)
        order.released -= job.new_pieces
        order.supplied += job.supplied
        order.worked += job.worked
        self._take_off_machine(job, reason)
        floor.machines[job.release.machine].given_back = job.id
        if job.took:
            floor.grants.give_back(floor.stock, job.took, job.id, floor.clock.now)
        if use := self._material_for(order, job.new_pieces - job.supplied):
            floor.storehouse.hand_back(order.order, use)

    def move(self, job: Job, machine: str, work: Work) -> None:
        """The job is on another machine than we thought. It keeps its id."""
        offered = job.release
        job.release = offered.model_copy(update={"machine": machine, "duration": work.duration, "setup": work.setup})
        reason = f"it was started on {machine} instead" if job.is_offer else None
        self._take_off_machine(replace(job, release=offered), reason)
        job.by_floor = True
        job.ready_at = None
        job.pace = self.floor.paces.pace(machine, job.family)
        job.measurable &= job.is_offer
        self.floor.changes.note_job("moved", job)
        self._put_on_machine(job)

    def start(self, job: Job, at: float, stamp: float | None) -> None:
        floor = self.floor
        job.started = max(at, job.release.at)
        floor.changes.note_job("started", job)
        # A start before its release comes from a clock that is wrong.
        job.measurable &= job.started - at <= LEEWAY_SECONDS
        machine = floor.machines[job.release.machine]
        if job.ready_at is not None and stamp is not None and stamp < job.ready_at:
            # The ready that follows this start has overtaken it.
            self.vacate(job, job.ready_at, job.ready_at)
            machine.ready = True
        elif stamp is not None:
            machine.note_report(stamp, floor.clock.now)

    def vacate(self, job: Job, at: float, stamp: float | None = None) -> None:
        """The machine is done with the job. That finishes it, unless it moves on and its finish will be reported."""
        if self.bookkeeping.jobs_move_on:
            job.moved_on = at
            self.floor.changes.note_job("moved on", job)
        if not self.bookkeeping.jobs_move_on or self.floor.settings.handshake == "ready-only":
            self.finish(job, at, Tally(), stamp).by_ready = True
        self.seat(job.release.machine)

    def finish(self, job: Job, at: float, tally: Tally, stamp: float | None = None) -> ClosedJob:
        """Closes the job. What is not done goes back to the backlog."""
        floor = self.floor
        output = self.bookkeeping.output(floor, job, tally)
        at = max(at, job.started or job.release.at)
        machine = floor.machines[job.release.machine]
        held_the_machine = machine.job == job.id
        if timed := time_job(floor, self.bookkeeping, job, at, output):
            floor.paces.learn(job.release.machine, timed)
        floor.jobs.remove(job)
        self.seat(job.release.machine)
        if held_the_machine and machine.job is None:
            machine.idle_since = floor.clock.now
            machine.owes_finish = False
        closed = ClosedJob(job, at, stamp, tally, output, made=self.bookkeeping.credit(floor, job, at, output))
        floor.jobs.close(closed)
        floor.changes.note_job("closed", job, closed=closed)
        order = floor.order_of(job)
        self._count_pieces(order, closed)
        self.settle(order, at)
        oldest_release = min((each.release.at for each in floor.jobs.open.values()), default=INFINITY)
        floor.machines.forget_outages(up_to=oldest_release)
        return closed

    def settle(self, order: OrderT, at: float) -> None:
        """Closes the order if nothing more is to be done for it."""
        floor = self.floor
        floor.changes.settled[order.order] = at
        if order.cancelled and not floor.jobs.of_order(order.order):
            floor.book.close_cancelled(order)
            self.precedence.unlink(order)
            self.bookkeeping.order_closed(order)
        elif not (order.cancelled or order.unreleased or order.in_work or floor.jobs.of_order(order.order)):
            floor.book.close_finished(order, at, floor.clock.unit_seconds)
            self.precedence.unlink(order)
            self.precedence.finished(order, at)
            put_into_stock(floor, order, at)
            self.bookkeeping.order_closed(order)

    def catch_up(self) -> bool:
        """Books what time alone has completed. Returns whether there was any."""
        transfers_ended = self.precedence.end_transfers()
        completions = self.bookkeeping.completions(self.floor)
        for each in completions:
            self.floor.book.open[each.order].finished += each.pieces
            if closed := self.floor.jobs.closed.get(each.job):
                closed.made = closed.made._replace(completed=closed.made.completed + each.pieces)
        for name, at in sorted({each.order: each.at for each in sorted(completions, key=lambda each: each.at)}.items()):
            self.settle(self.floor.book.open[name], at)
        return transfers_ended or bool(completions)

    def reopen_order(self, order: OrderT) -> None:
        if order.order not in self.floor.book.open:
            self.floor.book.reopen(order.order)
            self.precedence.reopened(order)
            take_out_of_stock(self.floor, order)
        self.bookkeeping.order_reopened(order)

    def withdraw_offers_behind(self, name: str) -> None:
        """An order may no longer be finished, so that those after it wait again."""
        for follower in self.precedence.followers_of(name):
            for job in self.floor.jobs.unstarted_of(follower.order) if name in follower.awaits else ():
                self.withdraw(job, f"order {follower.order} waits for order {name} again")

    def forget_unmakeable(self) -> None:
        """New settings may lack the part of a closed order, which can then not be reopened."""
        retired = self.floor.book.retired
        for name in [name for name, closed in retired.items() if not self.catalogue.still_makes(closed.order)]:
            del retired[name]

    def seat(self, name: str) -> None:
        """Brings the machine's own note of its job up to date."""
        jobs = self.floor.jobs.on_machine(name)
        self.floor.machines[name].job = jobs[0].id if jobs else None

    def count_stock(self, material: str, level: float, stamp: float | None) -> bool:
        """The storehouse's word replaces our own reckoning, so a withdrawal no longer gives anything back."""
        self.floor.grants.require_own(material)
        is_news = self.floor.stock.report(material, level, stamp)
        for job in self.floor.jobs.open.values():
            if job.took and job.took.material == material:
                job.took = None
        for closed in self.floor.jobs.closed.values():
            if closed.took and closed.took.material == material:
                closed.took = None
        return is_news

    def _count_pieces(self, order: OrderT, closed: ClosedJob) -> None:
        floor = self.floor
        output = closed.output
        order.released += output.extra - closed.made.given_back
        order.supplied += closed.made.given_back
        order.finished += closed.made.completed
        order.lost += output.short
        is_first_step = closed.job.new_pieces > 0 or closed.job.release.step in (None, 1)
        if is_first_step and (use := self._material_for(order, output.extra)):
            closed.took = floor.grants.take(floor.stock, use, closed.job.id, closed.at)
        if output.scrap:
            remake = floor.settings.on_scrap == "remake"
            closed.remade = output.scrap if remake else 0
            floor.book.scrap(order, output.scrap, remake)
            floor.replies.append(scrap_alert(floor, closed.job, output.scrap))
        if output.short:
            floor.replies.append(shortfall_alert(floor, closed.job, output.short))
        if output.returned or output.short or output.extra:
            floor.book.revision += 1

    def _put_on_machine(self, job: Job) -> None:
        machine = self.floor.machines[job.release.machine]
        machine.ready = False
        machine.given_back = None
        job.replaced_setup = machine.setup_for
        machine.setup_for = self.catalogue.setup_for(self.floor.order_of(job), job.release) or machine.setup_for
        if machine.job not in (None, job.id):
            # Nobody knows how jobs that run side by side share the machine's time.
            for each in self.floor.jobs.on_machine(job.release.machine):
                each.measurable = False
        self.seat(job.release.machine)

    def _take_off_machine(self, job: Job, reason: str | None) -> None:
        """A machine that had not begun the job gets its ready and its setup back."""
        floor = self.floor
        release = job.release
        machine = floor.machines[release.machine]
        self.seat(release.machine)
        if job.is_offer:
            machine.ready = not machine.is_down and machine.job is None
            machine.setup_for = job.replaced_setup
        elif machine.job is None:
            machine.idle_since = floor.clock.now
        if reason is not None:
            withdrawn = Withdrawn(
                cell=floor.cell,
                release=job.id,
                machine=release.machine,
                order=release.order,
                at=floor.clock.now,
                reason=reason,
            )
            floor.replies.append(withdrawn)

    def _material_for(self, order: OrderT, pieces: int) -> Use | None:
        per_piece = self.catalogue.material_of(order)
        return per_piece.times(pieces) if per_piece and pieces else None
