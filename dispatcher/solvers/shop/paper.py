"""The colony of Li, Lu, Yang and Wang (2022): employed bees and onlookers change the schedule, and only scouts split.

The population is 1.5 times the most sub-batches, the limit is 8, and a scout picks the fastest machine with
probability 0.8. The paper leaves its neighbourhood to an earlier one; here a bee moves one operation in the sequence
and may give it another machine. The paper has no workers; each operation takes the one who would finish it first.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import Ints, inner, kernel, private
from dispatcher.colony.streams import below, shuffle, uniform
from dispatcher.solvers.shop import moves, parameters
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.precedence import Progress, can_tangle, new_progress, untangle
from dispatcher.solvers.shop.shop import ANYONE, Shop, layers, row_width
from dispatcher.solvers.shop.timing import Times, new_times


class _Workspace(NamedTuple):
    shop: Shop
    times: Times
    next_operation: Ints
    progress: Progress


def found_colony(shop: Shop, seed: int) -> Colony:
    sources = round(parameters.PAPER_SOURCES_PER_SLOT * len(shop.batch))
    sources = min(max(sources, parameters.PAPER_LEAST_SOURCES), parameters.PAPER_MOST_SOURCES)
    rules = Rules(sources=sources, onlookers=sources, limit=parameters.PAPER_LIMIT, published=True)
    workspace = _Workspace(
        shop, new_times(shop), next_operation=private(len(shop.batch), np.int32), progress=new_progress(shop)
    )
    return Colony(_advance, workspace, new_hive(rules, row_width(shop), [], seed))


@inner
def _split_at_random(shop: Shop, hive: Hive, sizes: Ints, batch: int) -> None:
    first = shop.first_slot[batch]
    lots = 1 + below(hive.stream, shop.first_slot[batch + 1] - first)
    sizes[first : first + lots] = 1
    moves.share_out(shop, sizes, batch, lots)
    if shop.equal:
        return
    for _ in range(parameters.PAPER_SHIFTS_PER_LOT * lots):
        giver = first + below(hive.stream, lots)
        taker = first + below(hive.stream, lots)
        pieces = shop.transfer_lot * below(hive.stream, sizes[giver] // shop.transfer_lot)
        sizes[giver] -= pieces
        sizes[taker] += pieces


@inner
def _scout(workspace: _Workspace, hive: Hive) -> None:
    shop, _, next_operation, _ = workspace
    row = hive.foods[TRIAL]
    sizes, options, sequence, workers = layers(shop, row)
    fastest_share = parameters.PAPER_FASTEST_MACHINE_SHARE if row[0] > 0 else 0.0
    row[:] = 0
    workers[:] = ANYONE
    for batch in range(len(shop.quantity)):
        _split_at_random(shop, hive, sizes, batch)
    for operation in range(len(options)):
        options[operation] = moves.random_option(shop, hive.stream, operation)
        if uniform(hive.stream) < fastest_share:
            step = shop.step[operation]
            for option in range(shop.first_option[step], shop.first_option[step + 1]):
                if shop.time[option] < shop.time[options[operation]]:
                    options[operation] = option
        slot = shop.slot[operation]
        next_operation[slot] = shop.first_operation[slot]
        sequence[row[0]] = slot
        if sizes[slot] > 0:
            row[0] += 1
    # A slot stands in the sequence once for each of its steps, which then take those places in their order.
    shuffle(hive.stream, sequence[: row[0]])
    for position in range(row[0]):
        slot = sequence[position]
        sequence[position] = next_operation[slot]
        next_operation[slot] += 1
    charge(hive, parameters.WORK_PER_PAPER_SCOUTED_OPERATION * len(options))


@inner
def _neighbour(workspace: _Workspace, hive: Hive) -> None:
    reassign = below(hive.stream, parameters.PAPER_REASSIGN_ONE_IN) == 0
    moves.relocate(workspace.shop, hive.stream, hive.foods[TRIAL], reassign=reassign)


@inner
def _evaluate(workspace: _Workspace, hive: Hive, fresh: bool) -> bool:
    row = hive.foods[TRIAL]
    if can_tangle(workspace.shop):
        untangle(workspace.shop, workspace.progress, row)
    cost, tie, _ = evaluate(workspace.shop, workspace.times, row)
    rate(hive, cost, tie)
    work = parameters.WORK_PER_TIMED_OPERATION * row[0] + parameters.WORK_PER_PAPER_SLOT * len(workspace.shop.batch)
    charge(hive, parameters.WORK_PER_PAPER_EVALUATION + work)
    return False


_round = round_of(_scout, _neighbour, _evaluate)


@kernel
def _advance(workspace: _Workspace, hive: Hive) -> None:
    _round(workspace, hive)
