"""Local search for any objective: random moves, timed in full, under a threshold that falls to nothing.

Unlike the tabu search it needs no estimate, so it also serves to change the sizes of sub-batches.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.hive import TRIAL, Hive, charge, rate
from dispatcher.colony.kernels import INFINITY, Floats, Ints, better, copy, inner, private
from dispatcher.colony.streams import below, uniform
from dispatcher.solvers.shop import moves
from dispatcher.solvers.shop.shop import MAKESPAN, TARDINESS, Shop, layers, row_width
from dispatcher.solvers.shop.timing import Times, evaluate

_ENERGY, _TYPICAL_RISE, _SINCE_SORTED = range(3)


class Walk(NamedTuple):
    current: Ints
    candidate: Ints
    figures: Floats


def new_walk(shop: Shop) -> Walk:
    return Walk(private(row_width(shop), np.int32), private(row_width(shop), np.int32), private(3, np.float64))


@inner
def mutate(shop: Shop, hive: Hive, row: Ints, source: Ints) -> bool:
    """One random move on `row`, which is a copy of `source`. False if it changed nothing."""
    draw = below(hive.stream, 100 if len(shop.batch) > len(shop.quantity) else 80)
    if draw < 55:
        return moves.relocate(shop, hive.stream, row, draw < 30)
    if draw < 70:
        return moves.reassign_run(shop, hive.stream, row)
    if draw < 80:
        return moves.slide(shop, hive.stream, row, source)
    return moves.resize(shop, hive.stream, row, draw < 88)


@inner
def _sort_by_time(shop: Shop, times: Times, row: Ints) -> None:
    """Keeps the sequence in order of time, so that a move to a nearby place is one to a nearby time."""
    sequence = layers(shop, row)[2]
    for position in range(1, row[0]):
        operation, at = sequence[position], position
        while at > 0 and times.begin[sequence[at - 1]] > times.begin[operation]:
            sequence[at] = sequence[at - 1]
            at -= 1
        sequence[at] = operation


@inner
def take_step(shop: Shop, times: Times, walk: Walk, hive: Hive, heat: float, fresh: bool) -> None:
    """Tries one move. `heat` is a share of the typical rise in cost; the best solution met is kept as the trial."""
    current, candidate, figures = walk
    copy(hive.foods[TRIAL] if fresh else current, candidate)
    charge(hive, 120 + len(candidate) // 2)
    if not fresh and not mutate(shop, hive, candidate, current):
        return
    cost, tie, flow_time = evaluate(shop, times, candidate)
    charge(hive, (30 if shop.hours.limited else 9) * candidate[0] + 5 * len(shop.batch) + 16 * len(shop.kit_slots))
    # A makespan or a tardiness is flat under most moves; the flow time shows the way across.
    energy = cost + flow_time * (0.3 if shop.objective == MAKESPAN else 0.02 if shop.objective == TARDINESS else 0.0)
    rise = 0.0 if fresh else energy - figures[_ENERGY]
    if 0 < rise < INFINITY:
        # The running median of the rises.
        typical = figures[_TYPICAL_RISE]
        figures[_TYPICAL_RISE] = rise if typical == 0 else typical * (1.02 if rise > typical else 0.98)
    luck = uniform(hive.stream)
    if rise <= heat * figures[_TYPICAL_RISE] * luck / (1.2 - luck):
        figures[_ENERGY] = energy
        figures[_SINCE_SORTED] += 1
        if fresh or figures[_SINCE_SORTED] > 20:
            figures[_SINCE_SORTED] = 0
            _sort_by_time(shop, times, candidate)
            charge(hive, 15 * candidate[0])
        copy(candidate, current)
    if fresh or better(cost, tie, hive.costs[TRIAL, 0], hive.costs[TRIAL, 1]):
        copy(candidate, hive.foods[TRIAL])
        rate(hive, cost, tie)
