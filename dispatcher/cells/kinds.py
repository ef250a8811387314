"""What varies from one kind of dispatching cell to the next."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol

from dispatcher.cells.drafts import ALL_LISTED, Draft
from dispatcher.cells.situation import Situation
from dispatcher.colony.effort import Effort
from dispatcher.floor.alerts import ReportDue
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Bookkeeping, Catalogue
from schemas.messages import Memory, PlannedJob
from schemas.views import LotView


class Planner(Protocol[OrderT]):
    @property
    def fallback_rule(self) -> str:
        """The method that decides when the search fails."""

    def draft(self, situation: Situation[OrderT], method: str, effort: Effort) -> Draft:
        """Plans the open work, and picks what to release now. It changes nothing."""

    def follow(self, situation: Situation[OrderT], listed: int = ALL_LISTED) -> Draft:
        """Times all of the standing plan, with no search and no picks. Work that it lacks comes last."""

    def fit_in(self, situation: Situation[OrderT], order: str) -> Memory | None:
        """The standing plan, with an order that it lacks where that costs least. The others keep their sequence."""


class Pacing(Protocol[OrderT]):
    """When a decision is worth making, and how thorough it must be."""

    def has_room(self, floor: Floor[OrderT], memory: Memory | None) -> bool:
        """Whether a ready machine could be given anything."""

    def can_confirm(self, floor: Floor[OrderT], memory: Memory | None) -> bool:
        """Whether the last plan is complete enough to be confirmed without a full search."""

    def more_may_follow(self, floor: Floor[OrderT], event_type: str) -> bool: ...


def comes_in_bursts(event_type: str) -> bool:
    """Orders are imported by the hundred, and a finish is followed by its machine's ready."""
    return event_type in ("order.arrived", "job.finished")


def every_job_reports(situation: Situation[OrderT]) -> list[ReportDue]:
    jobs = (job for job in situation.floor.jobs.open.values() if job.release.machine not in situation.hindrances)
    return [ReportDue(job, situation.forecast.due_back(job)) for job in jobs]


def no_lots(floor: Floor[OrderT]) -> list[LotView]:
    return []


@dataclass(frozen=True)
class KindParts(Generic[OrderT]):
    catalogue: Catalogue[OrderT]
    bookkeeping: Bookkeeping[OrderT]
    planner: Planner[OrderT]
    pacing: Pacing[OrderT]
    # The jobs that are watched for silence.
    reports_due: Callable[[Situation[OrderT]], list[ReportDue]]
    lots_under_way: Callable[[Floor[OrderT]], list[LotView]]
    # The time units after a job's end in which its order only waits. A plan lists no job for those.
    waits_after: Callable[[OrderT, PlannedJob], float] = lambda order, job: 0.0
    # Whether releases are now chosen by a look-ahead, which cannot put one date before all else.
    looks_ahead: Callable[[Floor[OrderT], Memory | None], bool] = lambda floor, memory: False
