"""Orders at cutters on a real floor: several machines, shifts, changeovers, earliest starts and scarce stock.

A solution is a sequence followed by each order's machine, where -1 means the one that would finish it first. Orders
take material in sequence. One that finds too little is costed as if it were made when new stock is expected.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, better, copy, inner, kernel, move, private
from dispatcher.colony.streams import Stream, below, shuffle
from dispatcher.solvers.hours import Hours, work_through
from dispatcher.solvers.priority.backlog import Backlog, lateness_cost

UNSERVED = -1


class Cutters(NamedTuple):
    """Times count from now. Material 0 is none. The first `fixed` orders keep their places and machines."""

    backlog: Backlog
    earliest: Floats
    eligible: NDArray[np.bool_]  # by order and machine
    material: Longs
    need: Floats
    stock: Floats  # by material
    family: Longs  # by material: its row and column in `changeover`
    changeover: Floats
    free: Floats  # by machine
    last_material: Longs
    preference: Longs  # the machines, ready ones first
    hours: Hours
    restock: float
    fixed: int
    published: bool


class Timing(NamedTuple):
    machine: Longs  # by order
    begin: Floats
    setup: Floats
    end: Floats
    free: Floats  # by machine
    last_material: Longs
    stock: Floats


class _Arrays(NamedTuple):
    cutters: Cutters
    timing: Timing
    candidate: Ints
    tries_left: Longs


def new_timing(cutters: Cutters) -> Timing:
    orders, machines = cutters.eligible.shape
    by_order = [private(orders, np.int64), *(private(orders, np.float64) for _ in range(3))]
    by_machine = [private(machines, np.float64), private(machines, np.int64)]
    return Timing._make([*by_order, *by_machine, private(len(cutters.stock), np.float64)])


def found_colony(cutters: Cutters, starts: Sequence[Ints], seed: int) -> Colony:
    """With `published`, it has the size and the adjacent exchange of the paper's colony."""
    width = len(starts[0])
    rules = Rules(25, 25, 100, published=True) if cutters.published else Rules(3, 3, 30)
    hive = new_hive(rules, width, starts, seed)
    hive.foods[len(starts) :] = starts[0]
    arrays = _Arrays(cutters, new_timing(cutters), private(width, np.int32), private(1, np.int64))
    return Colony(_advance, arrays, hive, bound=0.0, tie_bound=0.0)


@kernel
def evaluate(cutters: Cutters, timing: Timing, row: Ints) -> tuple[float, float]:
    """The total penalty. Ties go to less changeover and idling, and to serving the more pressing orders."""
    backlog, size = cutters.backlog, len(cutters.earliest)
    for machine in range(len(cutters.free)):
        timing.free[machine], timing.last_material[machine] = cutters.free[machine], cutters.last_material[machine]
    for material in range(len(cutters.stock)):
        timing.stock[material] = cutters.stock[material]
    cost = tie = horizon = 0.0
    for order in row[:size]:
        material, chosen, end = cutters.material[order], UNSERVED, INFINITY
        for machine in cutters.preference[: len(cutters.free) * (cutters.need[order] <= timing.stock[material] + 1e-9)]:
            if cutters.eligible[order, machine] and row[size + order] in (-1, machine):
                last = timing.last_material[machine]
                setup = cutters.changeover[cutters.family[last], cutters.family[material]] * (last != material)
                begin = max(timing.free[machine], cutters.earliest[order])
                its_end = begin + setup + backlog.duration[order]
                if cutters.hours.limited:
                    begin, its_end = work_through(cutters.hours, machine, begin, setup + backlog.duration[order])
                if its_end < end:
                    chosen, end, timing.begin[order], timing.setup[order] = machine, its_end, begin, setup
        timing.machine[order] = chosen
        if chosen != UNSERVED:
            tie += max(0.0, cutters.earliest[order] - timing.free[chosen])
            timing.end[order] = timing.free[chosen] = end
            timing.last_material[chosen] = material if material else timing.last_material[chosen]
            timing.stock[material] -= cutters.need[order]
            cost, tie, horizon = cost + lateness_cost(backlog, order, end), tie + timing.setup[order], max(horizon, end)
    for order in range(size):
        if timing.machine[order] == UNSERVED:
            cost += lateness_cost(backlog, order, max(horizon, cutters.restock) + backlog.duration[order])
            tie += backlog.penalty[order] * cutters.restock / (1.0 + max(0.0, backlog.due[order]))
    return cost, tie


@inner
def _mutate(cutters: Cutters, stream: Stream, row: Ints) -> None:
    size, fixed = len(cutters.earliest), cutters.fixed
    i = fixed + below(stream, size - fixed)
    reach = size if below(stream, 3) == 0 else 8
    first, stop = max(fixed, i - reach), min(size, i + reach + 1)
    j, draw, order = first + below(stream, stop - first), below(stream, 10), row[i]
    if cutters.published:
        j, draw = min(i + 1, size - 1), 0
    if draw < 3:
        row[i], row[j] = row[j], order
    elif draw < 8 or len(cutters.free) == 1:
        # Orders of one material move together, so that a run can be shifted without being broken first.
        length = 1
        while draw >= 6 and i + length < size and cutters.material[row[i + length]] == cutters.material[order] != 0:
            length += 1
        for step in range(length):
            move(row, i + step if j < i else i, j + step if j < i else max(j, i + length - 1))
    else:
        machine = below(stream, len(cutters.free))
        row[size + order] = machine if cutters.eligible[order, machine] and row[size + order] != machine else -1


@inner
def _scout(arrays: _Arrays, hive: Hive) -> None:
    cutters, row = arrays.cutters, hive.foods[TRIAL]
    copy(hive.foods[BEST], row)
    if cutters.published:
        shuffle(hive.stream, row[cutters.fixed : len(cutters.earliest)])
    for _ in range(0 if cutters.published else 10):
        _mutate(cutters, hive.stream, row)


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    for _ in range(1 if arrays.cutters.published else 3):
        _mutate(arrays.cutters, hive.stream, hive.foods[TRIAL])


@inner
def _descend(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    cutters, timing, candidate, tries_left = arrays
    size = len(cutters.earliest)
    copy(hive.foods[TRIAL], candidate)
    if not fresh:
        _mutate(cutters, hive.stream, candidate)
    cost, tie = evaluate(cutters, timing, candidate)
    charge(hive, 100 + size * (6 + len(cutters.free) * (25 if cutters.hours.limited else 6)))
    tries_left[0] -= 1
    if fresh or better(cost, tie, hive.costs[TRIAL, 0], hive.costs[TRIAL, 1]):
        tries_left[0] = 0 if cutters.published else 8 * size
    if fresh or not better(hive.costs[TRIAL, 0], hive.costs[TRIAL, 1], cost, tie):
        copy(candidate, hive.foods[TRIAL])
        rate(hive, cost, tie)
    return bool(tries_left[0] > 0)


_round = round_of(_scout, _neighbour, _descend)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
