"""A shop cell's open work as a problem for the solver, and its last plan as a solution to start from.

The plan is remembered as a list of sub-batches, each `[order, number, quantity, machines]` with number 0 until it is
released, and a sequence that names a sub-batch once for each of its operations.
"""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from dispatcher.colony.kernels import Ints
from dispatcher.solvers.hours import NEVER
from dispatcher.solvers.lots.scheduling import Schedule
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
    for order, number, quantity, _ in memory["lots"] if memory else []:
        if not number:
            sizes[order].append(quantity)
    return sizes


def remember(shop: Shop, sources: list[Source], schedule: Schedule, released: dict[int, int]) -> dict[str, Any]:
    """`released` gives the numbers of the slots whose first operation goes out now."""
    batch = shop.batch.tolist()
    index: dict[int, int] = {}
    lots: list[list[Any]] = []
    for step in schedule.steps:
        if step.slot not in index:
            source, index[step.slot] = sources[batch[step.slot]], len(lots)
            lots.append([source.order, released.get(step.slot, source.lot), schedule.sizes[step.slot], []])
        lots[index[step.slot]][3].append(step.machine)
    return {"lots": lots, "sequence": [index[step.slot] for step in schedule.steps]}


def recall(routes: Routes, shop: Shop, sources: list[Source], memory: Any) -> Ints | None:
    """As much of the last plan as still fits. Batches that it does not cover are left without sizes or operations."""
    if not memory:
        return None
    row = np.zeros(row_width(shop), np.int32)
    sizes, options, sequence = layers(shop, row)
    first_slot, first_operation, route_step = (a.tolist() for a in (shop.first_slot, shop.first_operation, shop.step))
    slots: dict[tuple[str, int], list[int]] = defaultdict(list)
    pieces: Counter[tuple[str, int]] = Counter()
    for number, source in enumerate(sources):
        slots[source.order, source.lot] += range(first_slot[number], first_slot[number + 1])
        pieces[source.order, source.lot] += source.batch.quantity
    unusable = set(np.flatnonzero(shop.free >= NEVER).tolist())
    planned, chosen = unreleased_sizes(memory), [0] * len(options)
    fitting = {
        order for order, lots in planned.items() if sum(lots) == pieces[order, 0] and len(lots) <= len(slots[order, 0])
    }
    # For each remembered sub-batch, its operations from last to first; None for those released since.
    operations: list[list[int | None]] = []
    for order, number, quantity, machines in memory["lots"]:
        operations.append([None] * len(machines))
        if not slots[order, number] or not (number or order in fitting):
            continue
        slot = slots[order, number].pop(0)
        sizes[slot] = pieces[order, number] if number else quantity
        remaining = range(first_operation[slot + 1] - 1, first_operation[slot] - 1, -1)
        if len(remaining) <= len(machines) and unusable.isdisjoint(machines):
            for operation, machine in zip(remaining, reversed(machines), strict=False):
                chosen[operation] = routes.option[route_step[operation], machine]
            operations[-1][: len(remaining)] = remaining
    known = [operation for lot in memory["sequence"] if (operation := operations[lot].pop()) is not None]
    row[0], options[:], sequence[: len(known)] = len(known), chosen, known
    return row
