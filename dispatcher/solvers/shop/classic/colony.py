"""A bee takes its source's times as priorities, changes those of a few jobs, builds a schedule and sweeps it.

What it finds competes with the source that is most like it, or else with the worst, which keeps the sources apart.
The likeness that counts narrows over each epoch, and epochs grow longer. A food is a row of the shop, followed by when
each job ends in it.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony, Effort
from dispatcher.colony.hive import COST, TIE, TRIAL, Hive, charge, compete_with, new_hive, partner, rate, round_of
from dispatcher.colony.kernels import INFINITY, Floats, Ints, better, copy, inlined, inner, kernel, private
from dispatcher.colony.streams import Stream, below, uniform
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.classic import parameters
from dispatcher.solvers.shop.classic.building import Builder, build, new_builder
from dispatcher.solvers.shop.classic.jobs import Clocks, Jobs, new_clocks, new_jobs, price, time_sequence
from dispatcher.solvers.shop.classic.sweeping import Sweep, new_sweep, sweep_once
from dispatcher.solvers.shop.shop import Shop

# In `Workspace.epoch`: the visits made in it, and its length.
_VISITS, _LENGTH = range(2)
_LATEST_END = 1e9


@by_reference
class Workspace(NamedTuple):
    jobs: Jobs
    clocks: Clocks
    partner_clocks: Clocks
    builder: Builder
    sweep: Sweep
    sequence: Ints
    # Where a food's sequence and ends begin.
    sequence_start: int
    ends_start: int
    by_job: Floats
    epoch: Floats


def search(shop: Shop, start: Ints, effort: Effort, patience: float) -> Ints:
    jobs = new_jobs(shop)
    return effort.search(lambda seed: found_colony(jobs, start, seed), patience=patience).best[: len(start)].copy()


def found_colony(jobs: Jobs, start: Ints, seed: int) -> Colony:
    epoch = private(2, np.float64)
    epoch[_LENGTH] = parameters.FIRST_EPOCH_VISITS
    workspace = Workspace(
        jobs=jobs,
        clocks=new_clocks(jobs),
        partner_clocks=new_clocks(jobs),
        builder=new_builder(jobs),
        sweep=new_sweep(jobs),
        sequence=private(len(jobs.job), np.int32),
        sequence_start=len(start) - len(jobs.job),
        ends_start=len(start),
        by_job=private(len(jobs.due), np.float64),
        epoch=epoch,
    )
    food = np.append(start, np.zeros(len(jobs.due), np.int32))
    hive = new_hive(parameters.COLONY, len(food), [food], seed)
    # Scouts write only a sequence, and leave the sizes and options that they find.
    hive.foods[:] = food
    return Colony(advance, workspace, hive)


class _Food(NamedTuple):
    sequence: Ints
    ends: Ints


@inlined
def _food(workspace: Workspace, hive: Hive, source: int) -> _Food:
    row = hive.foods[source]
    return _Food(sequence=row[workspace.sequence_start : workspace.ends_start], ends=row[workspace.ends_start :])


@inner
def _build(workspace: Workspace, hive: Hive) -> None:
    delay = parameters.LEAST_DELAY + (1.0 - parameters.LEAST_DELAY) * uniform(hive.stream)
    build(workspace.jobs, workspace.clocks, workspace.builder, delay, _food(workspace, hive, TRIAL).sequence)
    charge(hive, parameters.WORK_PER_BUILT_OPERATION * len(workspace.sequence))


@inner
def scout(workspace: Workspace, hive: Hive) -> None:
    jobs = workspace.jobs
    for job in range(len(jobs.due)):
        time_left = min(max(jobs.due[job], jobs.usual_time), _LATEST_END)
        stretch = 1.0 + parameters.SCOUT_SPREAD * uniform(hive.stream)
        workspace.by_job[job] = min(stretch * time_left / jobs.penalty[job], _LATEST_END * _LATEST_END)
    for operation in range(len(jobs.job)):
        workspace.builder.priority[operation] = workspace.by_job[jobs.job[operation]]
    _build(workspace, hive)


@inlined
def _cross(workspace: Workspace, hive: Hive) -> None:
    """Some jobs take their times from another source."""
    jobs = workspace.jobs
    theirs = workspace.partner_clocks
    time_sequence(jobs, theirs, _food(workspace, hive, partner(hive)).sequence)
    share = parameters.MOST_CROSSED_SHARE * uniform(hive.stream)
    for job in range(len(jobs.due)):
        operation = jobs.first[job] if uniform(hive.stream) < share else len(jobs.job)
        while operation < len(jobs.job):
            workspace.clocks.end[operation] = theirs.end[operation]
            operation = jobs.following[operation]


@inlined
def _draw_shifts(workspace: Workspace, stream: Stream) -> None:
    """One job moves, or two change places."""
    ends = workspace.clocks.job
    job = below(stream, len(ends))
    if uniform(stream) < parameters.EXCHANGE_CHANCE:
        other = below(stream, len(ends))
        workspace.by_job[job] = ends[other] - ends[job]
        workspace.by_job[other] = ends[job] - ends[other]
    else:
        workspace.by_job[job] = (2.0 * uniform(stream) - 1.0) * parameters.MOST_SHIFT * workspace.jobs.usual_time


@inner
def neighbour(workspace: Workspace, hive: Hive) -> None:
    jobs = workspace.jobs
    clocks = workspace.clocks
    time_sequence(jobs, clocks, _food(workspace, hive, TRIAL).sequence)
    crosses = uniform(hive.stream) < parameters.CROSSOVER_CHANCE
    if crosses:
        _cross(workspace, hive)
    workspace.by_job[:] = 0.0
    if not crosses or uniform(hive.stream) < parameters.MOVE_AFTER_CROSSOVER_CHANCE:
        _draw_shifts(workspace, hive.stream)
    gathered = uniform(hive.stream) if uniform(hive.stream) < parameters.GATHER_CHANCE else 0.0
    for operation in range(len(jobs.job)):
        job = np.uint32(jobs.job[operation])
        middle = clocks.end[operation] - 0.5 * jobs.length[operation]
        priority = middle + gathered * (clocks.job[job] - middle)
        workspace.builder.priority[operation] = priority + workspace.by_job[job]
    _build(workspace, hive)


@inner
def _offer(workspace: Workspace, hive: Hive) -> None:
    """Makes the schedule in hand the trial, if it is better."""
    jobs = workspace.jobs
    cost, tie = price(jobs, workspace.clocks)
    if better(cost, tie, hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE]):
        rate(hive, cost, tie)
        copy(workspace.sequence, _food(workspace, hive, TRIAL).sequence)
        for job in range(len(jobs.due)):
            end = workspace.clocks.job[job] / jobs.usual_time * parameters.END_RESOLUTION
            _food(workspace, hive, TRIAL).ends[job] = int(min(end, _LATEST_END))


@inlined
def _rival(workspace: Workspace, hive: Hive) -> int:
    ends = _food(workspace, hive, TRIAL).ends
    least_distance = INFINITY
    nearest = worst = 0
    for source in range(len(hive.failures)):
        theirs = _food(workspace, hive, source).ends
        distance = 0
        for job in range(len(ends)):
            distance += abs(ends[job] - theirs[job])
        if distance < least_distance:
            least_distance = distance
            nearest = source
        if hive.costs[source, COST] > hive.costs[worst, COST]:
            worst = source
    left = 1.0 - workspace.epoch[_VISITS] / workspace.epoch[_LENGTH]
    is_alike = least_distance <= parameters.ALIKE_WITHIN * parameters.END_RESOLUTION * len(ends) * left
    return nearest if is_alike else worst


@inner
def improve(workspace: Workspace, hive: Hive, fresh: bool) -> bool:
    jobs = workspace.jobs
    copy(_food(workspace, hive, TRIAL).sequence, workspace.sequence)
    rate(hive, INFINITY, INFINITY)
    time_sequence(jobs, workspace.clocks, workspace.sequence)
    _offer(workspace, hive)
    for left in range(parameters.SWEEPS - 1, -1, -1):
        temperature = parameters.TEMPERATURE * jobs.usual_time * jobs.usual_penalty * left / parameters.SWEEPS
        sweep_once(jobs, workspace.sweep, workspace.clocks, workspace.sequence, hive.stream, temperature)
        _offer(workspace, hive)
    per_operation = parameters.WORK_PER_SWEPT_OPERATION + parameters.WORK_PER_SWEPT_BLOCK * workspace.sweep.blocks
    charge(hive, parameters.SWEEPS * per_operation * len(jobs.job))
    compete_with(hive, _rival(workspace, hive))
    workspace.epoch[_VISITS] += 1
    if workspace.epoch[_VISITS] >= workspace.epoch[_LENGTH]:
        workspace.epoch[_VISITS] = 0
        workspace.epoch[_LENGTH] *= parameters.EPOCH_GROWTH
    return False


_round = round_of(scout, neighbour, improve)


@kernel
def advance(workspace: Workspace, hive: Hive) -> None:
    _round(workspace, hive)
