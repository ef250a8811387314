"""How a CONWIP cell turns its waiting orders into one sequence.

1. Rushed, ticketed and frozen orders go first. The other orders of a part share a run, and a run in progress goes on.
2. The last plan stays unless the new one is better by more than `least_gain`, so equals never flip.
3. If orders would still be late, single orders are moved. That may split a run, and is kept only if it cuts lateness.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import better, lower
from dispatcher.solvers.conwip.cards import cards_needed, choose_cards
from dispatcher.solvers.conwip.line import Condition, Demand, Line, cost_of, new_line
from dispatcher.solvers.conwip.sequencing import Sequenced, sequence_line
from schemas.conwip import ConwipSettings

_RUN_SHARE = 0.4
_RIVALS = 6


@dataclass(frozen=True)
class LinePlan:
    """In `line`, each order is a run of its own."""

    line: Line
    plan: Sequenced


def plan_line(
    settings: ConwipSettings,
    demands: Sequence[Demand],
    fixed: int,
    condition: Condition,
    cards: int | None,
    last_plan: Sequence[int],
    method: str,
    effort: Effort,
) -> LinePlan:
    """The first `fixed` demands keep their places, and the rest are in order of arrival. No `cards` means choose."""
    line = new_line(settings, [[demand] for demand in demands], condition, fixed)
    if method not in ("abc", "paper"):
        plan, cards = _solve(settings, line, cards, [], method, effort, 1.0)
        return LinePlan(line._replace(cards=cards), plan)

    standing = _with_newcomers(demands, fixed, last_plan)
    if effort.brief and cards and len(last_plan) == len(demands):
        line = line._replace(cards=cards)
        return LinePlan(line, Sequenced(standing, cost_of(line, standing), method, optimal=False))
    runs, fixed_runs = _runs(demands, fixed, condition.last_part)
    run_of = {order: number for number, run in enumerate(runs) for order in run}
    warm = list(dict.fromkeys([*range(fixed_runs), *(run_of[order] for order in standing)]))
    by_run = new_line(settings, [[demands[order] for order in run] for run in runs], condition, fixed_runs)
    unlimited, choosing = line, cards is None
    known = [warm] if last_plan else []
    plan, cards = _solve(settings, by_run, cards, known, method, effort, _RUN_SHARE if line.timed else 1.0)
    line = line._replace(cards=cards)
    plan = replace(plan, sequence=[order for run in plan.sequence for order in runs[run]])
    cost, gain = cost_of(line, standing), settings.least_gain
    if last_plan and not better(plan.cost[0] + gain * (cost[0] > 0), plan.cost[1] + gain, *cost):
        # An old plan that splits a run is kept only for as long as the split spares lateness.
        changes = sum(demands[a].part != demands[b].part for a, b in pairwise(standing))
        if lower(cost[0], plan.cost[0]) or changes < len(runs):
            plan = replace(plan, sequence=standing, cost=cost)
    if plan.cost[0] > 0 and method == "abc":
        finer = sequence_line(line, method, effort, [plan.sequence])
        if lower(finer.cost[0] + gain * bool(last_plan), plan.cost[0]):
            plan = finer
            if choosing:
                lateness, makespan = cost_of(unlimited, plan.sequence)
                goal = (lateness, makespan * (1 + settings.tolerance_percent / 100))
                line = line._replace(cards=cards_needed(unlimited, plan.sequence, goal))
                plan = replace(plan, cost=cost_of(line, plan.sequence))
    return LinePlan(line, plan)


def runner_up(planned: LinePlan) -> tuple[int, float, float] | None:
    """The best order of another part to put first, with its run, and the lateness and makespan that it would add."""
    line, sequence, parts = planned.line, planned.plan.sequence, planned.line.part.tolist()
    rivals = []
    for part in list(dict.fromkeys(parts[order] for order in sequence))[1 : 1 + _RIVALS]:
        first = last = next(place for place, order in enumerate(sequence) if parts[order] == part)
        while last < len(sequence) and parts[sequence[last]] == part:
            last += 1
        cost = cost_of(line, sequence[first:last] + sequence[:first] + sequence[last:])
        extra = [round(new - old, 6) for new, old in zip(cost, planned.plan.cost, strict=True)]
        rivals.append((sequence[first], extra[0], extra[1]))
    return min(rivals, key=lambda rival: rival[1:], default=None)


def _solve(
    settings: ConwipSettings,
    line: Line,
    cards: int | None,
    known: list[list[int]],
    method: str,
    effort: Effort,
    until: float,
) -> tuple[Sequenced, int]:
    if cards is not None:
        return sequence_line(line._replace(cards=cards), method, effort, known, until), cards
    choice = choose_cards(line, method, effort, settings.tolerance_percent, known, until)
    return choice.plan, choice.cards


def _runs(demands: Sequence[Demand], fixed: int, last_part: str | None) -> tuple[list[list[int]], int]:
    """The orders of each run, most urgent first, and how many of the runs keep their places."""
    by_part: dict[str, list[int]] = defaultdict(list)
    later: list[int] = []
    for order in sorted(range(fixed, len(demands)), key=lambda order: demands[order].due):
        # An order that may not start yet would hold up the rest of its run.
        (later if demands[order].earliest else by_part[demands[order].part]).append(order)
    runs = [[order] for order in range(fixed)]
    going = demands[fixed - 1].part if fixed else last_part
    if going in by_part:
        runs.append(by_part.pop(going))
    return [*runs, *by_part.values(), *([order] for order in later)], len(runs)


def _with_newcomers(demands: Sequence[Demand], fixed: int, last_plan: Sequence[int]) -> list[int]:
    """The last plan, with each new order behind the last order of its part, or else at the end."""
    kept = [*range(fixed), *(order for order in last_plan if order >= fixed)]
    newcomers: dict[str, list[int]] = defaultdict(list)
    for order in sorted(set(range(len(demands))) - set(kept)):
        newcomers[demands[order].part].append(order)
    if not newcomers:
        return kept
    last_of = {demands[order].part: order for order in kept[max(0, fixed - 1) :]}
    sequence = []
    for order in kept:
        sequence.append(order)
        if last_of.get(demands[order].part) == order:
            sequence += newcomers.pop(demands[order].part, [])
    return sequence + [order for orders in newcomers.values() for order in orders]
