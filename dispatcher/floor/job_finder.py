"""Which job a report is about.

1. A release that is open or finished is that job, if the rest of the report agrees.
2. Otherwise it is the one open job that fits, a running one before an offer, unless the report is an echo.
3. Otherwise it is work of the named order that this machine could take: an offer to another machine, work that is
   waiting, or work that we thought was running elsewhere.

An *echo* is a repeated or late copy of the report that closed an earlier job. Where several jobs fit, it is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic

from dispatcher.floor.clues import Clue
from dispatcher.floor.echoes import is_echo
from dispatcher.floor.jobs import ClosedJob, Job
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Option, Wanted
from dispatcher.floor.refusal import Refused
from schemas.errors import shown
from schemas.events import JobEvent, JobFinished, JobPaused, JobStarted


@dataclass(frozen=True)
class OpenJob:
    job: Job
    # Where it really is.
    machine: str


@dataclass(frozen=True)
class OwnWork:
    """Work that no job has, and that the floor has taken on by itself."""

    order: str
    machine: str
    option: Option
    # The id under which it was once released, by which the floor knows it.
    job_id: str | None = None
    # The report does not say which machine did it.
    machine_is_a_guess: bool = False


@dataclass(frozen=True)
class Echo:
    closed: ClosedJob
    # The open work that it might have been about.
    doubt: str | None = None


Found = OpenJob | OwnWork | Echo | None


class JobFinder(Generic[OrderT]):
    """It changes nothing. None means that there is nothing left for the report to be about."""

    def __init__(self, ledger: Ledger[OrderT], event: JobEvent) -> None:
        self._floor = ledger.floor
        self._bookkeeping = ledger.bookkeeping
        self._event = event
        self._stamp = ledger.floor.clock.stamp(event)

    def find(self, clue: Clue) -> Found:
        if clue.release is not None:
            return self._by_release(clue, clue.release.release)
        closed = self._last_closed(clue)
        found = self._open_job(clue) or self._other_work(clue, closed)
        if closed is None:
            return found
        if found is None:
            return Echo(closed)
        job = found.job if isinstance(found, OpenJob) else None
        duration = found.job.release.duration if isinstance(found, OpenJob) else found.option.work.duration
        if not is_echo(self._floor.clock, self._event, closed, job, duration):
            return found
        is_late = self._stamp is not None and closed.stamp is not None and self._stamp <= closed.stamp
        other = f"release {job.id}" if job else f"the next work of order {clue.order}"
        return Echo(closed, doubt=None if is_late or closed.by_ready else other)

    def _by_release(self, clue: Clue, job_id: str) -> Found:
        jobs = self._floor.jobs
        assert clue.release is not None and clue.machine is not None
        if job_id in jobs.open:
            return OpenJob(jobs.open[job_id], clue.machine)
        if closed := jobs.closed.get(job_id):
            is_late = self._stamp is not None and closed.stamp is not None and self._stamp < closed.stamp
            if not closed.paused or is_late or isinstance(self._event, JobPaused):
                return Echo(closed)
        # It was paused or withdrawn, and the floor has gone on with it all the same.
        release = clue.release
        for lot in (release.lot, None):
            again = replace(clue, release=None, step=release.step, lot=lot)
            if found := self._open_job(again) or self._work_of_order(again, closed=None, pieces=release.quantity):
                return replace(found, job_id=job_id) if isinstance(found, OwnWork) else found
        return None

    def _last_closed(self, clue: Clue) -> ClosedJob | None:
        for closed in reversed(self._floor.jobs.closed.values()):
            if clue.fits(closed.job.release):
                return None if closed.paused and isinstance(self._event, JobFinished) else closed
        return None

    def _open_job(self, clue: Clue) -> OpenJob | None:
        jobs = [job for job in self._floor.jobs.open.values() if clue.fits(job.release)]
        on_a_line = self._bookkeeping.jobs_move_on
        if on_a_line and isinstance(self._event, JobFinished):
            jobs = jobs[:1]
        elif on_a_line:
            at_first_machine = [job for job in jobs if job.moved_on is None]
            gone_on = jobs[:1] if isinstance(self._event, JobPaused) else []
            jobs = at_first_machine or gone_on
        offers = [job for job in jobs if job.is_offer]
        running = [job for job in jobs if not job.is_offer]
        if isinstance(self._event, JobStarted):
            jobs = offers or ([] if self._starts_the_next(clue, running) else running[:1])
        else:
            jobs = running or offers
        if len(jobs) > 1:
            raise _ambiguous([_described(job) for job in jobs])
        return OpenJob(jobs[0], jobs[0].release.machine) if jobs else None

    def _starts_the_next(self, clue: Clue, running: list[Job]) -> bool:
        """In shadow mode nothing is offered, so a further start of an order is that of its next pieces."""
        floor = self._floor
        if not (floor.plant.shadow and running and clue.order) or self._stamp == running[-1].started:
            return False
        machine = clue.machine or running[-1].release.machine
        options = self._bookkeeping.waiting_work(floor, floor.book.open[clue.order], machine, clue.wanted)
        return any(option.eligible and option.in_turn for option in options)

    def _other_work(self, clue: Clue, closed: ClosedJob | None) -> OpenJob | OwnWork | None:
        if clue.order is not None:
            return self._work_of_order(clue, closed)
        if isinstance(self._event, JobPaused) or clue.machine is None:
            return None
        # The machine goes on with what it had given back.
        jobs = self._floor.jobs
        job_id = self._floor.machines[clue.machine].given_back or ""
        if job_id in jobs.closed:
            release = jobs.closed[job_id].job.release
        elif job_id in jobs.withdrawn and isinstance(self._event, JobStarted):
            release = jobs.withdrawn[job_id].release
        else:
            return None
        found = self._by_release(Clue(release, clue.machine, release.order), job_id)
        # Work that another machine has been given since is not taken from it on so little.
        return found if isinstance(found, OwnWork) else None

    def _work_of_order(
        self, clue: Clue, closed: ClosedJob | None, pieces: int | None = None
    ) -> OpenJob | OwnWork | None:
        floor = self._floor
        order = floor.book.find(clue.order or "")
        if order is None or (order.order not in floor.book.open and not order.cancelled):
            return None
        if isinstance(self._event, JobStarted) and self._event.quantity:
            pieces = self._event.quantity
        wanted = clue.wanted._replace(pieces=pieces)
        if clue.machine is None:
            return self._on_any_machine(order, wanted, closed)
        name = clue.machine
        elsewhere = [job for job in floor.jobs.of_order(order.order) if job.release.machine != name]
        # Work for an outside firm is not done on our machines, nor ours there.
        elsewhere = [job for job in elsewhere if not job.outside and name in floor.machine_number]
        movable = [OpenJob(job, name) for job in elsewhere if clue.fits_work(job.release)]
        fitting = [each for each in movable if self._bookkeeping.work_on(floor, each.job, name).eligible]
        waiting = [
            OwnWork(order.order, name, each) for each in self._bookkeeping.waiting_work(floor, order, name, wanted)
        ]
        in_turn = [each for each in waiting if each.option.in_turn]
        likely: list[OpenJob | OwnWork] = [each for each in fitting if each.job.is_offer]
        likely += [each for each in in_turn if each.option.eligible]
        if likely or (closed and not closed.paused):
            return likely[0] if likely else None
        unlikely: list[OpenJob | OwnWork] = [*fitting, *(each for each in waiting if each.option.eligible)]
        if unlikely:
            return unlikely[0]
        # The machine is not listed for any of it.
        unlisted: list[OpenJob | OwnWork] = [*movable, *(waiting if clue.step else in_turn)]
        if len({_step_of(each) for each in unlisted}) > 1:
            raise _ambiguous([f"step {_step_of(each)} of order {order.order}" for each in unlisted])
        return unlisted[0] if unlisted else None

    def _on_any_machine(self, order: OrderT, wanted: Wanted, closed: ClosedJob | None) -> OwnWork | None:
        floor = self._floor
        choices = [
            OwnWork(order.order, name, option)
            for name in floor.fed_machines
            for option in self._bookkeeping.waiting_work(floor, order, name, wanted)[::-1]
            if option.eligible and (option.in_turn or wanted.step)
        ]
        by_machine = {each.machine: each for each in choices}
        working = [each for each in by_machine.values() if not floor.machines[each.machine].is_down]
        choices = working or list(by_machine.values())
        if len(choices) <= 1:
            return choices[0] if choices else None
        is_one_job = len({(each.option.work.step, each.option.work.lot) for each in choices}) == 1
        may_be_echo = closed and is_echo(floor.clock, self._event, closed, None, choices[0].option.work.duration)
        if may_be_echo or (is_one_job and not isinstance(self._event, JobStarted)):
            return replace(choices[0], machine_is_a_guess=True)
        machines = ", ".join(each.machine for each in choices)
        raise Refused(f"machine: is required, since order {shown(order.order)} could be on any of {machines}")


def _step_of(found: OpenJob | OwnWork) -> int | None:
    return found.job.release.step if isinstance(found, OpenJob) else found.option.work.step


def _described(job: Job) -> str:
    return f"release {job.id} (order {job.release.order} on {job.release.machine})"


def _ambiguous(candidates: Sequence[str]) -> Refused:
    return Refused(f"it cannot be told which job is meant: {' or '.join(dict.fromkeys(candidates))}")
