"""How each dispatching rule ranks an operation. A component has the urgency of what waits for it."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import EPSILON, INFINITY, Floats, inlined, kernel
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.shop import Shop, run_time, setup_between
from dispatcher.solvers.shop.timing import Times

RULE_COUNT = 8
FCFS, EDD, SPT, ATC, MWR, LWR, MOR, LOR = range(RULE_COUNT)
_NO_DUE_DATE = 1e12
_RUSH_RANK = -1e24


@by_reference
class Urgency(NamedTuple):
    # By step, along the longest path from it to its order's end: the shortest time for its whole batch, and the steps.
    work_left: Floats
    steps_left: Floats
    # By order. FCFS goes by `priority`, lowest first, so any other priorities can be put in its place.
    priority: Floats
    due: Floats
    penalty: Floats
    own_work: Floats
    later_work: Floats  # of the orders that wait for it
    # How long before it arrives an operation of the order may claim a machine. The rules leave it at nothing.
    notice: Floats
    # One number, which the rules leave at nothing too: how much of its work left comes off an operation's priority.
    pace: Floats


def new_urgency(shop: Shop) -> Urgency:
    urgency = Urgency(
        work_left=np.zeros(len(shop.place)),
        steps_left=np.zeros(len(shop.place)),
        priority=np.arange(len(shop.due), dtype=float),
        due=np.minimum(shop.due, _NO_DUE_DATE),
        penalty=shop.penalty.copy(),
        own_work=np.zeros(len(shop.due)),
        later_work=np.zeros(len(shop.due)),
        notice=np.zeros(len(shop.due)),
        pace=np.zeros(1),
    )
    _trace_back(shop, urgency)
    return urgency


@kernel
def _trace_back(shop: Shop, urgency: Urgency) -> None:
    for operation in range(len(shop.step) - 1, -1, -1):
        step = shop.step[operation]
        slot = shop.slot[operation]
        shortest = INFINITY
        for option in range(shop.first_option[step], shop.first_option[step + 1]):
            shortest = min(shortest, run_time(shop, option, shop.quantity[shop.batch[slot]]))
        work = steps = 0.0
        for link in range(shop.after.first[step], shop.after.first[step + 1]):
            work = max(work, urgency.work_left[step + shop.after.to[link]])
            steps = max(steps, urgency.steps_left[step + shop.after.to[link]])
        urgency.work_left[step] = work + shortest
        urgency.steps_left[step] = steps + 1
        urgency.own_work[shop.order[slot]] = max(urgency.own_work[shop.order[slot]], work + shortest)
    for parent in shop.parents_first:
        work = urgency.own_work[parent]
        for link in range(shop.components.first[parent], shop.components.first[parent + 1]):
            order = shop.components.to[link]
            urgency.priority[order] = min(urgency.priority[order], urgency.priority[parent])
            urgency.later_work[order] = max(urgency.later_work[order], urgency.later_work[parent] + work)
            if urgency.due[parent] < _NO_DUE_DATE:
                urgency.due[order] = min(urgency.due[order], urgency.due[parent] - work)
                urgency.penalty[order] = max(urgency.penalty[order], urgency.penalty[parent])


@inlined
def changes_with_time(rule: int) -> bool:
    return rule in (SPT, ATC)


@inlined
def rank(shop: Shop, times: Times, urgency: Urgency, rule: int, operation: int, size: int, clock: float) -> float:
    """Lower goes first."""
    slot = shop.slot[operation]
    if shop.rushed[slot]:
        return _RUSH_RANK
    step = shop.step[operation]
    order = shop.order[slot]
    if rule == FCFS:
        return float(urgency.priority[order] - urgency.pace[0] * (urgency.work_left[step] + urgency.later_work[order]))
    if rule == EDD:
        return float(urgency.due[order])
    if rule == ATC:
        work = urgency.work_left[step] + EPSILON
        # exp(-x) is stood in for by 1 / (1 + x/4)^4, which every processor rounds alike.
        decay = parameters.ATC_DECAY_WITHOUT_DUE_DATE
        if urgency.due[order] < _NO_DUE_DATE:
            decay = 1.0 + max(0.0, urgency.due[order] - clock - work) / (4.0 * parameters.ATC_LOOK_AHEAD * work)
        return float(-urgency.penalty[order] / (work * (decay * decay) * (decay * decay)))
    if rule == SPT:
        shortest = INFINITY
        for option in range(shop.first_option[step], shop.first_option[step + 1]):
            setup = setup_between(shop, option, times.last_family[shop.machine[option]], shop.family[step])
            shortest = min(shortest, setup + run_time(shop, option, size))
        return shortest
    if rule in (MWR, LWR):
        work = urgency.work_left[step] * size / shop.quantity[shop.batch[slot]] + urgency.later_work[order]
        return float(-work if rule == MWR else work)
    return float(-urgency.steps_left[step] if rule == MOR else urgency.steps_left[step])
