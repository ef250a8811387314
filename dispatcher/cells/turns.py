"""Precedence for cutters and lines, whose solvers know none.

The solver ranks the orders by their inherited urgency. They then take their turns: next is the first in the ranking
whose predecessors are done by the time that it could start. If that leaves a penalty, other rankings are tried.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from itertools import permutations
from typing import NamedTuple, Protocol

from dispatcher.cells.drafts import Draft
from dispatcher.cells.situation import Situation
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import better
from dispatcher.floor.orders import OrderT

# The shares of a decision's budget for the solver, and for trying other rankings.
SOLVER_SHARE = 0.6
_TRYING_SHARE = 0.3
# An order whose predecessor is overdue still cannot go now, so it waits for at least this many time units.
_A_MOMENT = 1e-9

# The penalty, and what breaks ties.
Cost = tuple[float, float]


class Placer(Protocol):
    """Lays out orders one after another. `cleared` is when an order's predecessors end."""

    def begin(self, order: int, cleared: float) -> float:
        """When it would start if it were next."""

    def place(self, order: int, cleared: float) -> float | None:
        """Makes it next. Returns its end, or None if it cannot be made."""


class Taken(NamedTuple):
    # Without the orders that are behind one that cannot be made.
    sequence: list[int]
    # By order.
    cleared: list[float]


@dataclass(frozen=True)
class Turns:
    """Orders are known by their places, and times are in time units from now."""

    before: list[list[int]]
    behind: list[list[int]]
    # When the released jobs that each order waits for end. It is zero only if the order waits for nothing.
    cleared: list[float]
    # How many at the front keep their places.
    fixed: int

    def take(self, ranking: Sequence[int], placer: Placer) -> Taken:
        rank = {order: place for place, order in enumerate(ranking)}
        taken = Taken([], list(self.cleared))
        unmet = [len(each) for each in self.before]
        free = [rank[order] for order in ranking if not self.cleared[order]]
        pending = [(self.cleared[order], rank[order]) for order in ranking if self.cleared[order] and not unmet[order]]
        heapify(pending)
        while free or pending:
            order = ranking[free[0]] if free else None
            if order is None or (pending and pending[0][0] <= placer.begin(order, taken.cleared[order]) + _A_MOMENT):
                heappush(free, heappop(pending)[1])
                continue
            heappop(free)
            taken.sequence.append(order)
            if (end := placer.place(order, taken.cleared[order])) is None:
                continue
            for follower in self.behind[order]:
                taken.cleared[follower] = max(end, taken.cleared[follower])
                unmet[follower] -= 1
                if not unmet[follower]:
                    heappush(pending, (taken.cleared[follower], rank[follower]))
        return taken

    def best_ranking(
        self, solved: list[int], last_plan: Sequence[int], cost: Callable[[list[int]], Cost], tries: int, gain: float
    ) -> list[int]:
        """The last plan stays, if it has every order, unless another is better by more than `gain`."""
        standing = [*range(self.fixed), *(order for order in last_plan if order >= self.fixed)]
        if len(standing) < len(solved):
            return self._improved(solved, cost(solved), cost, tries)[0]
        standing_cost = cost(standing)
        solved_cost = cost(solved)
        start, its_cost = (solved, solved_cost) if better(*solved_cost, *standing_cost) else (standing, standing_cost)
        best, (penalty, tie) = self._improved(start, its_cost, cost, tries)
        return best if better(penalty + gain, tie, *standing_cost) else standing

    def _improved(
        self, best: list[int], least: Cost, cost: Callable[[list[int]], Cost], tries: int
    ) -> tuple[list[int], Cost]:
        """Tries every ranking if `tries` allow that, and else moves orders for as long as it helps."""
        movable = best[self.fixed :]
        tries_all = len(movable) < tries.bit_length() and math.factorial(len(movable)) <= tries
        others = ([*best[: self.fixed], *each] for each in permutations(movable)) if tries_all else self._moves(best)
        for _ in range(tries):
            if not least[0] or (other := next(others, None)) is None:
                break
            if better(*(its_cost := cost(other)), *least):
                best = other
                least = its_cost
                others = others if tries_all else self._moves(best)
        return best, least

    def _moves(self, ranking: list[int]) -> Iterator[list[int]]:
        """An order goes forward with those that it waits for, or back alone. The front of the plan comes first."""
        for last in range(self.fixed + 1, len(ranking)):
            group = self._with_predecessors(ranking[last])
            for first in range(self.fixed, last):
                head = ranking[:first]
                stretch = ranking[first : last + 1]
                tail = ranking[last + 1 :]
                if stretch[0] not in group:
                    yield [*head, *sorted(stretch, key=lambda order: order not in group), *tail]
                if len(stretch) > 2:
                    yield [*head, *stretch[1:], stretch[0], *tail]

    def _with_predecessors(self, order: int) -> set[int]:
        group = {order}
        to_visit = [order]
        while to_visit:
            further = set(self.before[to_visit.pop()]) - group
            group |= further
            to_visit += further
        return group


def turns_of(situation: Situation[OrderT], draft: Draft, orders: Sequence[OrderT], fixed: int) -> Turns | None:
    """None if none waits in this cell. An order may be listed twice. The draft has the released jobs' ends."""
    if not situation.followers or not any(name in order.after for order in orders for name in order.awaits):
        return None
    places: dict[str, list[int]] = {}
    for place, order in enumerate(orders):
        places.setdefault(order.order, []).append(place)
    turns = Turns(before=[], behind=[[] for _ in orders], cleared=[], fixed=fixed)
    for place, order in enumerate(orders):
        turns.before.append([each for name in order.awaits for each in places.get(name, ())])
        for predecessor in turns.before[place]:
            turns.behind[predecessor].append(place)
        ends = [situation.clock.offset(draft.ends[name]) for name in order.awaits if name in draft.ends]
        turns.cleared.append(max([_A_MOMENT, *ends]) if order.awaits else 0.0)
    return turns


def tries_within(budget_ms: float, effort: Effort, microseconds_each: float) -> int:
    """A count and not a time, so that a decision can be repeated."""
    return 0 if effort.brief else int(_TRYING_SHARE * 1000 * budget_ms / microseconds_each)
