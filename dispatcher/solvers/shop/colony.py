"""Our colony for a shop. A bee crosses its source with another or splits a few sub-batches, then searches locally:
by tabu search for a makespan, and by annealing for the sums and for the sizes. Visits grow longer as the search
goes on, so a short budget gets many rough ones and a long budget gets thorough ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import COST, TIE, TRIAL, Hive, charge, new_hive, partner, rate, round_of
from dispatcher.colony.kernels import Floats, Ints, Longs, better, copy, inlined, inner, kernel, lower, private
from dispatcher.colony.streams import below, uniform
from dispatcher.solvers.shop import annealing, graph, moves, parameters, ranks, rules, staffing, tabu
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.shop import ANYONE, MAKESPAN, Shop, can_split, layers, orders_interlock, row_width
from dispatcher.solvers.shop.timing import Times, new_times

_STEPS_LEFT, _VISIT_STEPS, _STEPS_TAKEN, _BY_TABU, _REACH = range(5)
# The intensity is drawn from [0, 1) for each visit. It scales the temperature, and the tabu search's workload weight.
_MAKESPAN, _BEST_MAKESPAN, _INTENSITY = range(3)


@by_reference
class Workspace(NamedTuple):
    shop: Shop
    times: Times
    queue: rules.Queue
    walk: annealing.Walk
    graph: graph.Graph
    tabu: tabu.Tabu
    counters: Longs
    visit: Floats


def found_colony(shop: Shop, starts: Sequence[Ints], seed: int) -> Colony:
    workspace = Workspace(
        shop=shop,
        times=new_times(shop),
        queue=rules.new_queue(shop),
        walk=annealing.new_walk(shop),
        graph=graph.new_graph(shop),
        tabu=tabu.new_tabu(shop),
        counters=private(5, np.int64),
        visit=private(3, np.float64),
    )
    return Colony(advance, workspace, new_hive(parameters.COLONY, row_width(shop), starts, seed))


@inner
def scout(workspace: Workspace, hive: Hive) -> None:
    row = hive.foods[TRIAL]
    row[:] = 0
    layers(workspace.shop, row).workers[:] = ANYONE
    rule = below(hive.stream, ranks.RULE_COUNT)
    lots = 1 << below(hive.stream, parameters.SCOUT_LOT_COUNTS)
    work = rules.dispatch(workspace.shop, workspace.times, workspace.queue, row, rule=rule, lots=lots)
    charge(hive, work)


@inner
def neighbour(workspace: Workspace, hive: Hive) -> None:
    shop = workspace.shop
    stream = hive.stream
    row = hive.foods[TRIAL]
    if below(stream, parameters.SKIP_CROSSOVER_ONE_IN) > 0:
        other = hive.foods[partner(hive)]
        moves.cross(shop, stream, row, other=other, spare=workspace.walk.candidate)
    if shop.has_workers and below(stream, parameters.FREE_WORKERS_ONE_IN) == 0:
        layers(shop, row).workers[:] = ANYONE
    resizes = below(stream, parameters.MOST_RESIZES + 1)
    if below(stream, parameters.MANY_RESIZES_ONE_IN) == 0:
        slots = min(len(shop.batch), parameters.MANY_RESIZES_MOST_SLOTS)
        resizes *= 1 + slots // parameters.MANY_RESIZES_SLOTS_EACH
    for _ in range(resizes):
        split = below(stream, parameters.RESIZE_WITHOUT_SPLIT_ONE_IN) > 0
        moves.resize(shop, stream, row, split=split)


@inlined
def _try_with_workers(workspace: Workspace, hive: Hive) -> None:
    """The tabu search plans as if there were workers enough. This staffs its plan, and keeps it if it is a gain."""
    shop = workspace.shop
    row = workspace.walk.candidate
    copy(workspace.walk.current, row)
    layers(shop, row).workers[:] = ANYONE
    for operation in range(len(shop.slot)):
        workspace.times.begin[operation] = graph.begin_of(workspace.graph, operation)
    annealing.sort_by_time(shop, workspace.times, row)
    cost, tie, _ = evaluate(shop, workspace.times, row)
    charge(hive, parameters.WORK_PER_STAFFED_OPERATION * row[0])
    if better(cost, tie, hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE]):
        copy(row, hive.foods[TRIAL])
        rate(hive, cost, tie)


@inlined
def _search_by_tabu(workspace: Workspace, hive: Hive, fresh: bool) -> None:
    shop = workspace.shop
    visit = workspace.visit
    row = workspace.walk.current
    if fresh:
        visit[_MAKESPAN] = graph.load(shop, workspace.graph, row)
        visit[_BEST_MAKESPAN] = visit[_MAKESPAN]
    visit[_MAKESPAN], work = tabu.step(
        shop,
        workspace.graph,
        workspace.tabu,
        stream=hive.stream,
        row=row,
        makespan=visit[_MAKESPAN],
        best_makespan=visit[_BEST_MAKESPAN],
        workload_weight=visit[_INTENSITY],
    )
    charge(hive, work)
    if shop.has_workers:
        is_near_best = visit[_MAKESPAN] <= visit[_BEST_MAKESPAN] * parameters.STAFFED_UP_TO
        if is_near_best and lower(visit[_MAKESPAN], hive.costs[TRIAL, COST]):
            _try_with_workers(workspace, hive)
    elif not lower(visit[_BEST_MAKESPAN], visit[_MAKESPAN]):
        copy(row, hive.foods[TRIAL])
    if lower(visit[_MAKESPAN], visit[_BEST_MAKESPAN]):
        visit[_BEST_MAKESPAN] = visit[_MAKESPAN]
        workspace.counters[_STEPS_LEFT] = workspace.counters[_VISIT_STEPS]
        if not shop.has_workers:
            cost, tie, _ = evaluate(shop, workspace.times, row)
            rate(hive, cost, tie)


@inner
def improve(workspace: Workspace, hive: Hive, fresh: bool) -> bool:
    shop = workspace.shop
    counters = workspace.counters
    if fresh:
        # The tabu search knows only longest paths.
        by_tabu = shop.objective == MAKESPAN and not (shop.hours.limited or shop.has_rush or len(shop.frozen) > 0)
        by_tabu = by_tabu and not orders_interlock(shop)
        if by_tabu and shop.has_workers:
            by_tabu = below(hive.stream, parameters.TABU_WITH_WORKERS_ONE_IN) == 0
        counters[_REACH] = 0
        if staffing.can_fill_gaps(shop) and below(hive.stream, parameters.FILL_GAPS_ONE_IN) == 0:
            counters[_REACH] = 1 + below(hive.stream, parameters.MOST_REACH)
        if by_tabu and can_split(shop):
            by_tabu = below(hive.stream, parameters.ANNEAL_MAKESPAN_ONE_IN) > 0
        steps = parameters.FIRST_VISIT_STEPS + counters[_STEPS_TAKEN] // parameters.STEPS_TAKEN_PER_EXTRA_STEP
        if by_tabu:
            steps = min(steps // parameters.ANNEALING_STEPS_PER_TABU_STEP, parameters.MOST_TABU_STEPS_WITHOUT_GAIN)
        counters[_BY_TABU] = by_tabu
        counters[_VISIT_STEPS] = steps
        counters[_STEPS_LEFT] = steps
        workspace.visit[_INTENSITY] = uniform(hive.stream)
    first_temperature = parameters.MOST_TEMPERATURE * workspace.visit[_INTENSITY]
    for count in range(parameters.STEPS_AT_A_TIME):
        first = fresh and count == 0
        if first or not counters[_BY_TABU]:
            temperature = first_temperature * counters[_STEPS_LEFT] / counters[_VISIT_STEPS]
            annealing.take_step(
                shop,
                workspace.times,
                workspace.walk,
                hive,
                temperature=temperature,
                reach=counters[_REACH],
                fresh=first,
            )
        if counters[_BY_TABU]:
            _search_by_tabu(workspace, hive, first)
        counters[_STEPS_LEFT] -= 1
    counters[_STEPS_TAKEN] += parameters.STEPS_AT_A_TIME
    return bool(counters[_STEPS_LEFT] > 0)


_round = round_of(scout, neighbour, improve)


@kernel
def advance(workspace: Workspace, hive: Hive) -> None:
    _round(workspace, hive)
