"""Changes to a solution that keep it feasible and leave the rest of the schedule as it is."""

import numpy as np

from dispatcher.colony.kernels import Ints, inlined, inner, move
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.shop.shop import Shop, layers


@inlined
def random_option(shop: Shop, stream: Stream, operation: int) -> int:
    first = shop.first_option[shop.step[operation]]
    return int(first + below(stream, shop.first_option[shop.step[operation] + 1] - first))


@inner
def share_out(shop: Shop, sizes: Ints, batch: int, lots: int) -> None:
    """Gives `lots` slots of the batch equal sizes: those whose size is not zero."""
    units, remainder = divmod(shop.quantity[batch], shop.transfer_lot)
    each, longer = divmod(units, lots)
    for slot in range(shop.first_slot[batch], shop.first_slot[batch + 1]):
        if sizes[slot] > 0:
            sizes[slot] = each * shop.transfer_lot + (shop.transfer_lot if longer > 0 else remainder * (longer == 0))
            longer -= 1


@inner
def pick_slot(shop: Shop, stream: Stream, sizes: Ints, slot: int, used: bool) -> int:
    """Another slot of the same batch that is in use, or is not; -1 if there is none."""
    first = shop.first_slot[shop.batch[slot]]
    count = shop.first_slot[shop.batch[slot] + 1] - first
    offset = below(stream, count)
    for step in range(count):
        other = first + (offset + step) % count
        if other != slot and (sizes[other] > 0) == used:
            return int(other)
    return -1


@inner
def hand_over(shop: Shop, row: Ints, giver: int, taker: int, pieces: int) -> None:
    """Moves pieces between two slots of a batch. That splits if the taker was unused, and merges if none are left.

    A new sub-batch follows its parent on every machine.
    """
    sizes, options, sequence = layers(shop, row)
    count, offset = row[0], shop.first_operation[taker] - shop.first_operation[giver]
    if sizes[taker] == 0:
        row[0] += shop.first_operation[giver + 1] - shop.first_operation[giver]
        target = row[0] - 1
        for position in range(count - 1, -1, -1):
            operation = sequence[position]
            if shop.slot[operation] == giver:
                sequence[target], options[operation + offset] = operation + offset, options[operation]
                target -= 1
            sequence[target] = operation
            target -= 1
    sizes[giver] -= pieces
    sizes[taker] += pieces
    if sizes[giver] == 0:
        count, row[0] = row[0], 0
        for position in range(count):
            if shop.slot[sequence[position]] != giver:
                sequence[row[0]] = sequence[position]
                row[0] += 1
    if shop.equal:
        batch, lots = shop.batch[giver], 0
        for slot in range(shop.first_slot[batch], shop.first_slot[batch + 1]):
            lots += sizes[slot] > 0
        share_out(shop, sizes, batch, lots)


@inner
def resize(shop: Shop, stream: Stream, row: Ints, split: bool) -> bool:
    """Splits a random sub-batch, or else shifts pieces from it to another or merges the two."""
    sizes, _, sequence = layers(shop, row)
    giver = shop.slot[sequence[below(stream, row[0])]]
    taker = pick_slot(shop, stream, sizes, giver, not split)
    units, remainder = divmod(sizes[giver], shop.transfer_lot)
    pieces = shop.transfer_lot * (1 + below(stream, 1 + below(stream, units)))
    if remainder > 0 and below(stream, 3) == 0:
        pieces = remainder
    elif split and below(stream, 2) == 0:
        pieces = sizes[giver] - pieces
    elif not split and (shop.equal or below(stream, 6) == 0):
        pieces = sizes[giver]
    pieces = min(pieces, sizes[giver])
    if taker < 0 or pieces <= 0 or (split and pieces == sizes[giver]):
        return False
    hand_over(shop, row, giver, taker, pieces)
    return True


@inner
def relocate(shop: Shop, stream: Stream, row: Ints, reassign: bool) -> bool:
    """Takes an operation, perhaps to another machine, and past a few of the operations there.

    Steps of its own sub-batch that it would cross are dragged along.
    """
    _, options, sequence = layers(shop, row)
    origin = below(stream, row[0])
    operation, before = sequence[origin], options[sequence[origin]]
    if reassign:
        options[operation] = random_option(shop, stream, operation)
    changed = options[operation] != before
    direction, passes = 2 * below(stream, 2) - 1, below(stream, 1 + below(stream, 5)) + (not changed)
    machine, target, position = shop.machine[options[operation]], origin, origin + direction
    while passes > 0 and 0 <= position < row[0]:
        if shop.machine[options[sequence[position]]] == machine:
            target = position
            passes -= 1
        position += direction
    slot, changed = shop.slot[operation], changed or target != origin
    for position in range(target, origin - direction, -direction):
        if shop.slot[sequence[position]] == slot:
            move(sequence, position, target)
            target -= direction
    return bool(changed)


