"""What a machine's tablet can report on, and a mark by which a screen that is out of date is known."""

import hashlib

from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.jobs import ClosedJob, Job
from dispatcher.floor.orders import Order

Cell = DispatchingCell[Order]


def finishes_jobs(cell: Cell, machine: str) -> bool:
    """On a line, only the last machine does."""
    return not cell.kind.bookkeeping.jobs_move_on or machine == cell.settings.machines[-1]


def jobs_at(cell: Cell, machine: str) -> list[Job]:
    """Those that it holds. The end of a line has the oldest piece, which is the next to come out."""
    jobs = cell.floor.jobs
    held = jobs.on_machine(machine)
    if not cell.kind.bookkeeping.jobs_move_on or not finishes_jobs(cell, machine):
        return held
    oldest = next((job for job in jobs.open.values() if jobs.has_started(job)), None)
    return held if oldest is None or oldest in held else [oldest, *held]


def running_on(cell: Cell, machine: str) -> list[Job]:
    jobs = cell.floor.jobs
    return [job for job in jobs.on_machine(machine) if jobs.has_started(job)]


def last_finished(cell: Cell, machine: str) -> ClosedJob | None:
    if not finishes_jobs(cell, machine):
        return None
    on_a_line = cell.kind.bookkeeping.jobs_move_on
    finished = (closed for closed in reversed(cell.floor.jobs.closed.values()) if not closed.paused)
    return next((closed for closed in finished if on_a_line or closed.job.release.machine == machine), None)


def is_remainder(job: Job, closed: ClosedJob) -> bool:
    """Whether the job goes on with the pieces that a finish left to do."""
    now, before = job.release, closed.job.release
    is_same_work = (now.order, now.step, now.machine) == (before.order, before.step, before.machine)
    return is_same_work and job.pieces == closed.output.returned and not job.is_offer and now.at >= closed.at


def mark_of(cell: Cell, machine: str) -> str:
    """Changes when a job comes to the machine, starts or leaves it, and when it breaks down or is back."""
    finished = last_finished(cell, machine)
    facts = (
        [(job.id, job.started, job.reopened) for job in jobs_at(cell, machine)],
        finished and (finished.job.id, finished.at),
        cell.floor.machines[machine].given_back,
        cell.floor.machines[machine].down_since,
    )
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
