"""A shop cell's last plan: how it is remembered, and how it becomes a solution to start from."""

from collections import defaultdict
from itertools import repeat
from typing import NamedTuple, TypedDict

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


class ShopMemory(TypedDict):
    # By sub-batch. Its number is 0 until it is released.
    orders: list[str]
    numbers: list[int]
    sizes: list[int]
    # By operation, in order of start: its sub-batch and its machine.
    sequence: list[int]
    machines: list[int]


def unreleased_sizes(memory: ShopMemory) -> dict[str, list[int]]:
    sizes = defaultdict(list)
    for order, number, size in zip(memory["orders"], memory["numbers"], memory["sizes"], strict=True):
        if not number:
            sizes[order].append(size)
    return sizes


def remember(shop: Shop, sources: list[Source], schedule: Schedule, released: dict[int, int]) -> ShopMemory:
    """`released` gives the numbers of the slots whose first operation goes out now."""
    slots = schedule.slot[schedule.operation == shop.first_operation[schedule.slot]]
    index = np.zeros(len(shop.batch), int)
    index[slots] = np.arange(len(slots))
    numbers = np.array([source.lot for source in sources])[shop.batch]
    numbers[list(released)] = list(released.values())
    return {
        "orders": [sources[batch].order for batch in shop.batch[slots].tolist()],
        "numbers": numbers[slots].tolist(),
        "sizes": schedule.sizes[slots].tolist(),
        "sequence": index[schedule.slot].tolist(),
        "machines": schedule.machine.tolist(),
    }


def recall(routes: Routes, shop: Shop, sources: list[Source], memory: ShopMemory) -> Ints:
    """As much of the last plan as still fits. Batches that it does not cover are left without sizes or operations."""
    row = np.zeros(row_width(shop), np.int32)
    sizes, options, sequence = layers(shop, row)
    slot = _slots_now(shop, sources, memory)
    size = np.where(memory["numbers"], shop.quantity[shop.batch[slot]], memory["sizes"])
    sizes[slot[slot >= 0]] = size[slot >= 0]
    lot = np.array(memory["sequence"], int)
    machine = np.array(memory["machines"], int)
    steps = np.bincount(lot, minlength=len(slot))
    steps_left = np.diff(shop.first_operation)[slot]
    usable = (slot >= 0) & (steps_left <= steps)
    usable[lot[shop.free[machine] >= NEVER]] = False
    # Operations are matched from the end of the route, because the first may have been released since.
    by_lot = np.argsort(lot, kind="stable")
    behind = np.empty(len(lot), int)
    behind[by_lot] = np.cumsum(steps)[lot[by_lot]] - np.arange(len(lot))
    kept = usable[lot] & (behind <= steps_left[lot])
    known = (shop.first_operation[slot[lot] + 1] - behind)[kept]
    lot = lot[kept]
    option = routes.option[shop.step[known], machine[kept]]
    # An order's part may have changed, to one that the remembered machines cannot make.
    usable[lot[option < 0]] = False
    known = known[usable[lot]]
    row[0] = len(known)
    sequence[: len(known)] = known
    options[known] = option[usable[lot]]
    return row


def _slots_now(shop: Shop, sources: list[Source], memory: ShopMemory) -> Longs:
    """For each remembered sub-batch, its slot in `shop`, or -1 if it is gone or its order must be split anew."""
    # An order's unreleased pieces may be several batches, next to each other. The first stands for them all.
    keys = [(source.order, source.lot) for source in sources]
    count = len(sources)
    first = dict(zip(reversed(keys), range(count - 1, -1, -1), strict=True))
    now = np.fromiter(map(first.__getitem__, keys), int, count)
    then = np.fromiter(map(first.get, zip(memory["orders"], memory["numbers"], strict=True), repeat(count)), int)
    pieces = np.bincount(now, shop.quantity, count + 1)
    slots = np.bincount(now, np.diff(shop.first_slot), count + 1)
    fits = (np.bincount(then, memory["sizes"], count + 1) == pieces)[then] | (np.array(memory["numbers"]) > 0)
    fits &= (np.bincount(then, minlength=count + 1) <= slots)[then]
    grouped = np.argsort(then, kind="stable")
    rank = np.empty(len(then), int)
    rank[grouped] = np.arange(len(then)) - np.searchsorted(then[grouped], then[grouped])
    return np.where(fits, shop.first_slot[then] + rank, -1)
