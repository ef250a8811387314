"""The colony: a bee crosses its source with another or swaps a few jobs, descends, and then anneals briefly.

Good sequences lie in many separate valleys, so several sources with short visits beat one long annealing.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.acceptance import allowed_rise
from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, COST, TRIAL, Hive, Rules, charge, new_hive, partner, rate, round_of
from dispatcher.colony.kernels import INFINITY, Floats, Ints, copy, inlined, inner, kernel, lower, private
from dispatcher.colony.streams import below, shuffle, uniform
from dispatcher.solvers.changeovers import parameters
from dispatcher.solvers.changeovers.jobs import Jobs
from dispatcher.solvers.changeovers.moves import draw_exchange, is_possible
from dispatcher.solvers.changeovers.timeline import Timeline, judge, make, new_timeline, retime

# In `Workspace.visit`: its next stage, the moves in each, its heat, and the late jobs' recent penalty for a time unit.
_STAGE, _MOVES, _HEAT, _SLOPE = range(4)
# Then the moves left in this stage, its temperature, and the moves of all visits.
_LEFT, _TEMPERATURE, _TOTAL = range(4, 7)


class Workspace(NamedTuple):
    jobs: Jobs
    successors: Ints
    timeline: Timeline
    usual_setup: float
    usual_penalty: float
    visit: Floats


def found_colony(jobs: Jobs, successors: Ints, start: Ints, seed: int) -> Colony:
    count = len(start)
    sources = min(max(parameters.JOBS_IN_ALL_SOURCES // count, 1), parameters.MOST_SOURCES)
    rules = Rules(sources=sources, onlookers=parameters.ONLOOKERS, limit=parameters.LIMIT)
    workspace = Workspace(
        jobs=jobs,
        successors=successors,
        timeline=new_timeline(jobs),
        usual_setup=_usual(jobs.setups),
        usual_penalty=_usual(jobs.penalty),
        visit=private(7, np.float64),
    )
    workspace.visit[_HEAT] = 1.0
    return Colony(_advance, workspace, new_hive(rules, count, [start], seed), bound=0.0)


def _usual(values: Floats) -> float:
    """A median, since a plant may forbid a changeover or force a date by a huge number."""
    return float(np.median(values[values > 0])) if values.any() else 0.0


@inner
def _scout(workspace: Workspace, hive: Hive) -> None:
    sequence = hive.foods[TRIAL]
    copy(hive.foods[BEST], sequence)
    first = below(hive.stream, max(1, len(sequence) - parameters.MOST_SHUFFLED))
    shuffle(hive.stream, sequence[first : first + parameters.MOST_SHUFFLED])
    workspace.visit[_HEAT] = 1.0


@inlined
def _cross(workspace: Workspace, hive: Hive, other: Ints) -> None:
    """Takes over a stretch of `other` in its places. The remaining jobs keep their order."""
    sequence = hive.foods[TRIAL]
    own = workspace.timeline.spare
    is_taken = workspace.timeline.place
    length = int(len(other) * (parameters.LEAST_CROSSED + parameters.CROSSED_SPREAD * uniform(hive.stream)))
    first = below(hive.stream, len(other) - length + 1)
    copy(sequence, own)
    for place in range(len(other)):
        is_taken[other[place]] = first <= place < first + length
        sequence[place] = other[place]
    place = 0
    for job in own[: len(other)]:
        if not is_taken[job]:
            place += length if place == first else 0
            sequence[place] = job
            place += 1


@inner
def _neighbour(workspace: Workspace, hive: Hive) -> None:
    sequence = hive.foods[TRIAL]
    workspace.visit[_HEAT] = parameters.LEAST_HEAT + (1.0 - parameters.LEAST_HEAT) * uniform(hive.stream)
    if len(hive.failures) > 1 and uniform(hive.stream) < parameters.CROSSOVER_SHARE:
        _cross(workspace, hive, hive.foods[partner(hive)])
        workspace.visit[_HEAT] *= parameters.HEAT_AFTER_CROSSOVER
        return
    for _ in range(parameters.SWAPS):
        one = below(hive.stream, len(sequence))
        first = max(0, one - parameters.FURTHEST_BLIND_MOVE)
        other = first + below(hive.stream, min(len(sequence), one + parameters.FURTHEST_BLIND_MOVE) - first)
        sequence[one], sequence[other] = sequence[other], sequence[one]


@inlined
def _set_out(workspace: Workspace, hive: Hive) -> None:
    timeline = workspace.timeline
    visit = workspace.visit
    count = len(timeline.job) - 1
    copy(hive.foods[TRIAL], timeline.job[1:])
    retime(workspace.jobs, timeline, np.int64(0))  # type: ignore[arg-type]
    rate(hive, timeline.cost[count], 0.0)
    visit[_STAGE] = 0
    visit[_MOVES] = (parameters.FIRST_MOVES_PER_JOB * count + parameters.GROWTH * visit[_TOTAL]) / parameters.STAGES
    visit[_LEFT] = parameters.DESCENT_MOVES_PER_JOB * count
    visit[_TEMPERATURE] = 0.0


@inlined
def _cool(workspace: Workspace) -> None:
    """Enters the next stage. A setup delays all late jobs behind it, so the temperature follows their penalties."""
    visit = workspace.visit
    slope = workspace.timeline.slope[-1]
    memory = parameters.SLOPE_MEMORY if visit[_STAGE] else 0.0
    visit[_SLOPE] = memory * visit[_SLOPE] + (1.0 - memory) * slope
    visit[_STAGE] += 1
    visit[_LEFT] = visit[_MOVES]
    left = 1.0 - visit[_STAGE] / parameters.STAGES
    share = parameters.LAST_TEMPERATURE + left * (
        parameters.FIRST_TEMPERATURE * visit[_HEAT] - parameters.LAST_TEMPERATURE
    )
    visit[_TEMPERATURE] = share * workspace.usual_setup * (visit[_SLOPE] + workspace.usual_penalty) if left > 0 else 0.0


@inlined
def _anneal(workspace: Workspace, hive: Hive) -> None:
    """Goes on with the stage for a bounded time, and keeps the best sequence as the trial."""
    jobs, successors, timeline, _, _, visit = workspace
    count = len(timeline.job) - 1
    temperature = visit[_TEMPERATURE]
    most_moves = int(visit[_LEFT]) + 1
    moves = work = 0
    while moves < most_moves and work < parameters.WORK_AT_A_TIME:
        moves += 1
        work += parameters.WORK_PER_MOVE
        move = draw_exchange(timeline, successors, hive.stream)
        if not is_possible(move, count):
            continue
        is_kept, places = judge(jobs, timeline, move, allowed_rise(hive.stream, temperature))
        work += places * parameters.WORK_PER_JUDGED_PLACE
        if is_kept:
            make(jobs, timeline, move)
            work += (count - move.a) * parameters.WORK_PER_TIMED_PLACE
            if lower(timeline.cost[count], hive.costs[TRIAL, COST]):
                copy(timeline.job[1:], hive.foods[TRIAL])
                rate(hive, timeline.cost[count], 0.0)
    visit[_LEFT] -= moves
    visit[_TOTAL] += moves
    charge(hive, work)


@inner
def _improve(workspace: Workspace, hive: Hive, fresh: bool) -> bool:
    if fresh:
        _set_out(workspace, hive)
        return True
    _anneal(workspace, hive)
    if workspace.visit[_LEFT] > 0:
        return True
    if workspace.visit[_STAGE] < parameters.STAGES:
        _cool(workspace)
        return True
    # What costs the same as a source is most likely a copy of it, and copies would crowd out the other valleys.
    for source in range(len(hive.failures)):
        if hive.costs[source, COST] == hive.costs[TRIAL, COST]:
            rate(hive, INFINITY, 0.0)
    return False


_round = round_of(_scout, _neighbour, _improve)


@kernel
def _advance(workspace: Workspace, hive: Hive) -> None:
    _round(workspace, hive)
