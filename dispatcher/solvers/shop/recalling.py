"""Turns an earlier plan into the beginning of a solution."""

import numpy as np

from dispatcher.colony.kernels import Ints, kernel
from dispatcher.solvers.hours import NEVER
from dispatcher.solvers.shop.checks import badly_split
from dispatcher.solvers.shop.lists import find
from dispatcher.solvers.shop.moves import split_new_batches
from dispatcher.solvers.shop.precedence import new_progress, untangle
from dispatcher.solvers.shop.shop import ANYONE, Shop, layers, new_row, no_machine
from dispatcher.solvers.shop.work import NOBODY, Outline


def recall(shop: Shop, outline: Outline, lots: int) -> Ints:
    """As much of `outline` as still fits. A batch whose sizes do not is split into `lots`, and has no operations."""
    row = new_row(shop)
    sizes, options, sequence, workers = layers(shop, row)
    batch, size, lot, place, machine, worker = (np.asarray(column, np.int32) for column in outline)
    slot_of_lot = np.append(_fill_sizes(shop, sizes, batch, size), -1)
    slot = slot_of_lot[np.where((lot >= 0) & (lot < len(batch)), lot, -1)]
    kept = np.flatnonzero(slot >= 0)
    operation = find(shop.first_operation, shop.place[shop.step], slot[kept], place[kept])
    # Each operation counts once, where it first stands.
    operations, first = np.unique(operation, return_index=True)
    first = np.sort(first[operations >= 0])
    kept = kept[first]
    operation = operation[first]
    step = shop.step[operation]
    wanted = np.where(machine[kept] == NOBODY, no_machine(shop), machine[kept])
    option = find(shop.first_option, shop.machine, step, wanted)
    fits = (option >= 0) & (shop.free[shop.machine[option]] < NEVER)
    row[0] = fits.sum()
    sequence[: row[0]] = operation[fits]
    options[operation[fits]] = option[fits]
    if shop.has_workers:
        member = find(shop.members.first, shop.members.to, shop.crew[step], worker[kept])
        stays = fits & (member >= 0) & (shop.worker_free[shop.members.to[member]] < NEVER)
        workers[operation] = np.where(stays, worker[kept], ANYONE)
    _split_the_rest(shop, sizes, lots)
    untangle(shop, new_progress(shop), row)
    if shop.has_workers:
        left_out = np.ones(len(shop.slot), bool)
        left_out[sequence[: row[0]]] = False
        workers[left_out] = ANYONE
    return row


def _fill_sizes(shop: Shop, sizes: Ints, batch: Ints, size: Ints) -> Ints:
    """Returns the slot of each sub-batch, or -1. A batch that was in one piece stays so, whatever its size now."""
    lots = np.flatnonzero((batch >= 0) & (batch < len(shop.quantity)) & (size > 0))
    lots = lots[np.argsort(batch[lots], kind="stable")]
    count = np.bincount(batch[lots], minlength=len(shop.quantity))
    lots = lots[(count <= np.diff(shop.first_slot))[batch[lots]]]
    its_batch = batch[lots]
    slots = shop.first_slot[its_batch] + np.arange(len(lots)) - np.searchsorted(its_batch, its_batch)
    sizes[slots] = np.where(count[its_batch] == 1, shop.quantity[its_batch], size[lots])
    sizes[badly_split(shop, sizes)[shop.batch]] = 0
    slot_of_lot = np.full(len(batch), -1, np.int32)
    slot_of_lot[lots] = np.where(sizes[slots] > 0, slots, -1)
    return slot_of_lot


@kernel
def _split_the_rest(shop: Shop, sizes: Ints, lots: int) -> None:
    split_new_batches(shop, sizes, lots)
