"""Our colony for one machine: every bee perturbs a stretch of its source, then descends by dynasearch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, COST, TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import Ints, Longs, copy, inner, kernel, lower, private
from dispatcher.colony.streams import below
from dispatcher.solvers.priority import dynasearch, parameters
from dispatcher.solvers.priority.backlog import Backlog, total_penalty

# The places in `Workspace.descent`.
_FIRST = 0  # where the stretch being improved begins
_STOP = 1  # where it ends; 0 between visits, which stands for the whole sequence
_REACH = 2  # how many positions a move may span
_POSITION = 3  # how far the sweep has come
_DESCENT_PLACES = 4


class Workspace(NamedTuple):
    """The problem, and one colony's scratch space."""

    backlog: Backlog
    sweep: dynasearch.Sweep
    descent: Longs


def found_colony(backlog: Backlog, starts: Sequence[Ints], seed: int) -> Colony:
    size = len(backlog.due)
    rules = parameters.COLONY
    if size > parameters.SEVERAL_SOURCES_MOST_ORDERS:
        rules = Rules(sources=1, onlookers=1, limit=parameters.ONE_SOURCE_LIMIT_PER_ORDER * size)
    workspace = Workspace(backlog, dynasearch.new_sweep(size), descent=private(_DESCENT_PLACES, np.int64))
    return Colony(advance, workspace, new_hive(rules, size, starts, seed), bound=0.0)


@inner
def _perturb(hive: Hive, first: int, stop: int, swaps: int) -> None:
    sequence = hive.foods[TRIAL]
    for _ in range(swaps):
        i = first + below(hive.stream, stop - first)
        j = first + below(hive.stream, stop - first)
        sequence[i], sequence[j] = sequence[j], sequence[i]


@inner
def scout(workspace: Workspace, hive: Hive) -> None:
    size = hive.foods.shape[1]
    copy(hive.foods[BEST], hive.foods[TRIAL])
    swaps = min(size, parameters.STRETCH) // parameters.SCOUT_ORDERS_PER_SWAP + 1
    _perturb(hive, 0, size, swaps)


@inner
def neighbour(workspace: Workspace, hive: Hive) -> None:
    size = hive.foods.shape[1]
    stretch = parameters.STRETCH
    first = 0
    stop = size
    # A sweep's work grows with the square of its length, so the whole is swept that much more rarely than a stretch.
    if size > stretch and below(hive.stream, size * size // (stretch * stretch)) > 0:
        middle = below(hive.stream, size)
        first = min(max(0, middle - stretch // 2), size - stretch)
        stop = first + stretch
    swaps = parameters.LEAST_SWAPS + below(hive.stream, parameters.MOST_SWAPS - parameters.LEAST_SWAPS + 1)
    _perturb(hive, first, stop, swaps)
    workspace.descent[_FIRST] = first
    workspace.descent[_STOP] = stop


@inner
def improve(workspace: Workspace, hive: Hive, fresh: bool) -> bool:
    """Goes on with the present sweep, and makes its moves once it is complete."""
    backlog, sweep, descent = workspace
    sequence = hive.foods[TRIAL]
    if fresh:
        if descent[_STOP] == 0:
            descent[_FIRST] = 0
            descent[_STOP] = len(sequence)
        is_long = descent[_STOP] - descent[_FIRST] > parameters.STRETCH
        descent[_REACH] = parameters.SHORT_REACH if is_long else parameters.STRETCH
        descent[_POSITION] = descent[_FIRST]
        rate(hive, total_penalty(backlog, sequence), 0.0)
    first = descent[_FIRST]
    stop = descent[_STOP]
    reach = descent[_REACH]
    work = 0
    if descent[_POSITION] == first:
        dynasearch.begin(backlog, sweep, sequence, first=first, stop=stop)
        work += parameters.SWEEP_ORDER_WORK * len(sequence)
    while descent[_POSITION] < stop and work < parameters.STEP_WORK:
        work += dynasearch.extend(sweep, max(first, descent[_POSITION] - reach), descent[_POSITION])
        descent[_POSITION] += 1
    charge(hive, work)
    if descent[_POSITION] < stop:
        return True
    descent[_POSITION] = first
    before = hive.costs[TRIAL, COST]
    dynasearch.finish(sweep, sequence, first, stop)
    rate(hive, total_penalty(backlog, sequence), 0.0)
    if lower(hive.costs[TRIAL, COST], before):
        return True
    if reach < stop - first:
        descent[_REACH] *= parameters.REACH_GROWTH
        return True
    descent[_STOP] = 0
    return False


_round = round_of(scout, neighbour, improve)


@kernel
def advance(workspace: Workspace, hive: Hive) -> None:
    _round(workspace, hive)
