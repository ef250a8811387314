"""Our colony for a line: a bee rebuilds a stretch of stations around a bottleneck by beam search, for a shorter cycle,
and then descends by small moves of tasks and workers. Beams grow wider as the search goes on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import INFINITY, Ints, Longs, better, copy, inner, kernel, private
from dispatcher.colony.streams import below, uniform
from dispatcher.solvers.balance import beam
from dispatcher.solvers.balance.line import Line, Times, evaluate, new_times, row_width
from dispatcher.solvers.balance.moves import mutate

_BUILDING, _TRIES_LEFT, _WIDENED = range(3)
# A result that is further than this from the best is not worth a descent.
_WORTH_DESCENDING = 1.15


class _Arrays(NamedTuple):
    line: Line
    times: Times
    beam: beam.Beam
    candidate: Ints
    visit: Longs


def found_colony(line: Line, starts: Sequence[Ints], bound: float, seed: int) -> Colony:
    """`bound` is the cycle time at which to stop, once nobody has moved if the line is calm."""
    width = row_width(line)
    arrays = _Arrays(line, new_times(line), beam.new_beam(line), private(width, np.int32), private(3, np.int64))
    hive = new_hive(Rules(sources=3, onlookers=3, limit=60), width, starts, seed)
    return Colony(_advance, arrays, hive, bound, 0.0 if line.calm else INFINITY)


@inner
def _rebuild(arrays: _Arrays, hive: Hive, first: int, stop: int, cycle: float) -> None:
    line, luck = arrays.line, uniform(hive.stream)
    cycle = min(cycle, 3.0 * line.bound + line.grain) if cycle >= line.impossible else cycle
    target = cycle - (0.0 if line.calm else max(line.grain, 0.3 * luck * luck * luck * luck * (cycle - line.bound)))
    widest = min(beam.WIDEST, 1 + arrays.visit[_WIDENED] // (12 * line.workstations))
    width = 1 + below(hive.stream, 1 + below(hive.stream, widest))
    beam.begin(line, arrays.beam, hive.stream, hive.foods[TRIAL], first, stop, max(target, line.bound, 1e-9), width)
    arrays.visit[_BUILDING] = 1


@inner
def _scout(arrays: _Arrays, hive: Hive) -> None:
    line = arrays.line
    cycle = hive.costs[BEST, 0] * (1.0 + 0.1 * uniform(hive.stream) * (not line.calm))
    _rebuild(arrays, hive, 0, line.workstations // line.sides, cycle)


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    line, stations = arrays.line, arrays.line.workstations // arrays.line.sides
    cycle, _ = evaluate(line, arrays.times, hive.foods[TRIAL])
    place = below(hive.stream, line.workstations)
    while not line.calm and arrays.times.clock[place] < cycle * (1 - 1e-9):
        place = below(hive.stream, line.workstations)
    length = min(stations, 2 + below(hive.stream, stations + stations // 3))
    first = min(max(place // line.sides - below(hive.stream, length), 0), stations - length)
    _rebuild(arrays, hive, first, first + length, hive.costs[BEST, 0] if line.calm else cycle)


@inner
def _improve(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    line, times, _, candidate, visit = arrays
    row, tasks = hive.foods[TRIAL], len(line.allowed)
    if visit[_BUILDING]:
        rate(hive, INFINITY, INFINITY)
        done, work = beam.widen(line, arrays.beam, hive.stream, row)
        charge(hive, 2 * work)
        visit[_WIDENED] += 1
        if not done:
            return True
        visit[_BUILDING], fresh = 0, True
    copy(row, candidate)
    visit[_TRIES_LEFT] -= 1
    charge(hive, 60 + tasks // 2)
    if fresh or mutate(line, hive.stream, candidate):
        cycle, tie = evaluate(line, times, candidate)
        charge(hive, 5 * tasks * line.sides)
        if fresh or better(cycle, tie, hive.costs[TRIAL, 0], hive.costs[TRIAL, 1]):
            visit[_TRIES_LEFT] = (100 + 4 * tasks) * (cycle <= _WORTH_DESCENDING * hive.costs[BEST, 0] + line.grain)
        if fresh or not better(hive.costs[TRIAL, 0], hive.costs[TRIAL, 1], cycle, tie):
            copy(candidate, row)
            rate(hive, cycle, tie)
    return bool(visit[_TRIES_LEFT] > 0)


_round = round_of(_scout, _neighbour, _improve)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
