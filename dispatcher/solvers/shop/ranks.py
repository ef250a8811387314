"""How each dispatching rule ranks an operation. A component has the urgency of what waits for it."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import EPSILON, INFINITY, Floats, inlined, inner, kernel
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.composite import LEAST_PENALTY, composite_rank, load_ahead
from dispatcher.solvers.shop.shop import Shop, no_machine, run_time, setup_between
from dispatcher.solvers.shop.timing import Times

RULE_COUNT = 11
FCFS, EDD, SPT, ATC, MWR, LWR, MOR, LOR, WSPT, JOB_ATC, COMPOSITE = range(RULE_COUNT)
NO_DUE_DATE = 1e12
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
    # By machine, for the rules that look at queues: the work and the operations that wait for it. An operation that has
    # a choice of machines is shared among them.
    queued_work: Floats
    queued_count: Floats
    # One number: the mean time of a step on a machine.
    usual_time: Floats


def new_urgency(shop: Shop) -> Urgency:
    urgency = Urgency(
        work_left=np.zeros(len(shop.place)),
        steps_left=np.zeros(len(shop.place)),
        priority=np.arange(len(shop.due), dtype=float),
        due=np.minimum(shop.due, NO_DUE_DATE),
        penalty=shop.penalty.copy(),
        own_work=np.zeros(len(shop.due)),
        later_work=np.zeros(len(shop.due)),
        notice=np.zeros(len(shop.due)),
        pace=np.zeros(1),
        queued_work=np.zeros(len(shop.free)),
        queued_count=np.zeros(len(shop.free)),
        usual_time=np.zeros(1),
    )
    _trace_back(shop, urgency)
    return urgency


@kernel
def _trace_back(shop: Shop, urgency: Urgency) -> None:
    machine_time = machine_steps = 0.0
    for operation in range(len(shop.step) - 1, -1, -1):
        step = shop.step[operation]
        slot = shop.slot[operation]
        shortest = INFINITY
        for option in range(shop.first_option[step], shop.first_option[step + 1]):
            shortest = min(shortest, run_time(shop, option, shop.quantity[shop.batch[slot]]))
        if shop.machine[shop.first_option[step]] != no_machine(shop):
            machine_time += shortest
            machine_steps += 1
        work = steps = 0.0
        for link in range(shop.after.first[step], shop.after.first[step + 1]):
            work = max(work, urgency.work_left[step + shop.after.to[link]])
            steps = max(steps, urgency.steps_left[step + shop.after.to[link]])
        urgency.work_left[step] = work + shortest
        urgency.steps_left[step] = steps + 1
        urgency.own_work[shop.order[slot]] = max(urgency.own_work[shop.order[slot]], work + shortest)
    urgency.usual_time[0] = machine_time / machine_steps if machine_time > 0 else 1.0
    for parent in shop.parents_first:
        work = urgency.own_work[parent]
        for link in range(shop.components.first[parent], shop.components.first[parent + 1]):
            order = shop.components.to[link]
            urgency.priority[order] = min(urgency.priority[order], urgency.priority[parent])
            urgency.later_work[order] = max(urgency.later_work[order], urgency.later_work[parent] + work)
            if urgency.due[parent] < NO_DUE_DATE:
                urgency.due[order] = min(urgency.due[order], urgency.due[parent] - work)
                urgency.penalty[order] = max(urgency.penalty[order], urgency.penalty[parent])


@inlined
def changes_with_time(rule: int) -> bool:
    return rule in (SPT, ATC) or rule >= WSPT


@inlined
def looks_at_queues(rule: int) -> bool:
    return rule in (JOB_ATC, COMPOSITE)


@inlined
def note_queued(shop: Shop, urgency: Urgency, step: int, size: int, change: float) -> None:
    """`change` is 1 as an operation arrives, and -1 as it leaves."""
    share = change / (shop.first_option[step + 1] - shop.first_option[step])
    for option in range(shop.first_option[step], shop.first_option[step + 1]):
        urgency.queued_work[shop.machine[option]] += share * run_time(shop, option, size)
        urgency.queued_count[shop.machine[option]] += share


@inlined
def _next_step(
    shop: Shop, times: Times, urgency: Urgency, step: int, size: int, time: float, clock: float
) -> tuple[float, float]:
    """The time of the step that follows, and the load that it will find, on its least loaded machine."""
    next_time = 0.0
    least_load = INFINITY
    if shop.after.first[step] < shop.after.first[step + 1]:
        follower = step + shop.after.to[shop.after.first[step]]
        for option in range(shop.first_option[follower], shop.first_option[follower + 1]):
            machine = shop.machine[option]
            load = load_ahead(max(0.0, urgency.queued_work[machine]), times.free[machine] - clock, time)
            if machine != no_machine(shop) and load < least_load:
                least_load = load
                next_time = run_time(shop, option, size)
    return next_time, least_load if least_load < INFINITY else 0.0


@inner
def _weighted_rank(
    shop: Shop, times: Times, urgency: Urgency, rule: int, operation: int, size: int, clock: float
) -> float:
    """The rules that weigh the step's time, on its fastest machine, against the order's penalty."""
    step = shop.step[operation]
    slot = shop.slot[operation]
    order = shop.order[slot]
    machine = no_machine(shop)
    run = setup = shortest_whole = INFINITY
    for option in range(shop.first_option[step], shop.first_option[step + 1]):
        its_setup = setup_between(shop, option, times.last_family[shop.machine[option]], shop.family[step])
        shortest_whole = min(shortest_whole, run_time(shop, option, shop.quantity[shop.batch[slot]]))
        if its_setup + run_time(shop, option, size) < setup + run:
            machine = shop.machine[option]
            setup = its_setup
            run = run_time(shop, option, size)
    has_date = urgency.due[order] < NO_DUE_DATE
    penalty = max(urgency.penalty[order] if has_date else 0.0, LEAST_PENALTY)
    later_work = urgency.work_left[step] - shortest_whole
    load_here = max(0.0, urgency.queued_work[machine])
    if rule == WSPT:
        return float((setup + run) / penalty)
    if rule == JOB_ATC:
        slack = urgency.due[order] - clock - setup - run - (1.0 + parameters.JOB_ATC_WAIT_FACTOR) * later_work
        scale = parameters.JOB_ATC_LOOK_AHEAD * load_here / max(urgency.queued_count[machine], EPSILON) + EPSILON
        # exp(x) is stood in for by (1 + x/16)^16, which every processor rounds alike.
        ease = 1.0 + min(parameters.JOB_ATC_MOST_SLACK, max(0.0, slack) / scale) / 16.0
        for _ in range(4):
            ease *= ease
        return float((setup + run) / penalty * ease)
    next_time, load_next = _next_step(shop, times, urgency, step, size, setup + run, clock)
    return composite_rank(
        run=run,
        setup=setup,
        next_time=next_time,
        later_work=later_work,
        until_due=urgency.due[order] - clock,
        penalty=penalty,
        load_here=load_here,
        load_next=load_next,
        usual_time=urgency.usual_time[0],
    )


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
    if rule >= WSPT:
        return _weighted_rank(shop, times, urgency, rule, operation, size, clock)
    if rule == EDD:
        return float(urgency.due[order])
    if rule == ATC:
        work = urgency.work_left[step] + EPSILON
        # exp(-x) is stood in for by 1 / (1 + x/4)^4, which every processor rounds alike.
        decay = parameters.ATC_DECAY_WITHOUT_DUE_DATE
        if urgency.due[order] < NO_DUE_DATE:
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
