"""Fits new and rushed orders into a standing plan, whose other operations keep their machines and their order."""

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.precedence import new_progress, untangle
from dispatcher.solvers.shop.shop import ANYONE, Shop, layers
from dispatcher.solvers.shop.timing import Times

# How often work that would delay a rushed order is moved behind it.
_MOST_CLEARINGS = 4


def repaired(shop: Shop, times: Times, standing: Ints, known: int) -> Ints:
    """The best of `standing`, which has the new operations after the first `known`, and a few ways to fit them in.

    They are timed as if they had the shop to themselves, and then put off by a share of their orders' slack. A rushed
    order is not put off at all.
    """
    sequence = layers(shop, standing).sequence[: standing[0]]
    slot = shop.slot[sequence]
    moves = shop.rushed[slot] | (np.arange(len(sequence)) >= known)
    if not moves.any():
        return standing
    progress = new_progress(shop)

    def in_order_of(keys: Floats) -> Ints:
        row = standing.copy()
        layers(shop, row).sequence[: row[0]] = sequence[np.argsort(keys, kind="stable")]
        if shop.has_workers:
            layers(shop, row).workers[sequence[moves]] = ANYONE
        untangle(shop, progress, row)
        return row

    evaluate(shop, times, standing)
    ends = times.end[sequence]
    all_first = in_order_of(np.where(moves, np.where(shop.rushed[slot], -2.0, -1.0), ends))
    evaluate(shop, times, all_first)
    soonest = times.begin[sequence]
    slack = np.where(shop.due < INFINITY, np.maximum(0.0, shop.due - times.complete), ends.max())[shop.order[slot]]
    slack[shop.rushed[slot]] = 0.0

    def fitted(begins: Floats) -> Ints:
        row = in_order_of(np.where(moves, begins, ends))
        # Work that a rushed order has delayed may now be in the way of its later steps.
        for _ in range(_MOST_CLEARINGS if shop.has_rush else 0):
            evaluate(shop, times, row)
            if (times.begin[sequence] <= soonest)[shop.rushed[slot]].all():
                break
            row = in_order_of(np.where(moves, begins, times.end[sequence]))
        return row

    rows = [fitted(soonest + share * slack) for share in parameters.SHARES_OF_SLACK]
    if shop.has_rush:
        rows.append(all_first)
    return min([standing, *rows], key=lambda row: evaluate(shop, times, row)[:2])
