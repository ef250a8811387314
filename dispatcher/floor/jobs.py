"""The jobs of a cell: those that are open, and those that were lately withdrawn, finished or given back."""

from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from pydantic import Field

from dispatcher.floor.recent import remember
from dispatcher.floor.saving import Setting
from dispatcher.floor.stock import Use
from dispatcher.floor.tally import Output, Tally
from schemas.messages import Release


@dataclass(slots=True)
class Job:
    release: Release
    started: float | None = None
    # On a line: when it left the first machine.
    moved_on: float | None = None
    # What it took from the stock, for as long as withdrawing it would give that back.
    took: Use | None = None
    # What the machine was set up for before.
    replaced_setup: str | None = None
    alerted: bool = False
    # The sender's time of a ready that came while the job was not known to have started.
    ready_at: float | None = None
    # The floor chose this work or this machine, so the machine has had no release message for it.
    by_floor: bool = False
    reopened: bool = False
    # It is with an outside firm, whose name stands in place of a machine's. It counts as started at once.
    outside: bool = False
    # Its worker is needed for the run too, and not only for the setup.
    attended: bool = True
    # The pieces that it brought onto the floor, and how many of those had their material already.
    entered: int | None = None
    supplied: int = 0
    # The time units that had been worked on its pieces before.
    worked: float = 0.0
    # What it is expected to take for each unit of its stated time, as learned for its family when it was handed out.
    family: str | None = None
    pace: float = 1.0
    # Nothing has happened that keeps its start and its finish from saying how long the work takes.
    measurable: bool = True

    @property
    def id(self) -> str:
        return self.release.release

    @property
    def is_offer(self) -> bool:
        """Nothing has been heard of its start."""
        return self.started is None and self.moved_on is None

    @property
    def pieces(self) -> int:
        return self.release.quantity or 1

    @property
    def new_pieces(self) -> int:
        """The pieces that it brings onto the floor, as opposed to those that it only moves on."""
        if self.entered is not None:
            return self.entered
        is_first_step = (self.release.step or 1) == 1
        return self.pieces if is_first_step else 0

    def leave_pieces_to(self, other: "Job | None") -> None:
        """Its pieces stay on the floor if it is withdrawn. Withdrawing the `other` job would then take them off."""
        if other is not None:
            other.entered = self.entered
            other.took = self.took
        self.entered = 0
        self.took = None


class Withdrawal(NamedTuple):
    """A withdrawn release, with the count of releases and the order book's revision at that time."""

    release: Release
    releases: int
    revision: int


class Yield(NamedTuple):
    """What a job has done for its order: the pieces that are complete, and those that wait for a release again."""

    completed: int = 0
    given_back: int = 0


@dataclass(slots=True)
class ClosedJob:
    """A job that was finished or given back, with what it takes to know a repeat of that report, and to undo it."""

    job: Job
    at: float
    # The sender's time of the report.
    stamp: float | None
    tally: Tally
    output: Output
    made: Yield
    # The scrap that is made again, and what the extra pieces took from the stock.
    remade: int = 0
    took: Use | None = None
    paused: bool = False
    # A ready closed it, so its own finish may still come.
    by_ready: bool = False


@dataclass
class Jobs:
    # With the ready-only handshake, a release counts as started at once.
    start_at_release: Setting[bool] = False
    # By release id, oldest first.
    open: Annotated[dict[str, Job], Field(alias="jobs")] = field(default_factory=dict)
    withdrawn: dict[str, Withdrawal] = field(default_factory=dict)
    closed: Annotated[dict[str, ClosedJob], Field(alias="closed_jobs")] = field(default_factory=dict)

    def add(self, release: Release) -> Job:
        job = Job(release)
        self.open[job.id] = job
        self.withdrawn.pop(job.id, None)
        self.closed.pop(job.id, None)
        return job

    def close(self, closed: ClosedJob) -> None:
        remember(self.closed, closed.job.id, closed)

    def reopen(self, job: Job) -> None:
        """Puts a closed job back in its place among the open ones."""
        del self.closed[job.id]
        jobs = sorted([job, *self.open.values()], key=lambda each: each.release.at)
        self.open = {each.id: each for each in jobs}

    def on_machine(self, machine: str) -> list[Job]:
        return [job for job in self.open.values() if job.release.machine == machine and job.moved_on is None]

    def pieces_offered(self, order: str) -> int:
        return sum(job.new_pieces - job.supplied for job in self.unstarted_of(order))

    def remove(self, job: Job) -> None:
        del self.open[job.id]

    def withdraw(self, job: Job, releases: int, revision: int) -> None:
        self.remove(job)
        remember(self.withdrawn, job.id, Withdrawal(job.release, releases, revision))

    def has_started(self, job: Job) -> bool:
        return job.started is not None or job.moved_on is not None or self.start_at_release or job.outside

    def start_of(self, job: Job, now: float) -> float:
        """When a job began, or the soonest that it can."""
        if job.started is not None:
            return job.started
        return job.release.at if self.has_started(job) else now

    def of_order(self, order: str) -> list[Job]:
        return [job for job in self.open.values() if job.release.order == order]

    def unstarted_of(self, order: str) -> list[Job]:
        return [job for job in self.of_order(order) if not self.has_started(job)]
