"""Our colony for a line: a bee takes a few runs out, puts each back at its best place, then descends by insertion.

That is the iterated greedy move of Ruiz and Stützle (2007). The first scout builds the NEH sequence (Nawaz, Enscore
and Ham, 1983) by the same steps, with every run taken out.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, COST, TIE, TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import INFINITY, Ints, Longs, better, copy, inlined, inner, kernel, move, private
from dispatcher.colony.streams import below, shuffle
from dispatcher.solvers.conwip import parameters
from dispatcher.solvers.conwip.insertion import Tails, best_place, new_tails
from dispatcher.solvers.conwip.line import Cost, Line, Trace, new_trace, simulate, steps_for
from dispatcher.solvers.conwip.open_line import Paths, best_open_place, new_paths

# The places in `Workspace.state`.
RUNS_OUT = 0  # how many runs wait at the end of the sequence to be put back
_TURN = 1  # the place in `Workspace.turns` that the descent tried last
_FAILED_TURNS = 2  # the turns since the last gain
_SCOUTED = 3  # whether the NEH sequence has been begun
_STATE_PLACES = 4


class Workspace(NamedTuple):
    """The problem, and one colony's scratch space."""

    line: Line
    trace: Trace
    tails: Tails
    paths: Paths
    longest_first: Ints
    turns: Ints  # the order in which the descent tries the runs
    state: Longs


def found_colony(line: Line, starts: Sequence[Ints], enough: Cost, seed: int) -> Colony:
    size = len(line.part)
    length = line.times[line.part].sum(axis=1) * line.size
    length[: line.fixed] = INFINITY
    workspace = Workspace(
        line=line,
        trace=new_trace(line),
        tails=new_tails(line),
        paths=new_paths(line),
        longest_first=np.argsort(-length, kind="stable").astype(np.int32),
        turns=np.arange(line.fixed, size, dtype=np.int32),
        state=private(_STATE_PLACES, np.int64),
    )
    rules = parameters.COLONY
    if size > parameters.SEVERAL_SOURCES_MOST_RUNS:
        rules = Rules(sources=1, onlookers=1, limit=parameters.ONE_SOURCE_LIMIT_PER_RUN * size)
    if not line.timed:
        rules = replace(rules, slack=parameters.SLACK_SHARE * float(line.times.mean()))
    hive = new_hive(rules, size, starts, seed)
    lateness, makespan = enough
    if line.timed:
        return Colony(advance, workspace, hive, bound=lateness, tie_bound=makespan)
    return Colony(advance, workspace, hive, bound=makespan)


@inner
def _rate_line(line: Line, hive: Hive, lateness: float, makespan: float) -> None:
    if line.timed:
        rate(hive, lateness, makespan)
    else:
        rate(hive, makespan, 0.0)


@inlined
def rate_trial(line: Line, trace: Trace, hive: Hive) -> None:
    """Simulates the whole trial sequence, rates it, and charges for that."""
    lateness, makespan = simulate(line, trace, hive.foods[TRIAL], 0)
    _rate_line(line, hive, lateness, makespan)
    charge(hive, parameters.STEP_WORK * steps_for(line, len(trace.left)))


@inner
def _take_out(workspace: Workspace, hive: Hive, count: int) -> None:
    sequence = hive.foods[TRIAL]
    fixed = workspace.line.fixed
    workspace.state[RUNS_OUT] = min(count, len(sequence) - fixed)
    for taken in range(workspace.state[RUNS_OUT]):
        move(sequence, fixed + below(hive.stream, len(sequence) - fixed - taken), len(sequence) - 1)


@inner
def scout(workspace: Workspace, hive: Hive) -> None:
    if workspace.state[_SCOUTED]:
        copy(hive.foods[BEST], hive.foods[TRIAL])
        _take_out(workspace, hive, parameters.SCOUT_RUNS_OUT + len(workspace.turns) // parameters.SCOUT_RUNS_PER_EXTRA)
    else:
        copy(workspace.longest_first, hive.foods[TRIAL])
        workspace.state[RUNS_OUT] = len(workspace.turns)
        workspace.state[_SCOUTED] = 1


@inner
def neighbour(workspace: Workspace, hive: Hive) -> None:
    count = parameters.LEAST_RUNS_OUT + below(hive.stream, parameters.MOST_RUNS_OUT - parameters.LEAST_RUNS_OUT + 1)
    _take_out(workspace, hive, count)


@inner
def improve(workspace: Workspace, hive: Hive, fresh: bool) -> bool:
    """Puts one run at its best place: one that waits, or else the one whose turn it is."""
    line, trace, tails, paths, _, turns, state = workspace
    sequence = hive.foods[TRIAL]
    if fresh:
        shuffle(hive.stream, turns)
        state[_FAILED_TURNS] = 0
        rate_trial(line, trace, hive)
        return len(turns) > 0
    end = len(sequence) - max(1, state[RUNS_OUT])
    home = end
    if state[RUNS_OUT] == 0:
        state[_TURN] = (state[_TURN] + 1) % len(turns)
        while sequence[home] != turns[state[_TURN]]:
            home -= 1
        move(sequence, home, end)
    others = sequence[:end]
    run = sequence[end]
    if paths.applies:
        place, lateness, makespan, steps = best_open_place(line, paths, others, run=run, stream=hive.stream)
    else:
        place, lateness, makespan, steps = best_place(
            line, trace, tails, others, run=run, home=home, stream=hive.stream
        )
    move(sequence, end, place)
    charge(hive, parameters.STEP_WORK * steps)
    cost_before = hive.costs[TRIAL, COST]
    tie_before = hive.costs[TRIAL, TIE]
    _rate_line(line, hive, lateness, makespan)
    state[RUNS_OUT] = max(0, state[RUNS_OUT] - 1)
    if state[RUNS_OUT] > 0:
        rate(hive, INFINITY, INFINITY)
        return True
    if better(hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE], cost_before, tie_before):
        state[_FAILED_TURNS] = 0
    else:
        state[_FAILED_TURNS] += 1
    return bool(state[_FAILED_TURNS] < len(turns))


_round = round_of(scout, neighbour, improve)


@kernel
def advance(workspace: Workspace, hive: Hive) -> None:
    _round(workspace, hive)
