"""The colony for tardiness. A bee either polishes its source's operations, or rebuilds it from the top: it anneals
the sketch, builds schedules from that, anneals their priorities, and then polishes. Visits grow longer as the search
goes on. Sub-batches keep their sizes.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatcher.colony.acceptance import allowed_rise
from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, COST, TIE, TRIAL, Hive, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import INFINITY, Floats, Ints, better, copy, inlined, inner, kernel, private
from dispatcher.colony.streams import below, uniform
from dispatcher.solvers.shop import parameters, ranks, rules
from dispatcher.solvers.shop.annealing import sort_by_time
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.costs import evaluate, price
from dispatcher.solvers.shop.heaps import Heaps, new_heaps, pop, push
from dispatcher.solvers.shop.lateness import operations, priorities, sketch
from dispatcher.solvers.shop.lateness.loads import Loads
from dispatcher.solvers.shop.shop import ANYONE, Shop, layers, row_width
from dispatcher.solvers.shop.timing import Times, new_times

_SKETCH, _BUILD, _PRIORITIES, _POLISH, _OVER = range(5)
# In `Workspace.visit`: its stage, the work of that stage and what is done of it, its own work, and that of all visits.
_STAGE, _STAGE_WORK, _DONE, _VISIT_WORK, _TOTAL = range(5)
# Then its drawn factor on all temperatures, what the kept priorities and the best built schedule cost, and its kind.
_HEAT, _ENERGY, _BUILT_COST, _POLISHES = range(5, 9)


@by_reference
class Workspace(NamedTuple):
    shop: Shop
    loads: Loads
    times: Times
    queue: rules.Queue
    sketch: sketch.Sketch
    kept: priorities.Kept
    walk: operations.Walk
    by_end: Heaps
    built: Ints
    # How many operations at the head of the sequence stay as they are.
    settled: int
    # By stage: its share of a visit's work, and the temperature at which it starts.
    shares: Floats
    temperatures: Floats
    visit: Floats


def can_polish(shop: Shop) -> bool:
    return not shop.has_cards and len(shop.frozen) == 0


def found_colony(shop: Shop, loads: Loads, start: Ints, seed: int) -> Colony:
    frozen_places = np.flatnonzero(np.isin(layers(shop, start).sequence[: start[0]], shop.frozen[:, 0]))
    shares = np.array(parameters.STAGE_SHARES)
    if len(shop.slot) == len(loads.due) and len(loads.free) == 1:
        shares[:] = parameters.STAGE_SHARES_ON_ONE_POOL
    if not can_polish(shop):
        shares[_POLISH] = 0.0
    temperatures = np.array(parameters.STAGE_TEMPERATURES) * loads.usual_time * loads.usual_penalty
    temperatures[_POLISH] *= min(1.0, len(shop.place) / len(shop.due) / parameters.STEPS_FOR_FULL_HEAT)
    workspace = Workspace(
        shop=shop,
        loads=loads,
        times=new_times(shop),
        queue=rules.new_queue(shop),
        sketch=sketch.new_sketch(loads),
        kept=priorities.new_kept(shop),
        walk=operations.new_walk(shop, loads, holding=parameters.HOLDING_COST * loads.usual_penalty),
        by_end=new_heaps([len(loads.due)]),
        built=private(row_width(shop), np.int32),
        settled=int(frozen_places.max(initial=-1)) + 1,
        shares=shares,
        temperatures=temperatures,
        visit=private(9, np.float64),
    )
    return Colony(advance, workspace, new_hive(parameters.LATENESS_COLONY, row_width(shop), [start], seed))


@inner
def scout(workspace: Workspace, hive: Hive) -> None:
    copy(hive.foods[BEST], hive.foods[TRIAL])


@inner
def neighbour(workspace: Workspace, hive: Hive) -> None:
    is_worth_it = workspace.shares[_POLISH] > workspace.shares[_SKETCH]
    workspace.visit[_POLISHES] = is_worth_it and below(hive.stream, parameters.ONLY_POLISH_ONE_IN) == 0


@inlined
def _offer(hive: Hive, row: Ints, cost: float, tie: float) -> None:
    if better(cost, tie, hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE]):
        copy(row, hive.foods[TRIAL])
        rate(hive, cost, tie)


@inlined
def _enter(workspace: Workspace, stage: int) -> None:
    workspace.visit[_STAGE] = stage
    workspace.visit[_DONE] = 0.0
    if stage != _OVER:
        workspace.visit[_STAGE_WORK] = workspace.shares[stage] * workspace.visit[_VISIT_WORK]


@inner
def _set_out(workspace: Workspace, hive: Hive) -> None:
    """Prices the source, and lines the projects up as they end in it."""
    shop = workspace.shop
    loads = workspace.loads
    visit = workspace.visit
    row = hive.foods[TRIAL]
    cost, tie, _ = evaluate(shop, workspace.times, row)
    rate(hive, cost, tie)
    copy(row, workspace.walk.row)
    visit[_VISIT_WORK] = parameters.FIRST_VISIT_WORK_PER_OPERATION * row[0] + parameters.VISIT_GROWTH * visit[_TOTAL]
    visit[_HEAT] = parameters.LEAST_HEAT + parameters.HEAT_SPREAD * uniform(hive.stream)
    visit[_ENERGY] = INFINITY
    visit[_BUILT_COST] = INFINITY
    ends = workspace.sketch.end
    ends[:] = 0.0
    for order in range(len(shop.due)):
        ends[loads.project[order]] = max(ends[loads.project[order]], workspace.times.complete[order])
    for project in range(len(ends)):
        push(workspace.by_end, 0, ends[project], project)
    for place in range(len(ends)):
        workspace.sketch.sequence[place] = pop(workspace.by_end, 0)
    sketch.begin(loads, workspace.sketch, 1.0 + parameters.MOST_QUEUEING * uniform(hive.stream))
    _enter(workspace, _POLISH if visit[_POLISHES] else _SKETCH)
    charge(hive, parameters.WORK_PER_SURVEYED_OPERATION * row[0])


@inner
def _build(workspace: Workspace, hive: Hive, temperature: float) -> int:
    """Builds the schedule of the priorities in the queue, and keeps them unless they cost too much more."""
    shop = workspace.shop
    visit = workspace.visit
    row = workspace.built
    copy(hive.foods[TRIAL], row)
    row[0] = workspace.settled
    _, _, sequence, workers = layers(shop, row)
    if shop.has_workers:
        for operation in sequence[workspace.settled : hive.foods[TRIAL, 0]]:
            workers[operation] = ANYONE
    # Given plain constants, numba would compile the builder a second time, for these values alone.
    rule: Any = np.int64(ranks.FCFS)
    lots: Any = np.int64(1)
    work = rules.dispatch(shop, workspace.times, workspace.queue, row, rule=rule, lots=lots)
    cost, tie, flow_time = price(shop, workspace.times, row)
    _offer(hive, row, cost, tie)
    if cost < visit[_BUILT_COST]:
        visit[_BUILT_COST] = cost
        copy(row, workspace.walk.row)
    energy = cost + flow_time * parameters.HOLDING_COST * workspace.loads.usual_penalty * len(shop.due)
    if energy <= visit[_ENERGY] + allowed_rise(hive.stream, temperature):
        visit[_ENERGY] = energy
        priorities.keep(workspace.queue.urgency, workspace.kept, workspace.times.complete)
    return work


@inner
def _polish(workspace: Workspace, hive: Hive, temperature: float) -> int:
    shop = workspace.shop
    walk = workspace.walk
    times = workspace.times
    work = parameters.WORK_PER_SURVEYED_OPERATION * walk.row[0]
    if workspace.visit[_DONE] == 0:
        evaluate(shop, times, walk.row)
        _, _, sequence, workers = layers(shop, walk.row)
        for operation in sequence[: walk.row[0] if shop.has_workers else 0]:
            workers[operation] = times.worker[operation]
    sort_by_time(shop, times, walk.row)
    operations.survey(shop, walk, times)
    most_work = max(parameters.WORK_AT_A_TIME, parameters.ANNEALING_PER_SURVEY * work)
    work += operations.anneal(shop, walk, hive.stream, temperature, most_work)
    cost, tie, _ = evaluate(shop, times, walk.row)
    _offer(hive, walk.row, cost, tie)
    return int(work)


@inner
def improve(workspace: Workspace, hive: Hive, fresh: bool) -> bool:
    if fresh:
        _set_out(workspace, hive)
        return True
    loads = workspace.loads
    visit = workspace.visit
    urgency = workspace.queue.urgency
    stage = int(visit[_STAGE])
    left = 1.0 - visit[_DONE] / max(visit[_STAGE_WORK], 1.0)
    temperature = workspace.temperatures[stage] * visit[_HEAT] * left * (left + parameters.COOLING_TAIL)
    work = 0
    if stage == _SKETCH:
        work = sketch.anneal(loads, workspace.sketch, hive.stream, temperature, parameters.WORK_AT_A_TIME)
    elif stage == _BUILD:
        priorities.from_sketch(loads, workspace.sketch, urgency, hive.stream, strictly=visit[_DONE] == 0)
        work = _build(workspace, hive, temperature)
    elif stage == _PRIORITIES and visit[_STAGE_WORK] > 0:
        priorities.vary(workspace.shop, loads, urgency, workspace.kept, hive.stream)
        work = _build(workspace, hive, temperature)
    elif stage == _POLISH and visit[_STAGE_WORK] > 0:
        work = _polish(workspace, hive, temperature)
    charge(hive, work)
    visit[_DONE] += work
    visit[_TOTAL] += work
    if visit[_DONE] >= visit[_STAGE_WORK]:
        _enter(workspace, stage + 1)
    return bool(visit[_STAGE] != _OVER)


_round = round_of(scout, neighbour, improve)


@kernel
def advance(workspace: Workspace, hive: Hive) -> None:
    _round(workspace, hive)
