"""How a CONWIP cell turns its waiting orders into one sequence.

1. Rushed, ticketed and frozen orders go first. The other orders of a part share a run, and a run in progress goes on.
2. The last plan stays unless the new one is better by more than `least_gain`, so equals never flip.
3. If orders would still be late, single orders are moved. That may split a run, and is kept only if it cuts lateness.
4. Where orders wait for orders, all this goes by inherited urgency, and the orders then take their turns.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from dispatcher.cells.conwip.in_turn import in_turn
from dispatcher.cells.turns import SOLVER_SHARE, Turns, tries_within
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import better, lower
from dispatcher.solvers.conwip.cards import cards_needed, choose_cards
from dispatcher.solvers.conwip.line import Condition, Demand, Line, cost_of, new_line
from dispatcher.solvers.conwip.sequencing import Sequenced, sequence_line
from schemas.conwip import ConwipSettings
from schemas.priority import RULES

# The share of the budget for sequencing whole runs, where single orders may be moved afterwards.
_RUN_SHARE = 0.4
_RIVALS = 6
# What it takes to time a ranking where orders wait for orders: once, for each order, and for each piece and machine.
_RANKING_MICROSECONDS = 40
_ORDER_MICROSECONDS = 12
_PASS_MICROSECONDS = 0.005


@dataclass(frozen=True)
class LineProblem:
    settings: ConwipSettings
    # The first `fixed` keep their places, and the rest are in order of arrival.
    demands: Sequence[Demand]
    fixed: int
    condition: Condition
    # None means that the number is to be chosen.
    cards: int | None
    last_plan: Sequence[int]
    # The share of the decision's budget that it may use.
    share: float = 1.0


@dataclass(frozen=True)
class LinePlan:
    """In `line`, each order is a run of its own."""

    line: Line
    plan: Sequenced
    # Where orders wait for orders: who waits for whom, and the line before their turns set its earliest starts.
    waits: tuple[Turns, Line] | None = None

    def resequenced(self, sequence: list[int]) -> "LinePlan":
        if self.waits is None:
            return replace(self, plan=replace(self.plan, sequence=sequence, cost=cost_of(self.line, sequence)))
        turns, unbound = self.waits
        line, sequence, cost = in_turn(unbound, turns, sequence)
        return replace(self, line=line, plan=replace(self.plan, sequence=sequence, cost=cost))


class LineRival(NamedTuple):
    order: int
    extra_penalty: float
    extra_makespan: float


def plan_line(problem: LineProblem, method: str, effort: Effort) -> LinePlan:
    line = new_line(problem.settings, [[demand] for demand in problem.demands], problem.condition, problem.fixed)
    if method not in ("abc", "paper"):
        plan, cards = _solve(problem, line, method, effort, known=[], until=problem.share)
        return LinePlan(line._replace(cards=cards), plan)
    standing = _with_newcomers(problem)
    if effort.brief and problem.cards and len(problem.last_plan) == len(problem.demands):
        line = line._replace(cards=problem.cards)
        return LinePlan(line, Sequenced(standing, cost_of(line, standing), method, optimal=False))
    planned = _plan_runs(problem, line, standing, method, effort)
    if planned.plan.cost[0] > 0 and method == "abc":
        return _move_single_orders(problem, line, planned, effort)
    return planned


def plan_line_in_turn(
    problem: LineProblem, turns: Turns, inherited: Sequence[Demand], method: str, effort: Effort
) -> LinePlan:
    """`inherited` is the same demands, with the urgency that components take from what waits for them."""
    solved = plan_line(replace(problem, demands=inherited, share=SOLVER_SHARE), method, effort)
    line = new_line(problem.settings, [[demand] for demand in problem.demands], problem.condition, problem.fixed)
    line = line._replace(cards=solved.line.cards)
    ranking = solved.plan.sequence
    if method == "abc":
        passes = int(line.size.sum()) * len(line.free)
        each = _RANKING_MICROSECONDS + len(ranking) * _ORDER_MICROSECONDS + passes * _PASS_MICROSECONDS
        ranking = turns.best_ranking(
            ranking,
            problem.last_plan,
            cost=lambda other: in_turn(line, turns, other)[2],
            tries=tries_within(problem.settings.budget_ms, effort, microseconds_each=each),
            gain=problem.settings.least_gain,
        )
    plan = replace(solved.plan, method=method, optimal=False)
    return LinePlan(line, plan, waits=(turns, line)).resequenced(ranking)


def with_another_first(planned: LinePlan, set_aside: int) -> LinePlan:
    """If the plan begins with the order that was set aside, the next that can start goes before it."""
    sequence = planned.plan.sequence
    other = next((order for order in sequence if order != set_aside and not planned.line.earliest[order]), None)
    if sequence[0] != set_aside or other is None:
        return planned
    return planned.resequenced([other, *(order for order in sequence if order != other)])


def runner_up(planned: LinePlan) -> LineRival | None:
    """The best order of another part to put first, with its run."""
    sequence = planned.plan.sequence
    parts = planned.line.part.tolist()
    rivals = []
    for part in list(dict.fromkeys(parts[order] for order in sequence))[1 : 1 + _RIVALS]:
        first = last = next(place for place, order in enumerate(sequence) if parts[order] == part)
        while last < len(sequence) and parts[sequence[last]] == part:
            last += 1
        other = planned.resequenced(sequence[first:last] + sequence[:first] + sequence[last:]).plan
        if other.sequence[0] != sequence[first]:
            # It waits for another order.
            continue
        penalty, makespan = (round(new - old, 6) for new, old in zip(other.cost, planned.plan.cost, strict=True))
        rivals.append(LineRival(sequence[first], penalty, makespan))
    return min(rivals, key=lambda rival: (rival.extra_penalty, rival.extra_makespan), default=None)


def _plan_runs(problem: LineProblem, line: Line, standing: list[int], method: str, effort: Effort) -> LinePlan:
    demands = problem.demands
    runs, fixed_runs = _runs(problem)
    run_of = {order: number for number, run in enumerate(runs) for order in run}
    warm_start = list(dict.fromkeys([*range(fixed_runs), *(run_of[order] for order in standing)]))
    by_run = new_line(
        problem.settings, [[demands[order] for order in run] for run in runs], problem.condition, fixed_runs
    )
    known = [warm_start] if problem.last_plan else []
    until = problem.share * (_RUN_SHARE if line.timed else 1.0)
    plan, cards = _solve(problem, by_run, method, effort, known=known, until=until)
    line = line._replace(cards=cards)
    plan = replace(plan, sequence=[order for run in plan.sequence for order in runs[run]])
    standing_cost = cost_of(line, standing)
    gain = problem.settings.least_gain
    penalty_gain = gain if standing_cost[0] > 0 else 0.0
    if problem.last_plan and not better(plan.cost[0] + penalty_gain, plan.cost[1] + gain, *standing_cost):
        # An old plan that splits a run is kept only for as long as the split spares lateness.
        changes = sum(demands[a].part != demands[b].part for a, b in pairwise(standing))
        if lower(standing_cost[0], plan.cost[0]) or changes < len(runs):
            plan = replace(plan, sequence=standing, cost=standing_cost)
    return LinePlan(line, plan)


def _move_single_orders(problem: LineProblem, unlimited: Line, planned: LinePlan, effort: Effort) -> LinePlan:
    """`unlimited` is the line with as many cards as it could use."""
    by_rules = [sequence_line(planned.line, rule, effort).sequence for rule in RULES]
    finer = sequence_line(planned.line, "abc", effort, [planned.plan.sequence, *by_rules], problem.share)
    gain = problem.settings.least_gain if problem.last_plan else 0.0
    if not lower(finer.cost[0] + gain, planned.plan.cost[0]):
        return planned
    if problem.cards is not None:
        return LinePlan(planned.line, finer)
    lateness, makespan = cost_of(unlimited, finer.sequence)
    goal = (lateness, makespan * (1 + problem.settings.tolerance_percent / 100))
    line = planned.line._replace(cards=cards_needed(unlimited, finer.sequence, goal))
    return LinePlan(line, replace(finer, cost=cost_of(line, finer.sequence)))


def _solve(
    problem: LineProblem, line: Line, method: str, effort: Effort, known: list[list[int]], until: float
) -> tuple[Sequenced, int]:
    if problem.cards is not None:
        return sequence_line(line._replace(cards=problem.cards), method, effort, known, until), problem.cards
    choice = choose_cards(line, method, effort, problem.settings.tolerance_percent, known, until)
    return choice.plan, choice.cards


def _runs(problem: LineProblem) -> tuple[list[list[int]], int]:
    """The orders of each run, most urgent first, and how many of the runs keep their places."""
    demands = problem.demands
    by_part: dict[str, list[int]] = defaultdict(list)
    later: list[int] = []
    for order in sorted(range(problem.fixed, len(demands)), key=lambda order: demands[order].due):
        # An order that may not start yet would hold up the rest of its run.
        (later if demands[order].earliest else by_part[demands[order].part]).append(order)
    runs = [[order] for order in range(problem.fixed)]
    going = demands[problem.fixed - 1].part if problem.fixed else problem.condition.last_part
    if going in by_part:
        runs.append(by_part.pop(going))
    return [*runs, *by_part.values(), *([order] for order in later)], len(runs)


def _with_newcomers(problem: LineProblem) -> list[int]:
    """The last plan, with each new order behind the last order of its part, or else at the end."""
    demands = problem.demands
    kept = [*range(problem.fixed), *(order for order in problem.last_plan if order >= problem.fixed)]
    newcomers: dict[str, list[int]] = defaultdict(list)
    for order in sorted(set(range(len(demands))) - set(kept)):
        newcomers[demands[order].part].append(order)
    if not newcomers:
        return kept
    last_of = {demands[order].part: order for order in kept[max(0, problem.fixed - 1) :]}
    sequence = []
    for order in kept:
        sequence.append(order)
        if last_of.get(demands[order].part) == order:
            sequence += newcomers.pop(demands[order].part, [])
    return sequence + [order for orders in newcomers.values() for order in orders]
