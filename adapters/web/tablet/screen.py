"""What a tablet shows: the jobs now, what can be taken back, and what comes next."""

from dataclasses import dataclass
from itertools import islice

from adapters.web.tablet.choices import Choice, Choices, Place
from adapters.web.tablet.machines import Cell, finishes_jobs, is_remainder, jobs_at, last_finished, mark_of
from dispatcher.cells.views import describe_machine
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.jobs import ClosedJob, Job
from dispatcher.floor.protocols import Wanted
from schemas.messages import Plan, Release
from schemas.views import MachineView

_NEXT_SHOWN = 5


@dataclass(frozen=True)
class JobNow:
    release: Release
    started: bool
    # As the order has them now, which may be later than the release.
    info: object
    due: float | None
    rushed: bool
    # What has happened to its order since it went out, if the operator should know.
    warning: str | None


@dataclass(frozen=True)
class Undo:
    label: str
    # The finish to take back, and the job to give back first.
    release: str | None = None
    instead_of: tuple[str, ...] = ()


@dataclass(frozen=True)
class Station:
    machine: MachineView
    mark: str
    jobs: list[JobNow]
    gets_releases: bool
    finishes_jobs: bool
    paused: Release | None
    undo: Undo | None


@dataclass(frozen=True)
class Screen:
    place: Place
    stations: list[Station]
    next_jobs: list[Choice]
    # On a line, behind its first machine: the pieces that are on their way.
    in_line: list[Release]
    absent: bool
    plan_is_cut: bool


def screen_of(cell: Cell, plan: Plan, place: Place) -> Screen:
    floor = cell.floor
    machines = [place.machine] if place.machine else _machines_of(cell, place.name)
    choices = Choices(cell, place)
    is_down_the_line = place.machine in cell.settings.onward_machines()
    planned = (
        job
        for job in plan.jobs
        if job.release is None
        and job.machine in floor.fed_machines
        and (job.machine == place.machine if place.machine else job.worker == place.worker)
    )
    return Screen(
        place=place,
        stations=[_station(cell, machine, place) for machine in machines],
        next_jobs=list(islice(filter(None, map(choices.planned, planned)), _NEXT_SHOWN)),
        in_line=[job.release for job in floor.jobs.open.values() if is_down_the_line and floor.jobs.has_started(job)],
        absent=place.worker in floor.attendance.absent,
        plan_is_cut=plan.job_count > len(plan.jobs),
    )


def _machines_of(cell: Cell, worker: str) -> list[str]:
    """Where the worker has a job, and where the last one was."""
    jobs = cell.floor.jobs
    closed = (each.job for each in reversed(jobs.closed.values()) if each.job.release.worker == worker)
    own = [*(job for job in jobs.open.values() if job.release.worker == worker), *islice(closed, 1)]
    return [name for name in dict.fromkeys(job.release.machine for job in own) if name in cell.floor.machine_number]


def _station(cell: Cell, machine: str, place: Place) -> Station:
    floor = cell.floor
    jobs = jobs_at(cell, machine)
    own = [job for job in jobs if place.worker in (None, job.release.worker)]
    finished = last_finished(cell, machine)
    if finished and place.worker not in (None, finished.job.release.worker):
        finished = None
    return Station(
        machine=describe_machine(floor, Forecast(floor, cell.kind.bookkeeping), machine),
        mark=mark_of(cell, machine),
        jobs=[_job_now(cell, job) for job in own],
        gets_releases=machine in floor.fed_machines,
        finishes_jobs=finishes_jobs(cell, machine),
        paused=_paused(cell, machine),
        undo=_undo(cell, machine, own, finished) if own == jobs else None,
    )


def _job_now(cell: Cell, job: Job) -> JobNow:
    order = cell.floor.order_of(job)
    stopped = "cancelled" if order.cancelled else "on hold" if order.held else None
    return JobNow(
        release=job.release,
        started=cell.floor.jobs.has_started(job),
        info=order.info,
        due=order.due,
        rushed=order.rush is not None,
        warning=stopped and f"This order is {stopped}.",
    )


def _paused(cell: Cell, machine: str) -> Release | None:
    """The job that the machine has just paused, while its work still waits."""
    floor = cell.floor
    closed = floor.jobs.closed.get(floor.machines[machine].given_back or "")
    order = floor.book.open.get(closed.job.release.order) if closed else None
    if closed is None or order is None:
        return None
    release = closed.job.release
    is_offered = any(job.release.step == release.step for job in floor.jobs.unstarted_of(order.order))
    waits = cell.kind.bookkeeping.waiting_work(floor, order, machine, Wanted(step=release.step, lot=release.lot))
    return release if waits or is_offered else None


def _undo(cell: Cell, machine: str, jobs: list[Job], finished: ClosedJob | None) -> Undo | None:
    """It takes back the last start, or else the last count."""
    started = [job for job in jobs if job.started is not None and job.release.machine == machine]
    if not started:
        return _undo_finish(finished) if finished else None
    last = started[-1]
    if last.reopened:
        return None
    if finished and is_remainder(last, finished):
        return _undo_finish(finished, instead_of=(last.id,))
    return Undo(f"Undo: start of {last.release.order}", instead_of=(last.id,))


def _undo_finish(finished: ClosedJob, instead_of: tuple[str, ...] = ()) -> Undo:
    return Undo(f"Undo: {finished.job.release.order}, {_counts(finished)}", finished.job.id, instead_of)


def _counts(closed: ClosedJob) -> str:
    output = closed.output
    if closed.job.release.quantity is None:
        return "failed" if output.scrap else "finished"
    return f"{output.good} good" + (f", {output.scrap} scrap" if output.scrap else "")
