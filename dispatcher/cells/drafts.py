"""What a cell plans from, and the plan as it drafts it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dispatcher.cells.state import FloorState
from dispatcher.colony.effort import Effort
from dispatcher.solvers.hours import Hours
from schemas.messages import AtRisk, PlannedJob, RunnerUp

MOST_LISTED = 200
# A decision's record lists this many of the coming jobs.
OUTLOOK = 8


@dataclass(frozen=True)
class Situation:
    """The machines at the moment of a decision."""

    hours: Hours
    # Why a machine cannot be given work, and whether it is left out of the plan for that.
    hindrances: dict[str, tuple[str, bool]]
    # The machines that may get a release now: ready, and within a shift.
    ready: list[str]
    # Until when others may wait for each machine, and those for which that is still so.
    counted_on: dict[str, float]
    reliable: set[str]


class Pick(NamedTuple):
    """A job to release now."""

    job: PlannedJob
    reason: str
    runner_up: RunnerUp | None


def listed_with(effort: Effort) -> int:
    return OUTLOOK if effort.brief else MOST_LISTED


@dataclass
class Draft:
    method: str
    objective_name: str
    listed: int
    objective: float = 0.0
    # The coming work in order of start. Beyond `listed` jobs it may be left out.
    jobs: list[PlannedJob] = field(default_factory=list)
    # When each open order is expected to be complete.
    ends: dict[str, float] = field(default_factory=dict)
    # For orders that take material: when their next new pieces start, and how many are planned.
    starts: dict[str, tuple[float, int]] = field(default_factory=dict)
    sequence: list[str] = field(default_factory=list)
    blocked: dict[str, str] = field(default_factory=dict)
    # The blocked orders of which only some pieces are in the plan.
    incomplete: set[str] = field(default_factory=set)
    picks: list[Pick] = field(default_factory=list)
    memory: Any = None
    # Fields of the plan message that only this kind of cell has.
    extras: dict[str, Any] = field(default_factory=dict)


def risks(state: FloorState, ends: dict[str, float], unit_seconds: float) -> list[tuple[float, float, str, float]]:
    """The late orders, dearest first: the penalty, the time units late, the order and its due date."""
    late = []
    for name, end in ends.items():
        order = state.orders[name]
        if order.due is not None and end > order.due + 1e-5 and not order.cancelled:
            units = (end - order.due) / unit_seconds
            late.append((order.penalty * units, units, name, order.due))
    return sorted(late, reverse=True)


def listed_risks(late: list[tuple[float, float, str, float]], ends: dict[str, float]) -> list[AtRisk]:
    return [
        AtRisk(name, due, ends[name], round(units, 6), round(penalty, 6))
        for penalty, units, name, due in late[:MOST_LISTED]
    ]
