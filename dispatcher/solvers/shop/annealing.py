"""Local search for any objective: random moves, timed in full, under a threshold that falls to nothing.

Unlike the tabu search it needs no estimate, so it also serves to change the sizes of sub-batches.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.acceptance import allowed_rise
from dispatcher.colony.hive import COST, TIE, TRIAL, Hive, charge, rate
from dispatcher.colony.kernels import INFINITY, Floats, Ints, better, copy, inlined, inner, private
from dispatcher.colony.streams import below
from dispatcher.solvers.shop import moves, parameters, staffing
from dispatcher.solvers.shop.costs import evaluate, price
from dispatcher.solvers.shop.precedence import Progress, can_tangle, new_progress, untangle
from dispatcher.solvers.shop.shop import MAKESPAN, TARDINESS, Shop, can_split, is_plain, layers, row_width
from dispatcher.solvers.shop.timing import Times

_ENERGY, _TYPICAL_RISE, _MOVES_SINCE_SORT = range(3)

# A move is made if the draw is below its end, and below no earlier one.
_REASSIGN_END = parameters.REASSIGN_WEIGHT
_RELOCATE_END = _REASSIGN_END + parameters.RELOCATE_WEIGHT
_REASSIGN_RUN_END = _RELOCATE_END + parameters.REASSIGN_RUN_WEIGHT
_SLIDE_END = _REASSIGN_RUN_END + parameters.SLIDE_WEIGHT
_SPLIT_END = _SLIDE_END + parameters.SPLIT_WEIGHT
_SHIFT_PIECES_END = _SPLIT_END + parameters.SHIFT_PIECES_WEIGHT


class Walk(NamedTuple):
    current: Ints
    candidate: Ints
    state: Floats
    progress: Progress


def new_walk(shop: Shop) -> Walk:
    return Walk(
        current=private(row_width(shop), np.int32),
        candidate=private(row_width(shop), np.int32),
        state=private(3, np.float64),
        progress=new_progress(shop),
    )


@inlined
def _mutate(shop: Shop, hive: Hive, row: Ints, source: Ints) -> bool:
    """One random move on `row`, which is a copy of `source`. False if it changed nothing."""
    if len(shop.members.to) > 1 and shop.has_workers and below(hive.stream, parameters.RESTAFF_ONE_IN) == 0:
        return moves.restaff(shop, hive.stream, row)
    draw = below(hive.stream, _SHIFT_PIECES_END if can_split(shop) else _SLIDE_END)
    if draw < _RELOCATE_END:
        return moves.relocate(shop, hive.stream, row, reassign=draw < _REASSIGN_END)
    if draw < _REASSIGN_RUN_END:
        return moves.reassign_run(shop, hive.stream, row)
    if draw < _SLIDE_END:
        return moves.slide(shop, hive.stream, row, source)
    return moves.resize(shop, hive.stream, row, split=draw < _SPLIT_END)


@inner
def sort_by_time(shop: Shop, times: Times, row: Ints) -> None:
    """Keeps the sequence in order of time, so that a move to a nearby place is one to a nearby time."""
    sequence = layers(shop, row).sequence
    for position in range(1, row[0]):
        operation = sequence[position]
        at = position
        while at > 0 and times.begin[sequence[at - 1]] > times.begin[operation]:
            sequence[at] = sequence[at - 1]
            at -= 1
        sequence[at] = operation


@inlined
def _timing_work(shop: Shop, operations: int) -> int:
    per_operation = parameters.WORK_PER_TIMED_OPERATION
    if shop.hours.limited:
        per_operation = parameters.WORK_PER_TIMED_OPERATION_WITH_SHIFTS
    if not is_plain(shop):
        per_operation *= (
            parameters.WORK_FACTOR_WITH_WORKERS if shop.has_workers else parameters.WORK_FACTOR_UNLESS_PLAIN
        )
    return (
        per_operation * operations
        + parameters.WORK_PER_TIMED_SLOT * len(shop.batch)
        + parameters.WORK_PER_TIMED_KIT_SLOT * len(shop.kit_slots)
    )


@inlined
def _energy(shop: Shop, times: Times, cost: float, flow_time: float) -> float:
    if shop.objective == TARDINESS:
        return cost + flow_time * parameters.FLOW_TIME_WEIGHT_IN_TARDINESS
    if shop.objective != MAKESPAN:
        return cost
    if shop.has_workers:
        return cost + staffing.mean_leaving_time(shop, times) * parameters.LEAVING_TIME_WEIGHT_IN_MAKESPAN
    return cost + flow_time * parameters.FLOW_TIME_WEIGHT_IN_MAKESPAN


@inlined
def _next_median(median: float, rise: float) -> float:
    if median == 0:
        return rise
    return median * (parameters.TYPICAL_RISE_UP if rise > median else parameters.TYPICAL_RISE_DOWN)


@inner
def take_step(shop: Shop, times: Times, walk: Walk, hive: Hive, temperature: float, reach: int, fresh: bool) -> None:
    """Tries one move, and keeps the best solution met as the trial. `temperature` is a share of the typical rise.

    With a `reach`, workers' gaps are filled from that far ahead.
    """
    current, candidate, state, progress = walk
    copy(hive.foods[TRIAL] if fresh else current, candidate)
    charge(hive, parameters.WORK_PER_ANNEALING_STEP + len(candidate) // 2)
    if not fresh and not _mutate(shop, hive, candidate, current):
        return
    if can_tangle(shop):
        untangle(shop, progress, candidate)
        charge(hive, parameters.WORK_PER_UNTANGLED_OPERATION * candidate[0])
    if reach > 0 and not fresh:
        staffing.time_filling_gaps(shop, times, candidate, reach)
        charge(hive, _timing_work(shop, candidate[0]))
        cost, tie, flow_time = price(shop, times, candidate)
    else:
        cost, tie, flow_time = evaluate(shop, times, candidate)
    if fresh or better(cost, tie, hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE]):
        copy(candidate, hive.foods[TRIAL])
        rate(hive, cost, tie)
    charge(hive, _timing_work(shop, candidate[0]))
    energy = _energy(shop, times, cost, flow_time)
    rise = 0.0 if fresh else energy - state[_ENERGY]
    if 0 < rise < INFINITY:
        state[_TYPICAL_RISE] = _next_median(state[_TYPICAL_RISE], rise)
    threshold = allowed_rise(hive.stream, temperature * state[_TYPICAL_RISE])
    if rise <= threshold:
        state[_ENERGY] = energy
        state[_MOVES_SINCE_SORT] += 1
        if fresh or state[_MOVES_SINCE_SORT] > parameters.MOVES_BETWEEN_SORTS:
            state[_MOVES_SINCE_SORT] = 0
            sort_by_time(shop, times, candidate)
            charge(hive, parameters.WORK_PER_SORTED_OPERATION * candidate[0])
            if shop.has_workers or shop.has_cards:
                # Workers and cards are handed out along the sequence, so sorting it may have changed the times.
                cost, _, flow_time = evaluate(shop, times, candidate)
                state[_ENERGY] = _energy(shop, times, cost, flow_time)
        copy(candidate, current)
