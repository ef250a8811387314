"""The colony of Soimart and Pongcharoen: 25 bees and a limit of 50. A source is an order of machines, wrapped into
rows, and a neighbour makes a random share of the swaps that would turn it into another source."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, Rules, charge, new_hive, partner, rate, round_of
from dispatcher.colony.kernels import Ints, inner, kernel, private
from dispatcher.colony.sequences import random_sequence
from dispatcher.colony.streams import uniform
from dispatcher.solvers.layout.floor import Floor, Spots, cost_of_misfit, new_spots, place, row_width, travel
from dispatcher.solvers.layout.wrapping import wrap


class _Arrays(NamedTuple):
    floor: Floor
    spots: Spots
    solution: Ints


def found_colony(floor: Floor, seed: int) -> Colony:
    hive = new_hive(Rules(sources=25, onlookers=25, limit=50, published=True), len(floor.length), [], seed)
    return Colony(_advance, _Arrays(floor, new_spots(floor), private(row_width(floor), np.int32)), hive, bound=0.0)


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    order, other, share = hive.foods[TRIAL], hive.foods[partner(hive)], uniform(hive.stream)
    for position in range(len(order)):
        if order[position] != other[position] and uniform(hive.stream) < share:
            found = 0
            while order[found] != other[position]:
                found += 1
            order[position], order[found] = order[found], order[position]


@inner
def _evaluate(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    floor, spots, solution = arrays
    wrap(floor, hive.foods[TRIAL], solution)
    misfit = place(floor, spots, solution)
    rate(hive, cost_of_misfit(floor, misfit) if misfit else travel(floor, spots), 0.0)
    charge(hive, 200 + len(spots.x) * (10 + len(spots.x)))
    return False


_round = round_of(random_sequence, _neighbour, _evaluate)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
