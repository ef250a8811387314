"""The three colonies of Janardhanan, Li, Nielsen and Tang (2017).

A food source is a permutation of the tasks and one of the workers. It is decoded by filling stations up to a trial
cycle time, which falls with every cycle, and the last station takes the rest. When a cycle brings no new best, a scout
replaces a duplicate or the worst source: in ABC1 at random, in ABC2 and ABC3 by a neighbour of a random source. ABC3's
onlookers hold a tournament in place of the roulette wheel.

A row is the decoded solution, followed by the two permutations.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, COST, TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import INFINITY, Floats, Ints, copy, inlined, inner, kernel, lower, move, private
from dispatcher.colony.streams import below, shuffle
from dispatcher.solvers.balance import parameters
from dispatcher.solvers.balance.line import BACKWARD, FORWARD, RIGHT_ONLY, Line, layers, linked, may_be_on, row_width

# No source fails this often by itself, so a scout is sent out by setting a source's failures to it.
_LIMIT = 1 << 40
_TRIAL_CYCLE, _LAST_BEST, _VISITS = range(3)
_PLACED = -1


class Decoder(NamedTuple):
    waiting: Ints  # by task: its predecessors that are not placed, or `_PLACED`
    ready: Floats
    clock: Floats  # by side


class _Workspace(NamedTuple):
    line: Line
    decoder: Decoder
    state: Floats
    random_scouts: bool


def new_decoder(line: Line) -> Decoder:
    tasks = len(line.allowed)
    return Decoder(waiting=private(tasks, np.int32), ready=private(tasks, np.float64), clock=private(2, np.float64))


def found_colony(line: Line, variant: str, seed: int) -> Colony:
    sources = parameters.PAPER_SOURCES
    rules = Rules(sources=sources, onlookers=sources, limit=_LIMIT, published=True, tournament=variant == "abc3")
    hive = new_hive(rules, row_width(line) + len(line.allowed) + len(line.time), [], seed)
    state = private(3, np.float64)
    state[_TRIAL_CYCLE] = parameters.PAPER_FIRST_TRIAL_BOUNDS * line.bound
    state[_LAST_BEST] = INFINITY
    workspace = _Workspace(line, new_decoder(line), state, random_scouts=variant == "abc1")
    return Colony(_advance, workspace, hive, bound=line.bound)


@inlined
def _permutations(line: Line, row: Ints) -> tuple[Ints, Ints]:
    """Those of the tasks and of the workers."""
    workers_start = len(row) - len(line.time)
    return row[workers_start - len(line.allowed) : workers_start], row[workers_start:]


@kernel
def decode(line: Line, decoder: Decoder, row: Ints, trial_cycle: float) -> tuple[float, int]:
    """Fills in the solution from the permutations behind it. Returns its cycle time and the work done."""
    order, places, workers = layers(line, row)
    by_priority, worker_order = _permutations(line, row)
    waiting, ready, clock = decoder
    tasks = len(order)
    copy(worker_order[: len(workers)], workers)
    for task in range(tasks):
        waiting[task] = line.first_link[BACKWARD, task + 1] - line.first_link[BACKWARD, task]
    placed = 0
    cycle = 0.0
    work = 0
    for left in range(0, len(workers), line.sides):
        clock[:] = 0.0
        ready[:] = 0.0
        limit = INFINITY if left + line.sides == len(workers) else trial_cycle
        while True:
            chosen = -1
            end = 0.0
            side = 1 if line.sides == 2 and clock[1] < clock[0] else 0
            # The side with more room takes the first task that fits: one that need not wait, if there is one.
            # Then the other side has the same two attempts.
            attempts = 4 if line.sides == 2 else 1
            for attempt in range(attempts):
                if attempt == 2:
                    side = 1 - side
                may_wait = attempt % 2 == 1
                for task in by_priority:
                    if waiting[task] == 0 and may_be_on(line, task, side) and (may_wait or ready[task] <= clock[side]):
                        end = max(clock[side], ready[task]) + line.time[workers[left + side], task]
                        if end <= limit and (end < line.impossible or attempt == attempts - 1):
                            chosen = task
                            break
                work += tasks
                if chosen >= 0:
                    break
            if chosen < 0 and placed < tasks and limit == INFINITY:
                # Only a task that this side's worker cannot do is left.
                rank = 0
                while waiting[by_priority[rank]] != 0:
                    rank += 1
                chosen = by_priority[rank]
                side = 1 if line.allowed[chosen] == RIGHT_ONLY else 0
                end = max(clock[side], ready[chosen]) + line.time[workers[left + side], chosen]
            if chosen < 0:
                break
            order[placed] = chosen
            placed += 1
            places[chosen] = left + side
            waiting[chosen] = _PLACED
            clock[side] = end
            cycle = max(cycle, end)
            for link in linked(line, FORWARD, chosen):
                follower = line.links[FORWARD, link]
                waiting[follower] -= 1
                ready[follower] = max(ready[follower], end)
    return cycle, work


@inner
def _change(workspace: _Workspace, hive: Hive) -> None:
    """An insertion or a swap, in the tasks or in the workers."""
    tasks, workers = _permutations(workspace.line, hive.foods[TRIAL])
    permutation = workers if below(hive.stream, 2) else tasks
    origin = below(hive.stream, len(permutation))
    target = below(hive.stream, len(permutation))
    if below(hive.stream, 2):
        move(permutation, origin, target)
    else:
        permutation[origin], permutation[target] = permutation[target], permutation[origin]


@inner
def _scout(workspace: _Workspace, hive: Hive) -> None:
    if workspace.state[_VISITS] > 0 and not workspace.random_scouts:
        copy(hive.foods[below(hive.stream, parameters.PAPER_SOURCES)], hive.foods[TRIAL])
        _change(workspace, hive)
        return
    tasks, workers = _permutations(workspace.line, hive.foods[TRIAL])
    for permutation in (workers, tasks):
        for index in range(len(permutation)):
            permutation[index] = index
        shuffle(hive.stream, permutation)


@inner
def _source_to_abandon(hive: Hive) -> int:
    """The last source that repeats an earlier one, or else the worst."""
    worst = 0
    duplicate = -1
    for source in range(parameters.PAPER_SOURCES):
        if hive.costs[source, COST] > hive.costs[worst, COST]:
            worst = source
        for other in range(source):
            same = hive.costs[source, COST] == hive.costs[other, COST]
            for index in range(hive.foods.shape[1] - 1, -1, -1):
                same = same and hive.foods[source, index] == hive.foods[other, index]
                if not same:
                    break
            if same:
                duplicate = source
    return duplicate if duplicate >= 0 else worst


@inner
def _end_cycle(workspace: _Workspace, hive: Hive) -> None:
    line, decoder, state, _ = workspace
    best = hive.costs[BEST, COST]
    if lower(best, state[_LAST_BEST]) and best < line.impossible:
        state[_LAST_BEST] = best
        state[_TRIAL_CYCLE] = best - line.resolution
        for source in range(parameters.PAPER_SOURCES):
            hive.costs[source, COST], work = decode(line, decoder, hive.foods[source], state[_TRIAL_CYCLE])
            charge(hive, work)
        return
    # The paper lowers the trial time without end; once no balance could meet it, we begin again from the best.
    state[_TRIAL_CYCLE] -= line.resolution
    if state[_TRIAL_CYCLE] < line.bound:
        state[_TRIAL_CYCLE] = min(best - line.resolution, parameters.PAPER_MOST_TRIAL_BOUNDS * line.bound)
    hive.failures[_source_to_abandon(hive)] = _LIMIT


@inner
def _neighbour(workspace: _Workspace, hive: Hive) -> None:
    workspace.state[_VISITS] += 1
    # A cycle has an employed bee and an onlooker for each source.
    if workspace.state[_VISITS] % (2 * parameters.PAPER_SOURCES) == 0:
        _end_cycle(workspace, hive)
    _change(workspace, hive)


@inner
def _evaluate(workspace: _Workspace, hive: Hive, fresh: bool) -> bool:
    cycle, work = decode(workspace.line, workspace.decoder, hive.foods[TRIAL], workspace.state[_TRIAL_CYCLE])
    rate(hive, cycle, 0.0)
    charge(hive, parameters.WORK_PER_PAPER_EVALUATION + work)
    return False


_round = round_of(_scout, _neighbour, _evaluate)


@kernel
def _advance(workspace: _Workspace, hive: Hive) -> None:
    _round(workspace, hive)
