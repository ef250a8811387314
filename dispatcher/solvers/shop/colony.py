"""Our colony for a shop. A bee crosses its source with another or splits a few sub-batches, then searches locally:
by tabu search for a makespan, and by annealing for the sums and for the sizes. Visits grow longer as the search
goes on, so a short budget gets many rough ones and a long budget gets thorough ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, Rules, charge, new_hive, partner, rate, round_of
from dispatcher.colony.kernels import Floats, Ints, Longs, copy, inner, kernel, lower, private
from dispatcher.colony.streams import below, uniform
from dispatcher.solvers.shop import annealing, graph, moves, rules, tabu
from dispatcher.solvers.shop.shop import MAKESPAN, Shop, row_width
from dispatcher.solvers.shop.timing import Times, evaluate, new_times

_RULES = Rules(sources=4, onlookers=4, limit=20)
_MOST_TABU_STEPS_WITHOUT_GAIN = 1000
_MOST_HEAT = 0.2
_STEPS_AT_A_TIME = 10
_LEFT, _LENGTH, _TAKEN, _BY_TABU = range(4)
# The mood is drawn for each visit. It scales the heat, and how much the tabu search minds added work.
_MAKESPAN, _RECORD, _MOOD = range(3)


class _Arrays(NamedTuple):
    shop: Shop
    times: Times
    queue: rules.Queue
    walk: annealing.Walk
    graph: graph.Graph
    tabu: tabu.Tabu
    visit: Longs
    figures: Floats


def found_colony(shop: Shop, starts: Sequence[Ints], seed: int) -> Colony:
    scratch = (new_times, rules.new_queue, annealing.new_walk, graph.new_graph, tabu.new_tabu)
    arrays = _Arrays._make([shop, *(new(shop) for new in scratch), private(4, np.int64), private(3, np.float64)])
    return Colony(_advance, arrays, new_hive(_RULES, row_width(shop), starts, seed))


@inner
def _scout(arrays: _Arrays, hive: Hive) -> None:
    row = hive.foods[TRIAL]
    row[:] = 0
    rule, lots = below(hive.stream, 8), 1 << below(hive.stream, 5)
    charge(hive, rules.dispatch(arrays.shop, arrays.times, arrays.queue, row, rule, lots))


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    shop, row = arrays.shop, hive.foods[TRIAL]
    if below(hive.stream, 4) > 0:
        moves.cross(shop, hive.stream, row, hive.foods[partner(hive)], arrays.walk.candidate, 2 + below(hive.stream, 3))
    for _ in range(below(hive.stream, 5) * (1 if below(hive.stream, 4) else 1 + min(len(shop.batch), 200) // 8)):
        moves.resize(shop, hive.stream, row, below(hive.stream, 4) > 0)


@inner
def _search_by_tabu(arrays: _Arrays, hive: Hive, fresh: bool) -> None:
    shop, row, figures = arrays.shop, arrays.walk.current, arrays.figures
    if fresh:
        figures[_MAKESPAN] = figures[_RECORD] = graph.load(shop, arrays.graph, row)
    figures[_MAKESPAN], work = tabu.step(
        shop, arrays.graph, arrays.tabu, hive.stream, row, figures[_MAKESPAN], figures[_RECORD], figures[_MOOD]
    )
    charge(hive, 2 * work)
    if not lower(figures[_RECORD], figures[_MAKESPAN]):
        copy(row, hive.foods[TRIAL])
    if lower(figures[_MAKESPAN], figures[_RECORD]):
        figures[_RECORD], arrays.visit[_LEFT] = figures[_MAKESPAN], arrays.visit[_LENGTH]
        cost, tie, _ = evaluate(shop, arrays.times, row)
        rate(hive, cost, tie)


@inner
def _improve(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    shop, visit = arrays.shop, arrays.visit
    if fresh:
        splittable = len(shop.batch) > len(shop.quantity)
        # The tabu search knows only longest paths.
        plain = shop.objective == MAKESPAN and not (shop.hours.limited or shop.has_rush or len(shop.frozen) > 0)
        visit[_BY_TABU] = plain and not (splittable and below(hive.stream, 2) == 0)
        length = 200 + visit[_TAKEN] // 6
        visit[_LEFT] = visit[_LENGTH] = min(length // 4, _MOST_TABU_STEPS_WITHOUT_GAIN) if visit[_BY_TABU] else length
        arrays.figures[_MOOD] = uniform(hive.stream)
    for count in range(_STEPS_AT_A_TIME):
        first = fresh and count == 0
        if first or not visit[_BY_TABU]:
            heat = _MOST_HEAT * arrays.figures[_MOOD] * visit[_LEFT] / visit[_LENGTH]
            annealing.take_step(shop, arrays.times, arrays.walk, hive, heat, first)
        if visit[_BY_TABU]:
            _search_by_tabu(arrays, hive, first)
        visit[_LEFT] -= 1
    visit[_TAKEN] += _STEPS_AT_A_TIME
    return bool(visit[_LEFT] > 0)


_round = round_of(_scout, _neighbour, _improve)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