@inner
def reassign_run(shop: Shop, stream: Stream, row: Ints) -> bool:
    """Moves what one machine does of one step to another machine; half the time, with a step that comes back."""
    _, options, sequence = layers(shop, row)
    position = below(stream, row[0])
    operation = sequence[position]
    old, new, other_old, other_new = options[operation], random_option(shop, stream, operation), -1, -1
    direction = 2 * below(stream, 2) - 1
    if below(stream, 2) == 0:
        while 0 <= position < row[0] and shop.machine[options[sequence[position]]] != shop.machine[new]:
            position += direction
        if 0 <= position < row[0]:
            step = shop.step[sequence[position]]
            for option in range(shop.first_option[step], shop.first_option[step + 1]):
                if shop.machine[option] == shop.machine[old]:
                    other_old, other_new = options[sequence[position]], option
    batch = shop.batch[shop.slot[operation]]
    for each in range(shop.first_operation[shop.first_slot[batch]], shop.first_operation[shop.first_slot[batch + 1]]):
        options[each] = new if options[each] == old else options[each]
    if other_old >= 0:
        batch = shop.batch[shop.slot[sequence[position]]]
        first, stop = shop.first_slot[batch], shop.first_slot[batch + 1]
        for each in range(shop.first_operation[first], shop.first_operation[stop]):
            options[each] = other_new if options[each] == other_old else options[each]
    return bool(old != new)


@inner
def slide(shop: Shop, stream: Stream, row: Ints, source: Ints) -> bool:
    """Slides a sub-batch, an order or an assembly along the sequence: all of it, or its steps up to or from one."""
    sequence, original, count = layers(shop, row)[2], layers(shop, source)[2], row[0]
    chosen = original[below(stream, count)]
    distance = (1 + below(stream, 1 + below(stream, 1 + count // 2))) * (2 * below(stream, 2) - 1)
    scope, whole = below(stream, 5), below(stream, 2) == 0
    group = shop.order
    if scope == 0 and shop.assembly[shop.slot[chosen]] >= 0:
        group, whole = shop.assembly, True
    member = group[shop.slot[chosen]]
    # Each member is written when the scan, running `distance` places off, reaches it.
    written = 0
    for position in range(min(0, distance), count + max(0, distance)):
        for sliding in range(2):
            at = position - distance * sliding
            if 0 <= at < count:
                operation = original[at]
                slot = shop.slot[operation]
                inside = slot == shop.slot[chosen] if scope >= 3 else group[slot] == member
                inside = inside and (whole or (shop.step[operation] - shop.step[chosen]) * distance >= 0)
                if inside == (sliding == 1):
                    sequence[written] = operation
                    written += 1
    return True


@inner
def cross(shop: Shop, stream: Stream, row: Ints, other: Ints, spare: Ints, one_in: int) -> None:
    """Takes some batches over from another solution, with their sizes, machines and places in the sequence."""
    sizes, options, sequence = layers(shop, row)
    other_sizes, other_options, other_sequence = layers(shop, other)
    taken, _, own = layers(shop, spare)
    own_count, row[0] = row[0], 0
    for position in range(own_count):
        own[position] = sequence[position]
    for batch in range(len(shop.quantity)):
        taken[batch] = below(stream, one_in) == 0
    for slot in range(len(sizes)):
        if taken[shop.batch[slot]]:
            sizes[slot] = other_sizes[slot]
            for operation in range(shop.first_operation[slot], shop.first_operation[slot + 1]):
                options[operation] = other_options[operation]
    i = j = 0
    while i < own_count or j < other[0]:
        foreign = i == own_count or (j < other[0] and np.int64(j) * own_count < np.int64(i) * other[0])
        operation = other_sequence[j] if foreign else own[i]
        i, j = i + (not foreign), j + foreign
        if taken[shop.batch[shop.slot[operation]]] == foreign:
            sequence[row[0]] = operation
            row[0] += 1
