"""Our colony for a line: a bee rebuilds a stretch of stations around a bottleneck by beam search, for a shorter cycle,
and then descends by small moves of tasks and workers. Beams grow wider as the search goes on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, COST, TIE, TRIAL, Hive, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import EPSILON, INFINITY, Ints, Longs, better, copy, inner, kernel, private
from dispatcher.colony.streams import below, uniform
from dispatcher.solvers.balance import beam, parameters
from dispatcher.solvers.balance.line import Line, Times, evaluate, new_times, row_width
from dispatcher.solvers.balance.moves import mutate
from dispatcher.solvers.balance.partial_lines import Beam, new_beam

_BUILDING, _TRIES_LEFT, _EXPANSIONS = range(3)


class _Workspace(NamedTuple):
    line: Line
    times: Times
    beam: Beam
    candidate: Ints
    counters: Longs


def found_colony(line: Line, starts: Sequence[Ints], bound: float, seed: int) -> Colony:
    """`bound` is the cycle time at which to stop, once nobody has moved if the line keeps homes."""
    workspace = _Workspace(
        line=line,
        times=new_times(line),
        beam=new_beam(line),
        candidate=private(row_width(line), np.int32),
        counters=private(3, np.int64),
    )
    hive = new_hive(parameters.COLONY, row_width(line), starts, seed)
    return Colony(_advance, workspace, hive, bound=bound, tie_bound=0.0 if line.keep_homes else INFINITY)


@inner
def _rebuild(workspace: _Workspace, hive: Hive, first: int, stop: int, cycle: float) -> None:
    """Begins a beam search over stations `first` to `stop`, to beat `cycle`, or to meet it if the line keeps homes."""
    line = workspace.line
    stream = hive.stream
    if cycle >= line.impossible:
        cycle = min(cycle, parameters.FIRST_TARGET_BOUNDS * line.bound + line.resolution)
    draw = uniform(stream)
    cut = parameters.MOST_TARGET_CUT * draw * draw * draw * draw * (cycle - line.bound)
    target = cycle if line.keep_homes else cycle - max(line.resolution, cut)
    target = max(target, line.bound, EPSILON)
    widenings = workspace.counters[_EXPANSIONS] // (parameters.EXPANSIONS_PER_WIDENING * line.workstations)
    widest = min(parameters.MOST_BEAM_WIDTH, 1 + widenings)
    width = 1 + below(stream, 1 + below(stream, widest))
    beam.begin(line, workspace.beam, stream, row=hive.foods[TRIAL], first=first, stop=stop, target=target, width=width)
    workspace.counters[_BUILDING] = 1


@inner
def _scout(workspace: _Workspace, hive: Hive) -> None:
    line = workspace.line
    slack = parameters.MOST_SCOUT_SLACK * uniform(hive.stream)
    cycle = hive.costs[BEST, COST]
    if not line.keep_homes:
        cycle *= 1.0 + slack
    _rebuild(workspace, hive, first=0, stop=line.workstations // line.sides, cycle=cycle)


@inner
def _neighbour(workspace: _Workspace, hive: Hive) -> None:
    line = workspace.line
    stations = line.workstations // line.sides
    cycle, _ = evaluate(line, workspace.times, hive.foods[TRIAL])
    place = below(hive.stream, line.workstations)
    while not line.keep_homes and workspace.times.clock[place] < cycle * (1 - EPSILON):
        place = below(hive.stream, line.workstations)
    more = below(hive.stream, stations + stations // parameters.STRETCH_OVERSHOOT_DIVISOR)
    length = min(stations, parameters.LEAST_STRETCH + more)
    first = place // line.sides - below(hive.stream, length)
    first = min(max(first, 0), stations - length)
    if line.keep_homes:
        cycle = hive.costs[BEST, COST]
    _rebuild(workspace, hive, first=first, stop=first + length, cycle=cycle)


@inner
def _improve(workspace: _Workspace, hive: Hive, fresh: bool) -> bool:
    line, times, _, candidate, counters = workspace
    row = hive.foods[TRIAL]
    tasks = len(line.allowed)
    if counters[_BUILDING]:
        rate(hive, INFINITY, INFINITY)
        done, work = beam.expand(line, workspace.beam, hive.stream, row)
        charge(hive, work)
        counters[_EXPANSIONS] += 1
        if not done:
            return True
        counters[_BUILDING] = 0
        fresh = True
    copy(row, candidate)
    counters[_TRIES_LEFT] -= 1
    charge(hive, parameters.WORK_PER_TRY + tasks // 2)
    if fresh or mutate(line, hive.stream, candidate):
        cycle, tie = evaluate(line, times, candidate)
        charge(hive, parameters.WORK_PER_TIMED_TASK_AND_SIDE * tasks * line.sides)
        if fresh or better(cycle, tie, hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE]):
            promising = cycle <= parameters.WORTH_DESCENDING * hive.costs[BEST, COST] + line.resolution
            counters[_TRIES_LEFT] = parameters.LEAST_TRIES + parameters.TRIES_PER_TASK * tasks if promising else 0
        if fresh or not better(hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE], cycle, tie):
            copy(candidate, row)
            rate(hive, cycle, tie)
    return bool(counters[_TRIES_LEFT] > 0)


_round = round_of(_scout, _neighbour, _improve)


@kernel
def _advance(workspace: _Workspace, hive: Hive) -> None:
    _round(workspace, hive)
