"""Builds a schedule from a priority for each operation, after Giffler and Thompson (1960).

A machine considers the operations that arrive before the soonest one would be done to the share `delay`: with 0 it
never waits, and with 1 every active schedule can be reached.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined, inner, private, private_matrix
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.classic.jobs import Clocks, Jobs, nothing, place, sort_by_end, wind_back


@by_reference
class Builder(NamedTuple):
    priority: Floats  # by operation; the lowest goes first
    # By machine: the operations whose job has come to them, their number, and until when it considers them.
    queue: Ints
    queued: Ints
    deadline: Floats
    placed: Ints


def new_builder(jobs: Jobs) -> Builder:
    return Builder(
        priority=private(len(jobs.job), np.float64),
        queue=private_matrix(len(jobs.free), len(jobs.due), np.int32),
        queued=private(len(jobs.free), np.int32),
        deadline=private(len(jobs.free), np.float64),
        placed=private(len(jobs.job), np.int32),
    )


@inlined
def _deadline(jobs: Jobs, clocks: Clocks, operation: int, delay: float) -> float:
    its = np.uint32(operation)
    start = max(clocks.job[np.uint32(jobs.job[its])], clocks.machine[np.uint32(jobs.machine[its])])
    return float(start + delay * jobs.length[its])


@inlined
def _enqueue(jobs: Jobs, clocks: Clocks, builder: Builder, operation: int, delay: float) -> None:
    if operation < nothing(jobs):
        machine = np.uint32(jobs.machine[np.uint32(operation)])
        builder.queue[machine, np.uint32(builder.queued[machine])] = operation
        builder.queued[machine] += 1
        builder.deadline[machine] = min(builder.deadline[machine], _deadline(jobs, clocks, operation, delay))


@inlined
def _next_machine(builder: Builder) -> int:
    soonest = INFINITY
    chosen = 0
    for machine in range(len(builder.deadline)):
        chosen = machine if builder.deadline[machine] < soonest else chosen
        soonest = min(soonest, builder.deadline[machine])
    return chosen


@inlined
def _take_next(jobs: Jobs, clocks: Clocks, builder: Builder, machine: int) -> int:
    its = np.uint32(machine)
    lowest = INFINITY
    chosen = 0
    for index in range(builder.queued[its]):
        operation = np.uint32(builder.queue[its, index])
        is_in_time = clocks.job[np.uint32(jobs.job[operation])] <= builder.deadline[its]
        priority = builder.priority[operation] if is_in_time else INFINITY
        chosen = index if priority < lowest else chosen
        lowest = min(lowest, priority)
    taken = builder.queue[its, np.uint32(chosen)]
    builder.queued[its] -= 1
    builder.queue[its, np.uint32(chosen)] = builder.queue[its, np.uint32(builder.queued[its])]
    return int(taken)


@inner
def build(jobs: Jobs, clocks: Clocks, builder: Builder, delay: float, sequence: Ints) -> None:
    """The priorities must be finite. The sequence comes out sorted by end."""
    wind_back(jobs, clocks)
    builder.queued[:] = 0
    builder.deadline[:] = INFINITY
    for first in jobs.first:
        _enqueue(jobs, clocks, builder, first, delay)
    for count in range(len(sequence)):
        machine = _next_machine(builder)
        operation = _take_next(jobs, clocks, builder, machine)
        place(jobs, clocks, operation)
        builder.placed[count] = operation
        deadline = INFINITY
        for index in range(builder.queued[np.uint32(machine)]):
            deadline = min(deadline, _deadline(jobs, clocks, builder.queue[np.uint32(machine), index], delay))
        builder.deadline[np.uint32(machine)] = deadline
        _enqueue(jobs, clocks, builder, jobs.following[np.uint32(operation)], delay)
    sort_by_end(clocks, builder.placed, sequence)
