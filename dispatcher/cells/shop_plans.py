"""A shop cell's open work as batches for the solver, and its last plan as a solution to start from.

The plan is remembered as the `orders`, `numbers` (0 until released) and `sizes` of its sub-batches, a `sequence` that
names a sub-batch once for each of its operations, and the `machines` of those operations.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from dispatcher.colony.kernels import Ints
from dispatcher.solvers.hours import NEVER
from dispatcher.solvers.lots.schedule import Schedule
from dispatcher.solvers.lots.shop import Batch, Routes, Shop, layers, row_width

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
    slot = np.array(_slots_now(shop, sources, memory), int)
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
    known = (shop.first_operation[slot[lot] + 1] - behind)[kept]
    row[0], sequence[: len(known)] = len(known), known
    options[known] = routes.option[shop.step[known], machine[kept]]
    return row


def _slots_now(shop: Shop, sources: list[Source], memory: Any) -> list[int]:
    """For each remembered sub-batch, its slot in `shop`, or -1 if it is gone or its order must be split anew."""
    first_slot, planned = shop.first_slot.tolist(), unreleased_sizes(memory)
    # An order's unreleased pieces may be several batches, and their slots are next to each other.
    taken: dict[tuple[str, int], int] = {}
    stop: dict[tuple[str, int], int] = {}
    pieces = dict.fromkeys(planned, 0)
    for number, (order, lot, batch) in enumerate(sources):
        taken.setdefault(key := (order, lot), first_slot[number])
        stop[key] = first_slot[number + 1]
        if not lot and order in pieces:
            pieces[order] += batch.quantity
    for order, sizes in planned.items():
        if sum(sizes) != pieces[order] or len(sizes) > stop[order, 0] - taken[order, 0]:
            taken.pop((order, 0), None)
    slots = []
    for key in zip(memory["orders"], memory["numbers"], strict=True):
        slots.append(slot := taken.get(key, -1))
        if slot >= 0:
            taken[key] += 1
    return slots
