"""Published dispatching rules for the dynamic job shop, in a simulation of their own that shares nothing with ours."""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.job_stream import MACHINES, Order


class Sight(NamedTuple):
    """What a rule knows of a waiting operation. All times are the stated ones."""

    time: float
    next_time: float
    # With this step, and then the number of steps after it.
    work_left: float
    steps_after: int
    slack: float
    penalty: float
    due: float
    # The work that waits at this machine and at the next, and the mean time of what waits here.
    queue: float
    next_queue: float
    mean_time: float


def evolved(job: Sight) -> float:
    """The rule that genetic programming found in Yi Mei's GPJSS. A division by zero gives one there."""
    patience = min(job.steps_after + job.time + job.next_queue, max(job.steps_after, job.slack))
    by_slack = job.time + patience - job.work_left / job.penalty
    queue_per_step = job.next_queue / job.steps_after if job.steps_after else 1.0
    onward = max(job.next_time, job.penalty)
    by_next_step = (job.time + min(queue_per_step, onward, max(job.next_time, job.slack))) / job.penalty
    by_queues = (job.time + min(job.time * job.next_queue / job.queue, onward)) / job.penalty
    return max(by_slack, by_next_step) * by_queues


def apparent_tardiness_cost(look_ahead: float, waits: float) -> Callable[[Sight], float]:
    """Vepsalainen and Morton (1987), as minus the logarithm of their index."""

    def rank(job: Sight) -> float:
        spare = max(0.0, job.slack - waits * (job.work_left - job.time))
        return spare / (look_ahead * job.mean_time) - math.log(job.penalty / job.time)

    return rank


RIVALS: dict[str, Callable[[Sight], float]] = {
    "evolved": evolved,
    "ATC 3, 2": apparent_tardiness_cost(3, 2),
    "ATC 2, 1": apparent_tardiness_cost(2, 1),
    "WSPT": lambda job: job.time / job.penalty,
    "EDD": lambda job: job.due,
}


def ends_under(rule: Callable[[Sight], float], orders: list[Order]) -> dict[str, float]:
    """The minute at which each order ends, if a free machine always takes the operation that ranks lowest."""
    # An order is at a step from the time given. It has then left the machine of the step before.
    moves = [(order.arrival, number, 0) for number, order in enumerate(orders)]
    waiting: list[dict[int, int]] = [{} for _ in MACHINES]
    load = [0] * len(MACHINES)
    idle = set(range(len(MACHINES)))
    ends = {}

    def sight(number: int, machine: int, now: float) -> Sight:
        order, step = orders[number], waiting[machine][number]
        is_last = step + 1 == len(order.stated)
        work_left = sum(order.stated[step:])
        return Sight(
            time=order.stated[step],
            next_time=0 if is_last else order.stated[step + 1],
            work_left=work_left,
            steps_after=len(order.stated) - step - 1,
            slack=order.due - now - work_left,
            penalty=order.penalty,
            due=order.due,
            queue=load[machine],
            next_queue=0 if is_last else load[order.machines[step + 1]],
            mean_time=load[machine] / len(waiting[machine]),
        )

    while moves:
        now, number, step = heapq.heappop(moves)
        order = orders[number]
        idle.update(order.machines[:step][-1:])
        if step == len(order.machines):
            ends[order.name] = now
        else:
            waiting[order.machines[step]][number] = step
            load[order.machines[step]] += order.stated[step]
        if moves and moves[0][0] == now:
            continue
        for machine in sorted(each for each in idle if waiting[each]):
            chosen = min(waiting[machine], key=lambda each: rule(sight(each, machine, now)))
            its_step = waiting[machine].pop(chosen)
            load[machine] -= orders[chosen].stated[its_step]
            idle.remove(machine)
            heapq.heappush(moves, (round(now + orders[chosen].real[its_step], 2), chosen, its_step + 1))
    return ends
