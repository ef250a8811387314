"""The solvers' answer for a priority cell, as a queue with the orders that go out now.

One machine with nothing in its way is planned by the fast kernels. Anything more takes the general ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatcher.cells.priority.learned_times import stated_changeover
from dispatcher.cells.priority.problem import CutterSituation, Waiting, new_cutters
from dispatcher.cells.priority.timetable import Timetable, with_ranking
from dispatcher.cells.turns import SOLVER_SHARE, Turns, tries_within
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import Floats, Ints
from dispatcher.solvers.priority.assigning import Assigned, assign, timed, to_front
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.cutters import Cutters, evaluate, new_timing
from dispatcher.solvers.priority.sequencing import extra_if_first, patience_for, runner_up, sequence_backlog
from schemas.priority import PrioritySettings

# The runner-up is the best of this many other orders, found among ten times as many.
_RIVALS = 8
_ANY_MACHINE = -1
# The share of a decision's budget that is left to the colony when futures are to be played too.
COLONY_SHARE = 0.6
# What it takes to time a ranking where orders wait for orders: once, for each order, and for each order and machine.
_RANKING_MICROSECONDS = 40
_ORDER_MICROSECONDS = 3
_SLOT_MICROSECONDS = 1

# Given the plan and what putting each order first would add: an order to put first instead, and the expected saving.
Foresee = Callable[[Backlog, list[int], Floats], tuple[int, float] | None]


class Rival(NamedTuple):
    order: int
    extra_cost: float
    exact: bool
    # The plan had this order first, and sampled futures chose another.
    foreseen: bool = False


@dataclass(frozen=True)
class Search:
    settings: PrioritySettings
    method: str
    effort: Effort
    foresee: Foresee | None

    @property
    def colony_share(self) -> float:
        return COLONY_SHARE if self.foresee else 1.0


@dataclass(frozen=True)
class Queue:
    """The orders that have material, in order of start, with their times from now."""

    method: str
    orders: list[int]
    machine: Sequence[int]
    begin: Sequence[float]
    setup: Sequence[float]
    end: Sequence[float]
    # For each place in the queue that goes out now, the runner-up.
    picks: dict[int, Rival | None]


def plain_queue(search: Search, situation: CutterSituation, waiting: Waiting) -> Queue:
    backlog = waiting.backlog
    fixed = waiting.fixed
    free = waiting.free[0]
    start = free + backlog.duration[:fixed].sum()
    rest = Backlog(backlog.duration[fixed:], np.round(backlog.due[fixed:] - start, 9), backlog.penalty[fixed:])
    plan = sequence_backlog(
        rest,
        search.method,
        search.effort,
        last_plan=[order - fixed for order in waiting.last_plan if order >= fixed],
        revenue=sum(order.revenue for order in waiting.orders),
        atc_k=search.settings.atc_k,
        least_gain=search.settings.least_gain,
        until=search.colony_share,
        patience=patience_for(len(rest.due)),
    )
    orders = [*range(fixed), *(fixed + order for order in plan.sequence)]
    picks: dict[int, Rival | None] = {}
    if situation.ready:
        rival = None if fixed else runner_up(rest, plan)
        picks[0] = Rival(*rival, exact=plan.if_first is not None) if rival else None
    if search.foresee:
        front, extra = extra_if_first(rest, plan)
        if instead := search.foresee(rest, orders, extra[np.argsort(front)]):
            first, saving = instead
            picks[0] = Rival(orders[0], saving, exact=False, foreseen=True)
            orders = [first, *(order for order in orders if order != first)]
    if situation.ready and len(orders) > 1 and orders[0] == _set_aside(situation, waiting, machine=0):
        orders[:2] = orders[1], orders[0]
        picks[0] = None
    ends = (free + np.cumsum(backlog.duration[orders])).tolist()
    return Queue(
        method=plan.method,
        orders=orders,
        machine=[0] * len(orders),
        begin=[free, *ends],
        setup=[0.0] * len(orders),
        end=ends,
        picks=picks,
    )


def general_queue(search: Search, situation: CutterSituation, waiting: Waiting) -> Queue:
    cutters = new_cutters(search.settings, situation, waiting)
    timetable = Timetable(cutters, waiting.turns)
    row = assign(
        cutters._replace(backlog=waiting.inherited),
        search.method,
        search.effort,
        last_plan=waiting.last_plan,
        last_machines=_last_machines(cutters, waiting),
        least_gain=search.settings.least_gain,
        atc_k=search.settings.atc_k,
        until=SOLVER_SHARE if waiting.turns else search.colony_share,
    )
    if waiting.turns:
        row = _reranked(search, timetable, waiting.turns, row, waiting.last_plan)
    plan, displaced = _with_foresight(cutters, timetable.timed(row), search.foresee)
    plan, going = _serve_ready_machines(timetable, plan, situation, waiting)
    timing = _at_own_pace(timetable, plan, going, situation, waiting).timing
    orders = sorted(plan.served, key=lambda order: (order not in going, timing.begin[order]))
    staying = orders[len(going) :]
    return Queue(
        method=search.method,
        orders=orders,
        machine=timing.machine[orders].tolist(),
        begin=timing.begin[orders].tolist(),
        setup=timing.setup[orders].tolist(),
        end=timing.end[orders].tolist(),
        picks={place: displaced or _rival(timetable, plan, orders[place], staying) for place in range(len(going))},
    )


def _reranked(search: Search, timetable: Timetable, turns: Turns, row: Ints, last_plan: list[int]) -> Ints:
    """The solver chose its machines with no regard to precedence, so only the fixed orders keep theirs."""
    size, machine_count = timetable.cutters.eligible.shape
    ranking = row[:size].tolist()
    machines = [*row[size : size + turns.fixed].tolist(), *[_ANY_MACHINE] * (size - turns.fixed)]
    if search.method == "abc":
        each = _RANKING_MICROSECONDS + size * (_ORDER_MICROSECONDS + machine_count * _SLOT_MICROSECONDS)
        ranking = turns.best_ranking(
            ranking,
            last_plan,
            cost=lambda other: timetable.cost(with_ranking(other, machines)),
            tries=tries_within(search.settings.budget_ms, search.effort, microseconds_each=each),
            gain=search.settings.least_gain,
        )
    return with_ranking(ranking, machines)


def _last_machines(cutters: Cutters, waiting: Waiting) -> list[int]:
    machines = [_ANY_MACHINE] * len(waiting.orders)
    for order, machine in waiting.last_machines.items():
        if waiting.orders[order].rush is None and cutters.eligible[order, machine]:
            machines[order] = machine
    return machines


def _with_foresight(cutters: Cutters, plan: Assigned, foresee: Foresee | None) -> tuple[Assigned, Rival | None]:
    """The plan with another order first if sampled futures prefer that, and the order that it displaced."""
    if not foresee or len(plan.served) < len(cutters.earliest):
        return plan, None
    scratch = new_timing(cutters)
    if_first = [evaluate(cutters, scratch, to_front(plan.row, order, _ANY_MACHINE))[0] for order in sorted(plan.served)]
    instead = foresee(cutters.backlog, plan.served, np.array(if_first))
    if not instead:
        return plan, None
    first, saving = instead
    displaced = Rival(plan.served[0], saving, exact=False, foreseen=True)
    return timed(cutters, to_front(plan.row, first, _ANY_MACHINE)), displaced


def _serve_ready_machines(
    timetable: Timetable, plan: Assigned, situation: CutterSituation, waiting: Waiting
) -> tuple[Assigned, set[int]]:
    """A ready machine takes a rushed order first. With nothing else to start, it takes work that is stuck elsewhere."""
    number = situation.floor.machine_number
    ready = [number[name] for name in situation.ready]
    reliable = {number[name] for name in situation.reliable}
    rushed = sum(situation.urgency(order).rush is not None for order in waiting.orders[: waiting.fixed])
    going: set[int] = set()
    for machine in ready:
        planned_on = plan.timing.machine
        able = [order for order in plan.served if timetable.can_start(order, machine) and order not in going]
        own = next((order for order in plan.served if planned_on[order] == machine), None)
        set_aside = _set_aside(situation, waiting, machine)
        others = [order for order in able if order != set_aside]
        able = others or able
        awaits_material = own is not None and waiting.orders[own].order in situation.awaited
        awaits_orders = own is not None and bool(waiting.orders[own].awaits)
        choices = [
            *(
                each
                for each in able
                if each < rushed and (planned_on[each] == machine or planned_on[each] not in ready)
            ),
            *([own] if own is not None and own in able else []),
            *(each for each in able if planned_on[each] not in reliable),
            # No machine stands idle for a delivery, which may be late.
            *(each for each in able if awaits_material and planned_on[each] == machine),
            # Nor for another order. It takes its own later work before that of other machines.
            *(sorted(able, key=lambda each: planned_on[each] != machine) if awaits_orders else []),
            *(others if own is not None and own == set_aside else []),
        ]
        if choices:
            going.add(choices[0])
            if choices[0] != own:
                plan = timetable.timed(to_front(_with_machines(plan), choices[0], machine))
    return plan, going


def _at_own_pace(
    timetable: Timetable, plan: Assigned, going: set[int], situation: CutterSituation, waiting: Waiting
) -> Assigned:
    """The same plan, in which the orders that go out now take what their own cutters need, changeover and all."""
    floor = situation.floor
    if not going or not floor.paces.table:
        return plan
    cutters = timetable.cutters
    duration = cutters.backlog.duration.copy()
    for number in going:
        order = waiting.orders[number]
        changeover = float(plan.timing.setup[number])
        pace = floor.paces.pace(floor.settings.machines[plan.timing.machine[number]], order.material)
        duration[number] = pace * (stated_changeover(floor, changeover) + order.time_left) - changeover
    cutters = cutters._replace(backlog=cutters.backlog._replace(duration=duration))
    return Timetable(cutters, timetable.turns).timed(_with_machines(plan))


def _set_aside(situation: CutterSituation, waiting: Waiting, machine: int) -> int | None:
    name = situation.floor.set_aside_on(situation.floor.settings.machines[machine])
    return next((number for number, order in enumerate(waiting.orders) if order.order == name), None) if name else None


def _with_machines(plan: Assigned) -> Ints:
    """The solution with every order tied to its machine, so that moving one leaves the others where they are."""
    return np.concatenate([plan.row[: len(plan.row) // 2], plan.timing.machine]).astype(np.int32)


def _rival(timetable: Timetable, plan: Assigned, order: int, waiting: list[int]) -> Rival | None:
    machine = int(plan.timing.machine[order])
    others = [other for other in waiting[: 10 * _RIVALS] if timetable.can_start(other, machine)]
    costs = [(timetable.cost(to_front(plan.row, other, machine))[0], other) for other in others[:_RIVALS]]
    if not costs:
        return None
    cost, other = min(costs)
    return Rival(other, cost - plan.cost, exact=False)
