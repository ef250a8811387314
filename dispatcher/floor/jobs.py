"""The jobs of a cell: releases that are not finished yet, and those that were lately withdrawn."""

from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from pydantic import Field

from dispatcher.floor.recent import remember
from dispatcher.floor.saving import Setting
from dispatcher.floor.stock import Use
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

    @property
    def id(self) -> str:
        return self.release.release

    @property
    def new_pieces(self) -> int:
        """The pieces that it brings onto the floor, as opposed to those that it only moves on."""
        is_first_step = (self.release.step or 1) == 1
        return (self.release.quantity or 1) if is_first_step else 0


class Withdrawal(NamedTuple):
    """A withdrawn release, with the count of releases and the order book's revision at that time."""

    release: Release
    releases: int
    revision: int


@dataclass
class Jobs:
    # With the ready-only handshake, a release counts as started at once.
    start_at_release: Setting[bool] = False
    # By release id, oldest first.
    open: Annotated[dict[str, Job], Field(alias="jobs")] = field(default_factory=dict)
    withdrawn: dict[str, Withdrawal] = field(default_factory=dict)

    def add(self, release: Release) -> Job:
        job = Job(release)
        self.open[job.id] = job
        return job

    def remove(self, job: Job) -> None:
        del self.open[job.id]

    def withdraw(self, job: Job, releases: int, revision: int) -> None:
        self.remove(job)
        remember(self.withdrawn, job.id, Withdrawal(job.release, releases, revision))

    def has_started(self, job: Job) -> bool:
        return job.started is not None or job.moved_on is not None or self.start_at_release

    def start_of(self, job: Job, now: float) -> float:
        """When a job began, or the soonest that it can."""
        if job.started is not None:
            return job.started
        return job.release.at if self.has_started(job) else now

    def of_order(self, order: str) -> list[Job]:
        return [job for job in self.open.values() if job.release.order == order]

    def unstarted_of(self, order: str) -> list[Job]:
        return [job for job in self.of_order(order) if not self.has_started(job)]
