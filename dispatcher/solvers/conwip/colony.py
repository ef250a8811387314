"""Our colony for a line: a bee takes a few runs out, puts each back at its best place, then descends by insertion.

That is the iterated greedy move of Ruiz and Stützle (2007). The first scout builds the NEH sequence (Nawaz, Enscore
and Ham, 1983) by the same steps, with every run taken out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import INFINITY, Ints, Longs, better, copy, inner, kernel, move, private
from dispatcher.colony.streams import below, shuffle
from dispatcher.solvers.conwip.insertion import Tails, best_place, new_tails
from dispatcher.solvers.conwip.line import Cost, Line, Trace, new_trace, simulate
from dispatcher.solvers.conwip.open_line import Paths, best_open_place, new_paths

_SHORT = 30  # a longer sequence has no time to settle twice, so all bees work on one source
_OUT, _TURN, _CALM, _SCOUTED = range(4)


class _Arrays(NamedTuple):
    line: Line
    trace: Trace
    tails: Tails
    paths: Paths
    longest_first: Ints
    turns: Ints  # the order in which the descent tries the runs
    state: Longs  # _OUT runs wait at the end of the sequence; _CALM turns have passed without a gain


def found_colony(line: Line, starts: Sequence[Ints], enough: Cost, seed: int) -> Colony:
    size = len(line.part)
    work = line.times[line.part].sum(axis=1) * line.size
    work[: line.fixed] = INFINITY
    arrays = _Arrays(
        line,
        new_trace(line),
        new_tails(line),
        new_paths(line),
        np.argsort(-work, kind="stable").astype(np.int32),
        np.arange(line.fixed, size, dtype=np.int32),
        private(4, np.int64),
    )
    slack = 0.0 if line.timed else 0.12 * float(line.times.mean())
    rules = Rules(2, 2, limit=400, slack=slack) if size <= _SHORT else Rules(1, 1, limit=40 * size, slack=slack)
    bounds = enough if line.timed else (enough[1], INFINITY)
    return Colony(_advance, arrays, new_hive(rules, size, starts, seed), *bounds)


@inner
def rate_line(line: Line, hive: Hive, lateness: float, makespan: float) -> None:
    if line.timed:
        rate(hive, lateness, makespan)
    else:
        rate(hive, makespan, 0.0)


@inner
def _take_out(arrays: _Arrays, hive: Hive, count: int) -> None:
    sequence, fixed = hive.foods[TRIAL], arrays.line.fixed
    arrays.state[_OUT] = min(count, len(sequence) - fixed)
    for taken in range(arrays.state[_OUT]):
        move(sequence, fixed + below(hive.stream, len(sequence) - fixed - taken), len(sequence) - 1)


@inner
def _scout(arrays: _Arrays, hive: Hive) -> None:
    if arrays.state[_SCOUTED]:
        copy(hive.foods[BEST], hive.foods[TRIAL])
        _take_out(arrays, hive, 3 + len(arrays.turns) // 5)
    else:
        copy(arrays.longest_first, hive.foods[TRIAL])
        arrays.state[_OUT], arrays.state[_SCOUTED] = len(arrays.turns), 1


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    _take_out(arrays, hive, 3 + below(hive.stream, 4))


@inner
def _improve(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    line, trace, tails, paths, _, turns, state = arrays
    sequence = hive.foods[TRIAL]
    if fresh:
        shuffle(hive.stream, turns)
        state[_CALM] = 0
        lateness, makespan = simulate(line, trace, sequence, 0)
        rate_line(line, hive, lateness, makespan)
        charge(hive, 2 * len(trace.left) * (len(line.free) + 4))
        return len(turns) > 0
    end = home = len(sequence) - max(1, state[_OUT])
    if state[_OUT] == 0:
        state[_TURN] = (state[_TURN] + 1) % len(turns)
        while sequence[home] != turns[state[_TURN]]:
            home -= 1
        move(sequence, home, end)
    others, run = sequence[:end], sequence[end]
    if paths.applies:
        place, lateness, makespan, work = best_open_place(line, paths, others, run, hive.stream)
    else:
        place, lateness, makespan, work = best_place(line, trace, tails, others, run, home, hive.stream)
    move(sequence, end, place)
    charge(hive, 2 * work)
    cost, tie = hive.costs[TRIAL, 0], hive.costs[TRIAL, 1]
    rate_line(line, hive, lateness, makespan)
    state[_OUT] = max(0, state[_OUT] - 1)
    if state[_OUT] > 0:
        rate(hive, INFINITY, INFINITY)
        return True
    state[_CALM] = 0 if better(hive.costs[TRIAL, 0], hive.costs[TRIAL, 1], cost, tie) else state[_CALM] + 1
    return bool(state[_CALM] < len(turns))


_round = round_of(_scout, _neighbour, _improve)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
