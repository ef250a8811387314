"""Orders at cutters on a real floor: several machines, shifts, changeovers, earliest starts and scarce stock.

A solution is a sequence followed by each order's machine, where `ANY_MACHINE` means the one that would finish it
first. Orders take material in sequence. One that finds too little is costed as if it were made when new stock is
expected.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, kernel, private
from dispatcher.solvers.hours import Hours, work_through
from dispatcher.solvers.priority.backlog import Backlog, lateness_cost

# In a solution: the order takes the machine that would finish it first.
ANY_MACHINE = -1
# In a timing: the order has no material, or no machine.
UNSERVED = -1
NO_MATERIAL = 0
# Stock may fall short of an order's need by this much.
_STOCK_ROUNDING = 1e-9


class Cutters(NamedTuple):
    """Times count from now. The first `fixed` orders keep their places and machines."""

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
    restock: float  # when new stock is expected
    fixed: int
    published: bool  # whether the colony is the paper's


class Timing(NamedTuple):
    """Where and when each order runs, and the floor as they leave it."""

    machine: Longs  # by order
    begin: Floats
    setup: Floats
    end: Floats
    free: Floats  # by machine
    last_material: Longs
    stock: Floats


def new_timing(cutters: Cutters) -> Timing:
    orders, machines = cutters.eligible.shape
    return Timing(
        machine=private(orders, np.int64),
        begin=private(orders, np.float64),
        setup=private(orders, np.float64),
        end=private(orders, np.float64),
        free=private(machines, np.float64),
        last_material=private(machines, np.int64),
        stock=private(len(cutters.stock), np.float64),
    )


@kernel
def evaluate(cutters: Cutters, timing: Timing, row: Ints) -> tuple[float, float]:
    """The total penalty. Ties go to less changeover and idling, and to serving the more pressing orders."""
    backlog = cutters.backlog
    size = len(cutters.earliest)
    for machine in range(len(cutters.free)):
        timing.free[machine] = cutters.free[machine]
        timing.last_material[machine] = cutters.last_material[machine]
    for material in range(len(cutters.stock)):
        timing.stock[material] = cutters.stock[material]
    cost = 0.0
    tie = 0.0
    horizon = 0.0
    for order in row[:size]:
        material = cutters.material[order]
        chosen = UNSERVED
        end = INFINITY
        if cutters.need[order] <= timing.stock[material] + _STOCK_ROUNDING:
            for machine in cutters.preference:
                if not (cutters.eligible[order, machine] and row[size + order] in (ANY_MACHINE, machine)):
                    continue
                last = timing.last_material[machine]
                changeover = cutters.changeover[cutters.family[last], cutters.family[material]]
                setup = changeover if last != material else 0.0
                begin = max(timing.free[machine], cutters.earliest[order])
                its_end = begin + setup + backlog.duration[order]
                if cutters.hours.limited:
                    begin, its_end = work_through(cutters.hours, machine, begin, setup + backlog.duration[order])
                if its_end < end:
                    chosen = machine
                    end = its_end
                    timing.begin[order] = begin
                    timing.setup[order] = setup
        timing.machine[order] = chosen
        if chosen != UNSERVED:
            tie += max(0.0, cutters.earliest[order] - timing.free[chosen])
            tie += timing.setup[order]
            cost += lateness_cost(backlog, order, end)
            horizon = max(horizon, end)
            timing.end[order] = end
            timing.free[chosen] = end
            timing.stock[material] -= cutters.need[order]
            if material != NO_MATERIAL:
                timing.last_material[chosen] = material
    for order in range(size):
        if timing.machine[order] == UNSERVED:
            cost += lateness_cost(backlog, order, max(horizon, cutters.restock) + backlog.duration[order])
            tie += backlog.penalty[order] * cutters.restock / (1.0 + max(0.0, backlog.due[order]))
    return cost, tie
