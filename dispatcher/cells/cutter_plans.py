"""A priority cell's waiting orders as a problem for the solvers, and the solvers' answer as a queue.

One machine with nothing in its way is planned by the fast kernels. Anything more takes the general ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatcher.cells.state import FloorState, Order
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY, Floats, Ints
from dispatcher.solvers.hours import NEVER, Hours
from dispatcher.solvers.priority.assigning import Assigned, timed, to_front
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.cutters import Cutters, evaluate, new_timing
from dispatcher.solvers.priority.sequencing import extra_if_first, patience_for, runner_up, sequence_backlog
from schemas.priority import PrioritySettings

_RIVALS = 8


class Rival(NamedTuple):
    order: int
    extra_cost: float
    exact: bool
    # The plan had this order first, and sampled futures chose another.
    foreseen: bool = False


# Given the plan and what putting each order first would add: an order to put first instead, and the expected saving.
Foresee = Callable[[Backlog, list[int], Floats], tuple[int, float] | None]
# The share of a decision's budget that is left to the colony when futures are to be played too.
COLONY_SHARE = 0.6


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


def plain_queue(
    settings: PrioritySettings,
    backlog: Backlog,
    free: float,
    fixed: int,
    last_plan: list[int],
    revenue: float,
    ready: bool,
    method: str,
    effort: Effort,
    foresee: Foresee | None,
) -> Queue:
    start = free + backlog.duration[:fixed].sum()
    rest = Backlog(backlog.duration[fixed:], np.round(backlog.due[fixed:] - start, 9), backlog.penalty[fixed:])
    known = [order - fixed for order in last_plan if order >= fixed]
    plan = sequence_backlog(
        rest,
        method,
        effort,
        known,
        revenue,
        settings.atc_k,
        least_gain=settings.least_gain,
        until=COLONY_SHARE if foresee else 1.0,
        patience=patience_for(len(rest.due)),
    )
    orders = [*range(fixed), *(fixed + order for order in plan.sequence)]
    picks: dict[int, Rival | None] = {}
    if ready and orders:
        rival = None if fixed else runner_up(rest, plan)
        picks[0] = Rival(*rival, plan.if_first is not None) if rival else None
    if foresee:
        front, extra = extra_if_first(rest, plan)
        if instead := foresee(rest, orders, extra[np.argsort(front)]):
            picks[0] = Rival(orders[0], instead[1], exact=False, foreseen=True)
            orders = [instead[0], *(order for order in orders if order != instead[0])]
    ends = (free + np.cumsum(backlog.duration[orders])).tolist()
    return Queue(plan.method, orders, [0] * len(orders), [free, *ends], [0.0] * len(orders), ends, picks)


def new_cutters(
    settings: PrioritySettings,
    state: FloorState,
    orders: Sequence[Order],
    backlog: Backlog,
    earliest: Floats,
    free: Floats,
    hours: Hours,
    restock: float,
    fixed: int,
) -> Cutters:
    machines = list(state.machines.values())
    names = dict.fromkeys([None, *(order.material for order in orders), *(machine.setup_for for machine in machines)])
    material = {name: number for number, name in enumerate(names)}
    # Materials that the table of changeovers does not name are all alike to it.
    named = {*settings.changeover_to, *(name for row in settings.changeover_to.values() for name in row)}
    families = [None, "", *(name for name in names if name in named)]
    eligible = np.tile(free < NEVER, (len(orders), 1))
    for number, order in enumerate(orders):
        if order.machines is not None:
            eligible[number] &= [name in order.machines for name in settings.machines]
    return Cutters(
        backlog=backlog,
        earliest=earliest,
        eligible=eligible,
        material=np.array([material[order.material] for order in orders], np.int64),
        need=np.array([order.material_quantity for order in orders], float),
        stock=np.array([state.stock[name].level if name in state.stock else INFINITY for name in names], float),
        family=np.array([families.index(name) if name is None or name in named else 1 for name in names], np.int64),
        changeover=np.array([[settings.changeover_between(a, b) for b in families] for a in families], float),
        free=free,
        last_material=np.array([material[machine.setup_for] for machine in machines], np.int64),
        preference=np.argsort([not machine.ready for machine in machines], kind="stable"),
        hours=hours,
        restock=restock,
        fixed=fixed,
        published=False,
    )


def general_queue(
    cutters: Cutters, row: Ints, method: str, ready: list[int], reliable: set[int], rushed: int, foresee: Foresee | None
) -> Queue:
    """A ready machine takes a rushed order first. With nothing else to start, it takes work that is stuck elsewhere."""
    plan, taken, displaced = timed(cutters, row), dict[int, int](), None
    if foresee and len(plan.served) == len(cutters.earliest):
        scratch = new_timing(cutters)
        if_first = np.array([evaluate(cutters, scratch, to_front(row, order, -1))[0] for order in sorted(plan.served)])
        if instead := foresee(cutters.backlog, plan.served, if_first):
            displaced = Rival(plan.served[0], instead[1], exact=False, foreseen=True)
            plan = timed(cutters, to_front(row, instead[0], -1))
    for machine in ready:
        timing = plan.timing
        able = [
            o
            for o in plan.served
            if cutters.eligible[o, machine] and not cutters.earliest[o] and o not in taken.values()
        ]
        own = next((order for order in plan.served if timing.machine[order] == machine), None)
        choices = [
            *(o for o in able if o < rushed and (timing.machine[o] == machine or timing.machine[o] not in ready)),
            *([own] if own is not None and own in able else []),
            *(order for order in able if timing.machine[order] not in reliable),
        ]
        if choices:
            taken[machine] = choices[0]
            if choices[0] != own:
                row = _with_machines(plan)
                plan = timed(cutters, to_front(row, taken[machine], machine))
    timing, going = plan.timing, set(taken.values())
    orders = sorted(plan.served, key=lambda order: (order not in going, timing.begin[order]))
    picks = {
        place: displaced or _rival(cutters, plan, order, orders[len(going) :])
        for place, order in enumerate(orders[: len(going)])
    }
    columns = (timing.machine, timing.begin, timing.setup, timing.end)
    machine_of, begin, setup, end = (column[orders].tolist() for column in columns)
    return Queue(method, orders, machine_of, begin, setup, end, picks)


def _with_machines(plan: Assigned) -> Ints:
    """The solution with every order tied to its machine, so that moving one leaves the others where they are."""
    return np.concatenate([plan.row[: len(plan.row) // 2], plan.timing.machine]).astype(np.int32)


def _rival(cutters: Cutters, plan: Assigned, order: int, waiting: list[int]) -> Rival | None:
    machine, timing = int(plan.timing.machine[order]), new_timing(cutters)
    others = [
        other for other in waiting[: 10 * _RIVALS] if cutters.eligible[other, machine] and not cutters.earliest[other]
    ]
    costs = [(evaluate(cutters, timing, to_front(plan.row, other, machine))[0], other) for other in others[:_RIVALS]]
    return Rival(min(costs)[1], min(costs)[0] - plan.cost, False) if costs else None
