"""Books what the floor says of its jobs. Its word stands, whatever was released.

Shadow mode is this same path: with no offers, every job is one that the floor chose.
"""

from dataclasses import replace
from typing import Generic

from dispatcher.floor.alerts import breaches
from dispatcher.floor.bookings import announce
from dispatcher.floor.clues import Clue, ClueReader
from dispatcher.floor.corrections import Corrections
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.handshake import TRANSITIONS, Action, ready_came_first, stage_of
from dispatcher.floor.job_finder import Echo, JobFinder, OpenJob, OwnWork
from dispatcher.floor.jobs import Job
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Wanted
from dispatcher.floor.refusal import Refused
from dispatcher.floor.tally import Tally
from schemas.errors import shown
from schemas.events import JobEvent, JobFinished, JobPaused, JobReopened, JobStarted


class JobReports(Generic[OrderT]):
    def __init__(self, ledger: Ledger[OrderT]) -> None:
        self._ledger = ledger
        self._floor = ledger.floor
        self._clock = ledger.floor.clock
        self._clues = ClueReader(ledger)
        self._corrections = Corrections(ledger)

    def take(self, event: JobEvent) -> bool:
        """Returns whether the plan needs another look."""
        floor = self._floor
        if isinstance(event, JobStarted) and event.machine in floor.settings.onward_machines() and not event.release:
            return self._started_down_the_line(event)
        clue = self._clues.read(event)
        if isinstance(event, JobReopened):
            return self._corrections.reopen(event, clue)
        found = JobFinder(self._ledger, event).find(clue) if clue else None
        if found is None:
            return self._nothing_left(event, clue)
        if isinstance(found, Echo):
            return self._echo(event, found)
        job = found.job if isinstance(found, OpenJob) else None
        action = TRANSITIONS[stage_of(floor, job), event.type]
        if isinstance(event, JobStarted):
            is_news = (
                action is not Action.NOTHING or job is None or job.is_offer or job.release.machine != found.machine
            )
            hands_over = job is not None and event.worker not in (None, job.release.worker)
            return (is_news or hands_over) and self._start(event, found)
        if isinstance(event, JobPaused) and action is Action.GIVE_BACK:
            return self._pause(event, found)
        assert isinstance(event, JobFinished) and action is Action.FINISH
        return self._finish(event, found)

    def _start(self, event: JobStarted, found: OpenJob | OwnWork) -> bool:
        floor = self._floor
        at = self._clock.when(event)
        self._end_breakdown(found.machine, at)
        if isinstance(found, OpenJob) and found.job.is_offer and event.quantity not in (None, found.job.pieces):
            found = self._resized(event, found)
        is_own_choice = isinstance(found, OwnWork) or found.job.release.machine != found.machine
        if is_own_choice:
            self._make_room(found.machine, event)
        job = self._job_for(found, at)
        self._note_worker(event, job)
        if job.started is None:
            self._ledger.start(job, at, self._clock.stamp(event))
        if is_own_choice and floor.plant.shadow:
            floor.replies.append(floor.shadow.compare(job.release))
        return True

    def _finish(self, event: JobFinished, found: OpenJob | OwnWork) -> bool:
        tally = _tally(event)
        if self._ledger.bookkeeping.jobs_move_on and isinstance(found, OpenJob) and event.release is None:
            found, tally = self._finish_pieces_ahead(event, found, tally)
        pieces = found.job.pieces if isinstance(found, OpenJob) else found.option.work.quantity or 1
        self._ledger.bookkeeping.require_believable(pieces, tally)
        stamp = self._clock.stamp(event)
        job = self._job_in_hindsight(event, found)
        machine = self._floor.machines[job.release.machine]
        if ready_came_first(machine, job, stamp):
            machine.ready = True
        self._ledger.finish(job, self._clock.when(event), tally, stamp)
        return True

    def _pause(self, event: JobPaused, found: OpenJob | OwnWork) -> bool:
        floor = self._floor
        has_numbers = event.quantity is not None or event.scrap or event.remaining is not None
        if isinstance(found, OwnWork) and not has_numbers:
            floor.warn(event, f"order {found.order} is not on any machine, so there is nothing to give back")
            return False
        job = self._job_in_hindsight(event, found)
        at = self._clock.when(event)
        # The floor speaks of real time, and the books are kept in stated time.
        remaining = event.remaining and event.remaining / job.pace
        if remaining is None and event.quantity is None and not event.scrap:
            forecast = Forecast(floor, self._ledger.bookkeeping)
            machine = job.release.machine
            worked = forecast.worked_since(machine, forecast.start_of(job)) - forecast.worked_since(machine, at)
            length = self._ledger.bookkeeping.length_of(floor, job)
            # Time on the setup is no progress: the next machine may need it again.
            remaining = round(max(0.0, length - max(worked / job.pace, job.release.setup or 0.0)), 9)
        tally = Tally(good=event.quantity or 0, scrap=event.scrap, remaining=remaining)
        self._ledger.finish(job, at, tally, self._clock.stamp(event)).paused = True
        floor.machines[job.release.machine].given_back = job.id
        announce(floor, job, "paused")
        return True

    def _echo(self, event: JobEvent, echo: Echo) -> bool:
        closed = echo.closed
        if isinstance(event, JobStarted):
            stamp = self._clock.stamp(event)
            is_late = stamp is not None and closed.stamp is not None and stamp <= closed.stamp
            if event.release is None and event.order is None and not is_late:
                raise self._no_release(event)
            return False
        if echo.doubt:
            reason = f"it is taken for a repeat of the report on {closed.job.id}; if it means {echo.doubt}, name that"
            self._floor.warn(event, f"{reason} or send job.started first")
            return False
        if not isinstance(event, JobFinished):
            return False
        tally = _tally(event)
        if tally in (Tally(), closed.tally):
            closed.by_ready = False
            return False
        if closed.by_ready:
            return self._corrections.amend(closed, tally, self._clock.stamp(event))
        advice = f"release {closed.job.id} is already closed with other numbers; send job.reopened first"
        if event.scrap:
            raise Refused(f"scrap: {advice}")
        self._floor.warn(event, f"quantity: {advice}")
        return False

    def _nothing_left(self, event: JobEvent, clue: Clue | None) -> bool:
        if clue is not None and clue.order is None:
            if isinstance(event, JobStarted | JobPaused) or not self._floor.release_ids.issued:
                raise self._no_release(event)
            what = f"machine {event.machine} has no job"
        else:
            what = "no such work is open"
        if isinstance(event, JobFinished) and event.scrap:
            raise Refused(f"scrap: the job is already closed, and {what}")
        self._floor.warn(event, f"{what}, so nothing is booked")
        return False

    def _no_release(self, event: JobEvent) -> Refused:
        return Refused(f"machine: {shown(event.machine)} has no current release")

    def _started_down_the_line(self, event: JobStarted) -> bool:
        name = event.machine or ""
        if self._floor.machines[name].is_down:
            return self._end_breakdown(name, self._clock.when(event))
        self._floor.warn(event, "machine: on a line, only the first machine's starts are booked", once="down the line")
        return False

    def _end_breakdown(self, name: str, at: float) -> bool:
        """A machine that starts a job is running, unless it broke down after that."""
        machine = self._floor.machines[name]
        if machine.down_since is None or at < machine.down_since:
            return False
        self._floor.repair(name, at)
        return True

    def _resized(self, event: JobStarted, found: OpenJob) -> OpenJob | OwnWork:
        """The floor has taken on only some of an offer's pieces."""
        job = found.job
        if (event.quantity or 0) > job.pieces:
            reason = f"quantity: release {job.id} is for {job.pieces}; report any more with job.finished"
            self._floor.warn(event, reason, once="quantity")
            return found
        floor = self._floor
        order = floor.order_of(job)
        moved = job.release.machine != found.machine
        self._ledger.withdraw(job, f"it was started on {found.machine} instead" if moved else None)
        wanted = Wanted(step=job.release.step, lot=None if job.new_pieces else job.release.lot, pieces=event.quantity)
        options = self._ledger.bookkeeping.waiting_work(floor, order, found.machine, wanted)
        return OwnWork(order.order, found.machine, options[-1], job_id=job.id)

    def _note_worker(self, event: JobStarted, job: Job) -> None:
        """An offer that was waiting for the same worker is withdrawn."""
        floor = self._floor
        if event.worker in floor.attendance.workers:
            if job.started is not None and event.worker != job.release.worker:
                floor.changes.note_job("handed over", job)
            job.release = job.release.model_copy(update={"worker": event.worker})
        elif event.worker is not None:
            floor.warn(event, f"worker: {shown(event.worker)} is not one of this cell's workers", once="worker")
        if job.release.worker and job.attended:
            waiting = (each for each in floor.jobs.open.values() if each.attended and not floor.jobs.has_started(each))
            for offer in [each for each in waiting if each is not job and each.release.worker == job.release.worker]:
                self._ledger.withdraw(offer, f"{job.release.worker} has turned to other work")

    def _make_room(self, name: str, event: JobEvent) -> None:
        """The machine has turned to other work. An offer is withdrawn, and what it was running goes on beside that."""
        floor = self._floor
        at = self._clock.when(event)
        for job in floor.jobs.on_machine(name) if name in floor.machine_number else ():
            same_load = self._clock.stamp(event) == job.started
            if job.is_offer:
                self._ledger.withdraw(job, f"{name} has turned to other work")
            elif self._ledger.bookkeeping.jobs_move_on or (floor.plant.shadow and not same_load):
                # A line takes one piece after another, and in shadow mode a start may be all that we hear.
                job.measurable = False
                self._ledger.vacate(job, at, self._clock.stamp(event))

    def _job_for(self, found: OpenJob | OwnWork, at: float) -> Job:
        """Makes the books agree with where the work really is."""
        floor = self._floor
        bookkeeping = self._ledger.bookkeeping
        if isinstance(found, OpenJob):
            if found.job.release.machine != found.machine:
                option = bookkeeping.work_on(floor, found.job, found.machine)
                self._ledger.move(found.job, found.machine, option.work)
                floor.book.revision += 1
                announce(floor, found.job, "moved")
                floor.replies += breaches(floor, found.job, option.eligible, in_turn=True)
            return found.job
        order = floor.book.find(found.order)
        assert order is not None
        self._ledger.reopen_order(order)
        # An offer that has just been withdrawn has given back its card and the machine's setup.
        work = found.option.work
        wanted = Wanted(step=work.step, lot=work.lot, pieces=work.quantity)
        options = bookkeeping.waiting_work(floor, order, found.machine, wanted)
        option = options[0] if options else found.option
        job_id = found.job_id or floor.release_ids.issue_for_floor()
        known = self._clues.release_named(job_id)
        job = self._ledger.take_on(job_id, found.order, found.machine, option.work, at)
        if known and known.machine == found.machine and known.reason and known.duration == job.release.duration:
            # The machine goes on with the very release that it was sent.
            job.release = known.model_copy(update=option.work._asdict() | {"setup": known.setup})
            job.by_floor = False
        announce(floor, job, "chosen")
        floor.replies += breaches(floor, job, option.eligible, option.in_turn)
        return job

    def _job_in_hindsight(self, event: JobEvent, found: OpenJob | OwnWork) -> Job:
        """The job of a report that comes with no start. A machine that is waiting for work stays ready."""
        at = self._clock.when(event)
        if isinstance(found, OpenJob) and found.job.release.machine == found.machine:
            return found.job
        machine = self._floor.machines[found.machine]
        before = replace(machine)
        is_a_guess = isinstance(found, OwnWork) and found.machine_is_a_guess
        offer = self._floor.job_on(machine)
        passed_over = offer and offer.is_offer and offer.release.at < at and not self._ledger.bookkeeping.jobs_move_on
        if offer and passed_over and not is_a_guess:
            self._ledger.withdraw(offer, f"{found.machine} has done other work")
        job = self._job_for(found, at)
        machine.ready = before.ready
        if is_a_guess or machine.job != job.id:
            machine.setup_for = before.setup_for
        return job

    def _finish_pieces_ahead(self, event: JobFinished, found: OpenJob, tally: Tally) -> tuple[OpenJob, Tally]:
        """On a line, a count of several pieces finishes as many, oldest first. Returns the last, with its numbers."""
        good = tally.good or 0
        scrap = tally.scrap
        pieces = [job for job in self._floor.jobs.of_order(found.job.release.order) if not job.is_offer]
        if good + scrap <= 1 or tally.good is None or not pieces:
            return found, tally
        *ahead, last = pieces[: good + scrap]
        for job in ahead:
            each = Tally(good=1) if good else Tally(scrap=1)
            self._ledger.finish(job, self._clock.when(event), each, self._clock.stamp(event))
            scrap -= each.scrap
            good -= each.good or 0
        return OpenJob(last, last.release.machine), replace(tally, good=good, scrap=scrap)


def _tally(event: JobFinished) -> Tally:
    return Tally(good=event.quantity, scrap=event.scrap, final=event.final)
