"""The colony for a floor of cutters: a bee makes a few random moves, then descends by trying more, one at a time.

Where there are changeovers it anneals instead of descending.
With `Cutters.published` it has the size and the adjacent exchange of the paper's colony, and no descent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, COST, TIE, TRIAL, Hive, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import Ints, Longs, better, copy, inlined, inner, kernel, move, private
from dispatcher.colony.streams import Stream, below, shuffle
from dispatcher.solvers.priority import annealing, parameters
from dispatcher.solvers.priority.cutters import ANY_MACHINE, NO_MATERIAL, Cutters, Timing, evaluate, new_timing

# A draw below `_ALL_MOVES` picks the first move whose mark is above it.
_SWAP_MARK = parameters.SWAP_WEIGHT
_SHIFT_MARK = _SWAP_MARK + parameters.SHIFT_WEIGHT
_RUN_SHIFT_MARK = _SHIFT_MARK + parameters.RUN_SHIFT_WEIGHT
_ALL_MOVES = _RUN_SHIFT_MARK + parameters.REASSIGN_WEIGHT


class _Workspace(NamedTuple):
    cutters: Cutters
    timing: Timing
    candidate: Ints
    tries_left: Longs  # one number: the moves without a gain that the descent may still try
    walk: annealing.Walk
    anneals: bool


def found_colony(cutters: Cutters, starts: Sequence[Ints], seed: int) -> Colony:
    width = len(starts[0])
    rules = parameters.PAPER_COLONY if cutters.published else parameters.CUTTER_COLONY
    hive = new_hive(rules, width, starts, seed)
    hive.foods[len(starts) :] = starts[0]
    workspace = _Workspace(
        cutters,
        new_timing(cutters),
        candidate=private(width, np.int32),
        tries_left=private(1, np.int64),
        walk=annealing.new_walk(width),
        anneals=bool(cutters.changeover.any()) and not cutters.published,
    )
    return Colony(_advance, workspace, hive, bound=0.0, tie_bound=0.0)


@inlined
def _run_length(cutters: Cutters, row: Ints, first: int) -> int:
    """How many orders in a row, from position `first`, are of one material."""
    material = cutters.material[row[first]]
    if material == NO_MATERIAL:
        return 1
    stop = first + 1
    while stop < len(cutters.earliest) and cutters.material[row[stop]] == material:
        stop += 1
    return stop - first


@inlined
def _shift(row: Ints, origin: int, target: int, length: int) -> None:
    """Moves `length` orders together: back so that they begin at `target`, or on so that they end there."""
    for step in range(length):
        if target < origin:
            move(row, origin + step, target + step)
        else:
            move(row, origin, max(target, origin + length - 1))


@inlined
def _reassign(cutters: Cutters, stream: Stream, row: Ints, order: int) -> None:
    """Binds the order to a random machine, or unbinds it if it cannot use that one or has it already."""
    choice = len(cutters.earliest) + order
    machine = below(stream, len(cutters.free))
    row[choice] = machine if cutters.eligible[order, machine] and row[choice] != machine else ANY_MACHINE


@inner
def _mutate(cutters: Cutters, stream: Stream, row: Ints) -> None:
    size = len(cutters.earliest)
    origin = cutters.fixed + below(stream, size - cutters.fixed)
    reach = size if below(stream, parameters.FAR_MOVE_ONE_IN) == 0 else parameters.NEAR_REACH
    first = max(cutters.fixed, origin - reach)
    stop = min(size, origin + reach + 1)
    target = first + below(stream, stop - first)
    draw = below(stream, _ALL_MOVES)
    if cutters.published:
        target = min(origin + 1, size - 1)
    if cutters.published or draw < _SWAP_MARK:
        row[origin], row[target] = row[target], row[origin]
    elif draw < _SHIFT_MARK:
        move(row, origin, target)
    elif draw < _RUN_SHIFT_MARK or len(cutters.free) == 1:
        # Orders of one material move together, so that a run can be shifted without being broken first.
        _shift(row, origin, target, _run_length(cutters, row, origin))
    else:
        _reassign(cutters, stream, row, row[origin])


@inner
def _scout(workspace: _Workspace, hive: Hive) -> None:
    cutters = workspace.cutters
    row = hive.foods[TRIAL]
    copy(hive.foods[BEST], row)
    if cutters.published:
        shuffle(hive.stream, row[cutters.fixed : len(cutters.earliest)])
    else:
        for _ in range(parameters.SCOUT_MOVES):
            _mutate(cutters, hive.stream, row)


@inner
def _neighbour(workspace: _Workspace, hive: Hive) -> None:
    for _ in range(1 if workspace.cutters.published else parameters.NEIGHBOUR_MOVES):
        _mutate(workspace.cutters, hive.stream, hive.foods[TRIAL])


@inlined
def _timing_work(cutters: Cutters) -> int:
    per_machine = parameters.TIMING_CALENDAR_WORK if cutters.hours.limited else parameters.TIMING_MACHINE_WORK
    per_order = parameters.TIMING_ORDER_WORK + len(cutters.free) * per_machine
    return parameters.TIMING_WORK + len(cutters.earliest) * per_order


@inner
def _anneal(workspace: _Workspace, hive: Hive, fresh: bool) -> bool:
    cutters, timing, candidate, _, walk, _ = workspace
    charge(hive, _timing_work(cutters))
    if fresh:
        cost, tie = evaluate(cutters, timing, hive.foods[TRIAL])
        rate(hive, cost, tie)
        annealing.begin(walk, hive, orders=len(cutters.earliest), cost=cost)
        return True
    copy(walk.current, candidate)
    if below(hive.stream, parameters.OTHER_MOVE_ONE_IN) == 0:
        _mutate(cutters, hive.stream, candidate)
    else:
        annealing.shift_block(cutters, hive.stream, candidate, source=walk.current)
        charge(hive, parameters.SHIFT_DRAWING_WORK)
    cost, tie = evaluate(cutters, timing, candidate)
    return annealing.judge(walk, hive, candidate, cost=cost, tie=tie)


@inner
def _improve(workspace: _Workspace, hive: Hive, fresh: bool) -> bool:
    """Tries one move, and keeps it unless it is worse."""
    cutters, timing, candidate, tries_left, _, anneals = workspace
    if anneals:
        return _anneal(workspace, hive, fresh)
    copy(hive.foods[TRIAL], candidate)
    if not fresh:
        _mutate(cutters, hive.stream, candidate)
    cost, tie = evaluate(cutters, timing, candidate)
    charge(hive, _timing_work(cutters))
    tries_left[0] -= 1
    if fresh or better(cost, tie, hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE]):
        tries_left[0] = 0 if cutters.published else parameters.TRIES_PER_ORDER * len(cutters.earliest)
    if fresh or not better(hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE], cost, tie):
        copy(candidate, hive.foods[TRIAL])
        rate(hive, cost, tie)
    return bool(tries_left[0] > 0)


_round = round_of(_scout, _neighbour, _improve)


@kernel
def _advance(workspace: _Workspace, hive: Hive) -> None:
    _round(workspace, hive)
