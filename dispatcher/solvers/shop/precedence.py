"""Follows which operations may come next in a sequence, and puts a sequence that breaks that order right."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Ints, inlined, kernel, private
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.shop import Shop, layers, orders_interlock
from dispatcher.solvers.shop.timing import count_operations

NONE = -1
_WITHOUT_CARD, _IN_LINE, _WITH_CARD = range(3)


@by_reference
class Progress(NamedTuple):
    # By operation: how many things it still waits for within its sub-batch.
    pending: Ints
    # By order: its operations that are not in the sequence yet, and its components that have such.
    unplaced: Ints
    incomplete: Ints
    # By order, the first of its operations that wait for a component or a card; by operation, the next.
    first_parked: Ints
    next_parked: Ints
    # A stack of the operations that wait no longer, and its height.
    freed: Ints
    height: Ints
    card: Ints  # by order
    card_line: Ints


def new_progress(shop: Shop) -> Progress:
    operations = len(shop.slot)
    orders = len(shop.due)
    return Progress(
        pending=private(operations, np.int32),
        unplaced=private(orders, np.int32),
        incomplete=private(orders, np.int32),
        first_parked=private(orders, np.int32),
        next_parked=private(operations, np.int32),
        freed=private(operations, np.int32),
        height=private(1, np.int32),
        card=private(orders, np.int32),
        card_line=private(orders, np.int32),
    )


@inlined
def can_tangle(shop: Shop) -> bool:
    """Whether a move can leave the sequence in an order in which it cannot be started."""
    return orders_interlock(shop) or not shop.has_plain_routes


@inlined
def begin(shop: Shop, progress: Progress, sizes: Ints) -> None:
    """Each operation also waits to be offered."""
    for operation in range(len(shop.step)):
        step = shop.step[operation]
        progress.pending[operation] = 1 + shop.before.first[step + 1] - shop.before.first[step]
    progress.height[0] = 0
    count_operations(shop, sizes, progress.unplaced)
    for order in range(len(shop.due)):
        progress.first_parked[order] = NONE
        progress.incomplete[order] = 0
        for link in range(shop.components.first[order], shop.components.first[order + 1]):
            if progress.unplaced[shop.components.to[link]] > 0:
                progress.incomplete[order] += 1


@inlined
def _free(progress: Progress, operation: int) -> None:
    progress.freed[progress.height[0]] = operation
    progress.height[0] += 1


@inlined
def offer(progress: Progress, operation: int) -> None:
    progress.pending[operation] -= 1
    if progress.pending[operation] == 0:
        _free(progress, operation)


@inlined
def park(progress: Progress, order: int, operation: int) -> None:
    progress.next_parked[operation] = progress.first_parked[order]
    progress.first_parked[order] = operation


@inlined
def unpark(progress: Progress, order: int) -> None:
    while progress.first_parked[order] != NONE:
        _free(progress, progress.first_parked[order])
        progress.first_parked[order] = progress.next_parked[progress.first_parked[order]]


@inlined
def next_freed(shop: Shop, progress: Progress) -> int:
    """An operation that waits for no other, or `NONE`."""
    while progress.height[0] > 0:
        progress.height[0] -= 1
        operation = progress.freed[progress.height[0]]
        order = shop.order[shop.slot[operation]]
        if progress.incomplete[order] == 0:
            return int(operation)
        park(progress, order, operation)
    return NONE


@inlined
def note_placed(shop: Shop, progress: Progress, operation: int) -> None:
    step = shop.step[operation]
    for link in range(shop.after.first[step], shop.after.first[step + 1]):
        offer(progress, operation + shop.after.to[link])
    order = shop.order[shop.slot[operation]]
    progress.unplaced[order] -= 1
    if progress.unplaced[order] == 0:
        for link in range(shop.parents.first[order], shop.parents.first[order + 1]):
            parent = shop.parents.to[link]
            progress.incomplete[parent] -= 1
            if progress.incomplete[parent] == 0:
                unpark(progress, parent)


@kernel
def untangle(shop: Shop, progress: Progress, row: Ints) -> None:
    """Holds each operation back until what it waits for has come. It is left out if that is not in the sequence."""
    sizes, _, sequence, _ = layers(shop, row)
    begin(shop, progress, sizes)
    spare_cards = shop.spare_cards
    for order in range(len(shop.due) if shop.has_cards else 0):
        progress.card[order] = _WITH_CARD if shop.has_card[order] else _WITHOUT_CARD
        if shop.has_card[order] and progress.unplaced[order] == 0:
            spare_cards += 1
    read = written = served = lined_up = 0
    while True:
        operation = next_freed(shop, progress)
        if operation != NONE:
            order = shop.order[shop.slot[operation]]
            if shop.has_cards and shop.needs_card[shop.step[operation]] and progress.card[order] != _WITH_CARD:
                park(progress, order, operation)
                if progress.card[order] == _WITHOUT_CARD:
                    progress.card[order] = _IN_LINE
                    progress.card_line[lined_up] = order
                    lined_up += 1
                continue
            sequence[written] = operation
            written += 1
            note_placed(shop, progress, operation)
            if progress.unplaced[order] == 0 and progress.card[order] == _WITH_CARD:
                spare_cards += 1
        elif served < lined_up and spare_cards > 0:
            progress.card[progress.card_line[served]] = _WITH_CARD
            unpark(progress, progress.card_line[served])
            served += 1
            spare_cards -= 1
        elif read < row[0]:
            offer(progress, sequence[read])
            read += 1
        else:
            row[0] = written
            return
