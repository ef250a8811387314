"""What the event or decision in hand has changed, so that history can be kept without looking at every order.

It is no part of the cell's state: nothing here is saved, and no rule reads it.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dispatcher.floor.jobs import ClosedJob, Job
from dispatcher.floor.orders import Order
from schemas.events import OrderEvent

JobAct = Literal["handed out", "withdrawn", "moved", "started", "handed over", "moved on", "closed", "reopened"]


class JobChange(NamedTuple):
    act: JobAct
    job: Job
    closed: ClosedJob | None = None
    reason: str | None = None


@dataclass
class Changes:
    arrival: Order | None = None
    # Events that had come before that order, and have now been applied.
    early: list[OrderEvent] = field(default_factory=list)
    # The order events that an order desk's notice has come to.
    relayed: list[OrderEvent] = field(default_factory=list)
    # Each `order.changed`, with those of its fields that no later change had overtaken.
    amendments: list[tuple[OrderEvent, set[str]]] = field(default_factory=list)
    # By order: the new number of each step that had begun.
    renumbered: dict[str, dict[int, int]] = field(default_factory=dict)
    jobs: list[JobChange] = field(default_factory=list)
    # The orders that were closed if nothing was left to do, and as of when.
    settled: dict[str, float] = field(default_factory=dict)
    # The dates that are newly promised, by order.
    promises: dict[str, float] = field(default_factory=dict)
    # When each machine's breakdown ended.
    repairs: dict[str, float] = field(default_factory=dict)

    def note_job(self, act: JobAct, job: Job, *, closed: ClosedJob | None = None, reason: str | None = None) -> None:
        self.jobs.append(JobChange(act, job, closed, reason))
