"""A plan as a cell drafts it, and how it becomes a decision and a plan message."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dispatcher.cells.state import FloorState
from schemas.messages import AtRisk, PlannedJob, RunnerUp

MOST_LISTED = 200


class Pick(NamedTuple):
    """A job to release now."""

    job: PlannedJob
    reason: str
    runner_up: RunnerUp | None


@dataclass
class Draft:
    method: str
    objective: float
    objective_name: str
    # The coming work in order of start. Beyond MOST_LISTED it may be left out.
    jobs: list[PlannedJob] = field(default_factory=list)
    # When each open order is expected to be complete.
    ends: dict[str, float] = field(default_factory=dict)
    sequence: list[str] = field(default_factory=list)
    picks: list[Pick] = field(default_factory=list)
    # When to decide again even if no event comes.
    wake_at: float | None = None
    memory: Any = None
    # Fields of the plan message that only this kind of cell has.
    extras: dict[str, Any] = field(default_factory=dict)


def risks(state: FloorState, ends: dict[str, float], unit_seconds: float) -> tuple[list[AtRisk], int, float]:
    """The late orders that cost most, how many are late in all, and their total penalty."""
    late = []
    for name, end in ends.items():
        order = state.orders[name]
        if order.due is not None and end > order.due + 1e-5:
            units = (end - order.due) / unit_seconds
            late.append((order.penalty * units, units, name, order.due))
    late.sort(reverse=True)
    listed = [
        AtRisk(order=name, due=due, planned_end=ends[name], late=round(units, 6), penalty=round(penalty, 6))
        for penalty, units, name, due in late[:MOST_LISTED]
    ]
    return listed, len(late), round(sum(penalty for penalty, *_ in late), 6)
