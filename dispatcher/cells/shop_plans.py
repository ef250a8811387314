"""A shop cell's open work as batches for the solver, and its last plan as a solution to start from.

The plan is remembered as the `orders`, `numbers` (0 until released) and `sizes` of its sub-batches, a `sequence` that
names a sub-batch once for each of its operations, and the `machines` of those operations.
"""

from collections import defaultdict
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from dispatcher.colony.kernels import Ints, Longs
from dispatcher.solvers.hours import NEVER
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.shop import Batch, Routes, Shop, layers, row_width

# Stands for the order of finished pieces that wait for partners. No name has a line break.
NO_ORDER = "\n"


class Source(NamedTuple):
    """Whose pieces a batch is. `lot` is 0 for pieces that are not released yet."""

    order: str
    lot: int
    batch: Batch


def unreleased_sizes(memory: Any) -> dict[str, list[int]]:
    sizes = defaultdict(list)
    for order, number, size in zip(memory["orders"], memory["numbers"], memory["sizes"], strict=True) if memory else ():
        if not number:
            sizes[order].append(size)
    return sizes


def remember(shop: Shop, sources: list[Source], schedule: Schedule, released: dict[int, int]) -> dict[str, Any]:
    """`released` gives the numbers of the slots whose first operation goes out now."""
    slots = schedule.slot[schedule.operation == shop.first_operation[schedule.slot]]
    index, numbers = np.zeros(len(shop.batch), int), np.array([source.lot for source in sources])[shop.batch]
    index[slots], numbers[list(released)] = np.arange(len(slots)), list(released.values())
    return {
        "orders": [sources[batch].order for batch in shop.batch[slots].tolist()],
        "numbers": numbers[slots].tolist(),
        "sizes": schedule.sizes[slots].tolist(),
        "sequence": index[schedule.slot].tolist(),
        "machines": schedule.machine.tolist(),
    }


def recall(routes: Routes, shop: Shop, sources: list[Source], memory: Any) -> Ints | None:
    """As much of the last plan as still fits. Batches that it does not cover are left without sizes or operations."""
    if not memory:
        return None
    row = np.zeros(row_width(shop), np.int32)
    sizes, options, sequence = layers(shop, row)
    slot = _slots_now(shop, sources, memory)
    size = np.where(memory["numbers"], shop.quantity[shop.batch[slot]], memory["sizes"])
    sizes[slot[slot >= 0]] = size[slot >= 0]
    lot, machine = np.array(memory["sequence"], int), np.array(memory["machines"], int)
    steps, steps_left = np.bincount(lot, minlength=len(slot)), np.diff(shop.first_operation)[slot]
    usable = (slot >= 0) & (steps_left <= steps)
    usable[lot[shop.free[machine] >= NEVER]] = False
    # Operations are matched from the end of the route, because the first may have been released since.
    by_lot, behind = np.argsort(lot, kind="stable"), np.empty(len(lot), int)
    behind[by_lot] = np.cumsum(steps)[lot[by_lot]] - np.arange(len(lot))
    kept = usable[lot] & (behind <= steps_left[lot])
    known, lot = (shop.first_operation[slot[lot] + 1] - behind)[kept], lot[kept]
    option = routes.option[shop.step[known], machine[kept]]
    # An order's part may have changed, to one that the remembered machines cannot make.
    usable[lot[option < 0]] = False
    known, option = known[usable[lot]], option[usable[lot]]
    row[0], sequence[: len(known)], options[known] = len(known), known, option
    return row


def _slots_now(shop: Shop, sources: list[Source], memory: Any) -> Longs:
    """For each remembered sub-batch, its slot in `shop`, or -1 if it is gone or its order must be split anew."""
    # An order's unreleased pieces may be several batches, next to each other. The first stands for them all.
    keys, count = [source[:2] for source in sources], len(sources)
    first = dict(zip(reversed(keys), range(count - 1, -1, -1), strict=True))
    now = np.fromiter(map(first.__getitem__, keys), int, count)
    then = np.fromiter(map(first.get, zip(memory["orders"], memory["numbers"], strict=True), repeat(count)), int)
    pieces, slots = (np.bincount(now, each, count + 1) for each in (shop.quantity, np.diff(shop.first_slot)))
    fits = (np.bincount(then, memory["sizes"], count + 1) == pieces)[then] | (np.array(memory["numbers"]) > 0)
    fits &= (np.bincount(then, minlength=count + 1) <= slots)[then]
    grouped, rank = np.argsort(then, kind="stable"), np.empty(len(then), int)
    rank[grouped] = np.arange(len(then)) - np.searchsorted(then[grouped], then[grouped])
    return np.where(fits, shop.first_slot[then] + rank, -1)
