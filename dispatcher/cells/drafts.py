"""The plan as a planner drafts it."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.cells.chances import ON_TIME_SECONDS
from dispatcher.cells.loads import Load
from dispatcher.colony.effort import Effort
from dispatcher.floor.orders import Order
from schemas.messages import AtRisk, Kits, Memory, PlannedJob, RunnerUp

MOST_LISTED = 200
ALL_LISTED = sys.maxsize
# A decision's record lists this many of the coming jobs.
OUTLOOK = 8
# From this chance of being late, an order is at risk even if it is planned on time.
LIKELY = 0.5


class Pick(NamedTuple):
    """A job to release now."""

    job: PlannedJob
    reason: str
    runner_up: RunnerUp | None


class NextPieces(NamedTuple):
    """When an order's next new pieces start, and how many are planned."""

    start: float
    pieces: int


class Lateness(NamedTuple):
    penalty: float
    units: float
    order: str
    due: float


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
    # The steps that hold no machine and end by themselves. Only a draft that lists all has them.
    waits: list[PlannedJob] = field(default_factory=list)
    # How many jobs the list leaves out.
    unlisted: int = 0
    # When each open order is expected to be complete.
    ends: dict[str, float] = field(default_factory=dict)
    # For orders that take material.
    starts: dict[str, NextPieces] = field(default_factory=dict)
    sequence: list[str] = field(default_factory=list)
    blocked: dict[str, str] = field(default_factory=dict)
    # The blocked orders of which only some pieces are in the plan.
    incomplete: set[str] = field(default_factory=set)
    # What an open order still asks of the machines. It is worked out only if another cell must be told of a need.
    load_of: Callable[[str], Load] = field(default=lambda order: Load(), compare=False)
    picks: list[Pick] = field(default_factory=list)
    # Instants at which work becomes possible or complete with no event to say so.
    wake_times: list[float] = field(default_factory=list)
    memory: Memory | None = None
    cards: int | None = None
    cards_in_use: int | None = None
    kits: list[Kits] | None = None

    def late(self, orders: Mapping[str, Order], unit_seconds: float) -> list[Lateness]:
        """The late orders, dearest first."""
        late = []
        for name, end in self.ends.items():
            order = orders[name]
            if order.due is not None and end > order.due + ON_TIME_SECONDS and not order.cancelled:
                units = (end - order.due) / unit_seconds
                late.append(Lateness(order.penalty * units, units, name, order.due))
        return sorted(late, reverse=True)

    def end_of(self, order: str) -> float | None:
        """None if some of the order's work is not in the plan."""
        is_left_out = order in self.incomplete or (order in self.blocked and order not in self.sequence)
        return None if is_left_out else self.ends.get(order)

    def likely_late(self, orders: Mapping[str, Order], chances: Mapping[str, float]) -> list[Lateness]:
        """The orders that are planned on time and yet likely to be late, the likeliest first."""
        likely = sorted((name for name in chances if chances[name] >= LIKELY), key=chances.__getitem__, reverse=True)
        return [
            Lateness(0.0, 0.0, name, due)
            for name in likely
            if (due := orders[name].due) is not None and self.ends[name] <= due + ON_TIME_SECONDS
        ]

    def at_risk(self, risks: list[Lateness], chances: Mapping[str, float]) -> list[AtRisk]:
        """An order that `chances` lacks is past its due date."""
        return [
            AtRisk(order, due, self.ends[order], round(units, 6), round(penalty, 6), chances.get(order, 1.0))
            for penalty, units, order, due in risks[:MOST_LISTED]
        ]
