"""The colony of Li, Lu, Yang and Wang (2022): employed bees and onlookers change the schedule, and only scouts split.

The population is 1.5 times the most sub-batches, the limit is 8, and a scout picks the fastest machine with
probability 0.8. The paper leaves its neighbourhood to an earlier one; here a bee moves one operation in the sequence
and may give it another machine.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import Ints, inner, kernel, private
from dispatcher.colony.streams import below, shuffle, uniform
from dispatcher.solvers.shop import moves
from dispatcher.solvers.shop.shop import Shop, layers, row_width
from dispatcher.solvers.shop.timing import Times, evaluate, new_times

_FASTEST_MACHINE_SHARE = 0.8
_MOST_SOURCES = 300


class _Arrays(NamedTuple):
    shop: Shop
    times: Times
    next_operation: Ints


def found_colony(shop: Shop, seed: int) -> Colony:
    sources = min(_MOST_SOURCES, max(2, round(0.75 * len(shop.batch))))
    hive = new_hive(Rules(sources, sources, limit=8, published=True), row_width(shop), [], seed)
    return Colony(_advance, _Arrays(shop, new_times(shop), private(len(shop.batch), np.int32)), hive)


@inner
def _split_at_random(shop: Shop, hive: Hive, sizes: Ints, batch: int) -> None:
    first = shop.first_slot[batch]
    lots = 1 + below(hive.stream, shop.first_slot[batch + 1] - first)
    sizes[first : first + lots] = 1
    moves.share_out(shop, sizes, batch, lots)
    for _ in range(0 if shop.equal else 2 * lots):
        giver, taker = first + below(hive.stream, lots), first + below(hive.stream, lots)
        pieces = shop.transfer_lot * below(hive.stream, sizes[giver] // shop.transfer_lot)
        sizes[giver] -= pieces
        sizes[taker] += pieces


@inner
def _scout(arrays: _Arrays, hive: Hive) -> None:
    shop, row = arrays.shop, hive.foods[TRIAL]
    sizes, options, sequence = layers(shop, row)
    fastest_share = _FASTEST_MACHINE_SHARE if row[0] > 0 else 0.0
    row[:] = 0
    for batch in range(len(shop.quantity)):
        _split_at_random(shop, hive, sizes, batch)
    for operation in range(len(options)):
        slot, step = shop.slot[operation], shop.step[operation]
        options[operation] = moves.random_option(shop, hive.stream, operation)
        if uniform(hive.stream) < fastest_share:
            for option in range(shop.first_option[step], shop.first_option[step + 1]):
                if shop.time[option] < shop.time[options[operation]]:
                    options[operation] = option
        sequence[row[0]], arrays.next_operation[slot] = slot, shop.first_operation[slot]
        row[0] += sizes[slot] > 0
    shuffle(hive.stream, sequence[: row[0]])
    for position in range(row[0]):
        slot = sequence[position]
        sequence[position] = arrays.next_operation[slot]
        arrays.next_operation[slot] += 1
    charge(hive, 25 * len(options))


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    moves.relocate(arrays.shop, hive.stream, hive.foods[TRIAL], below(hive.stream, 2) == 0)


@inner
def _evaluate(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    cost, tie, _ = evaluate(arrays.shop, arrays.times, hive.foods[TRIAL])
    rate(hive, cost, tie)
    charge(hive, 200 + 9 * hive.foods[TRIAL, 0] + 10 * len(arrays.shop.batch))
    return False


_round = round_of(_scout, _neighbour, _evaluate)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
