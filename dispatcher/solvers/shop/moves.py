"""Changes to a solution that leave the rest of the schedule as it is.

They keep it feasible, but for the order of the sequence in a shop that `can_tangle`.
"""

import numpy as np

from dispatcher.colony.kernels import Ints, inlined, inner, move
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.shop import ANYONE, Shop, layers

# What slides is chosen by the first end that the draw is below.
_ASSEMBLY_END = parameters.SLIDE_ASSEMBLY_WEIGHT
_ORDER_END = _ASSEMBLY_END + parameters.SLIDE_ORDER_WEIGHT
_SUB_BATCH_END = _ORDER_END + parameters.SLIDE_SUB_BATCH_WEIGHT


@inlined
def _random_direction(stream: Stream) -> int:
    """-1 or 1."""
    return 2 * below(stream, 2) - 1


@inlined
def _mostly_small(stream: Stream, bound: int) -> int:
    """A whole number in [0, bound), the likelier the smaller."""
    return below(stream, 1 + below(stream, bound))


@inlined
def random_option(shop: Shop, stream: Stream, operation: int) -> int:
    first = shop.first_option[shop.step[operation]]
    return int(first + below(stream, shop.first_option[shop.step[operation] + 1] - first))


@inlined
def share_out(shop: Shop, sizes: Ints, batch: int, lots: int) -> None:
    """Gives `lots` slots of the batch equal sizes: those whose size is not zero."""
    units, remainder = divmod(shop.quantity[batch], shop.transfer_lot)
    each, longer = divmod(units, lots)
    for slot in range(shop.first_slot[batch], shop.first_slot[batch + 1]):
        if sizes[slot] > 0:
            sizes[slot] = each * shop.transfer_lot
            if longer > 0:
                sizes[slot] += shop.transfer_lot
            elif longer == 0:
                sizes[slot] += remainder
            longer -= 1


@inlined
def split_new_batches(shop: Shop, sizes: Ints, lots: int) -> None:
    """Splits each batch that has no sizes yet into `lots` equal ones, or as many as it may have."""
    for batch in range(len(shop.quantity)):
        first = shop.first_slot[batch]
        stop = shop.first_slot[batch + 1]
        pieces = 0
        for slot in range(first, stop):
            pieces += sizes[slot]
        if pieces == 0:
            sizes[first : min(stop, first + lots)] = 1
            share_out(shop, sizes, batch, min(lots, stop - first))


@inlined
def _pick_slot(shop: Shop, stream: Stream, sizes: Ints, slot: int, used: bool) -> int:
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
    sizes, options, sequence, workers = layers(shop, row)
    if sizes[taker] == 0:
        count = row[0]
        offset = shop.first_operation[taker] - shop.first_operation[giver]
        row[0] += shop.first_operation[giver + 1] - shop.first_operation[giver]
        target = row[0] - 1
        for position in range(count - 1, -1, -1):
            operation = sequence[position]
            if shop.slot[operation] == giver:
                sequence[target] = operation + offset
                options[operation + offset] = options[operation]
                if shop.has_workers:
                    workers[operation + offset] = ANYONE
                target -= 1
            sequence[target] = operation
            target -= 1
    sizes[giver] -= pieces
    sizes[taker] += pieces
    if sizes[giver] == 0:
        kept = 0
        for position in range(row[0]):
            if shop.slot[sequence[position]] != giver:
                sequence[kept] = sequence[position]
                kept += 1
        row[0] = kept
    if shop.equal:
        batch = shop.batch[giver]
        lots = 0
        for slot in range(shop.first_slot[batch], shop.first_slot[batch + 1]):
            if sizes[slot] > 0:
                lots += 1
        share_out(shop, sizes, batch, lots)


@inner
def resize(shop: Shop, stream: Stream, row: Ints, split: bool) -> bool:
    """Splits a random sub-batch, or else shifts pieces from it to another or merges the two."""
    sizes, _, sequence, _ = layers(shop, row)
    giver = shop.slot[sequence[below(stream, row[0])]]
    taker = _pick_slot(shop, stream, sizes, slot=giver, used=not split)
    units, remainder = divmod(sizes[giver], shop.transfer_lot)
    pieces = shop.transfer_lot * (1 + _mostly_small(stream, units))
    if remainder > 0 and below(stream, parameters.MOVE_REMAINDER_ONE_IN) == 0:
        pieces = remainder
    elif split and below(stream, parameters.SPLIT_COMPLEMENT_ONE_IN) == 0:
        pieces = sizes[giver] - pieces
    elif not split and (shop.equal or below(stream, parameters.MERGE_ONE_IN) == 0):
        pieces = sizes[giver]
    pieces = min(pieces, sizes[giver])
    if taker < 0 or pieces <= 0 or (split and pieces == sizes[giver]):
        return False
    hand_over(shop, row, giver=giver, taker=taker, pieces=pieces)
    return True


@inner
def relocate(shop: Shop, stream: Stream, row: Ints, reassign: bool) -> bool:
    """Takes an operation, perhaps to another machine, and past a few of the operations there.

    Where workers or cards are shared, it may pass any operations instead. Steps of its own sub-batch that it would
    cross are dragged along, though not always in a route with branches, whose steps may change places.
    """
    _, options, sequence, workers = layers(shop, row)
    origin = below(stream, row[0])
    operation = sequence[origin]
    old_option = options[operation]
    if reassign:
        options[operation] = random_option(shop, stream, operation)
    reassigned = options[operation] != old_option
    direction = _random_direction(stream)
    passes = _mostly_small(stream, parameters.MOST_PASSES + 1)
    if not reassigned:
        passes += 1
    machine = shop.machine[options[operation]]
    passes_any = (shop.has_workers or shop.has_cards) and below(stream, parameters.PASS_ANY_ONE_IN) == 0
    if passes_any:
        passes = 1 + _mostly_small(stream, parameters.MOST_PASSES_OF_ANY)
    if shop.has_workers:
        workers[operation] = ANYONE
    target = origin
    position = origin + direction
    while passes > 0 and 0 <= position < row[0]:
        if passes_any or shop.machine[options[sequence[position]]] == machine:
            target = position
            passes -= 1
        position += direction
    changed = reassigned or target != origin
    if not shop.has_plain_routes and below(stream, parameters.MOVE_ALONE_ONE_IN) == 0:
        move(sequence, origin, target)
        return bool(changed)
    slot = shop.slot[operation]
    for position in range(target, origin - direction, -direction):
        if shop.slot[sequence[position]] == slot:
            move(sequence, position, target)
            target -= direction
    return bool(changed)


@inlined
def restaff(shop: Shop, stream: Stream, row: Ints) -> bool:
    """Names the worker of an operation, or leaves it to anyone again."""
    _, _, sequence, workers = layers(shop, row)
    operation = sequence[below(stream, row[0])]
    crew = shop.crew[shop.step[operation]]
    first = shop.members.first[crew]
    count = shop.members.first[crew + 1] - first
    if count < 2:
        return False
    worker = shop.members.to[first + below(stream, count)]
    workers[operation] = ANYONE if worker == workers[operation] else worker
    return True


@inlined
def _replace_option(shop: Shop, options: Ints, operation: int, old: int, new: int) -> None:
    """Throughout the batch that `operation` belongs to."""
    batch = shop.batch[shop.slot[operation]]
    first = shop.first_operation[shop.first_slot[batch]]
    stop = shop.first_operation[shop.first_slot[batch + 1]]
    for each in range(first, stop):
        if options[each] == old:
            options[each] = new


@inner
def reassign_run(shop: Shop, stream: Stream, row: Ints) -> bool:
    """Moves what one machine does of one step to another machine; at times, with a step that comes back."""
    _, options, sequence, _ = layers(shop, row)
    position = below(stream, row[0])
    operation = sequence[position]
    old = options[operation]
    new = random_option(shop, stream, operation)
    direction = _random_direction(stream)
    other_old = other_new = -1
    if below(stream, parameters.EXCHANGE_RUNS_ONE_IN) == 0:
        while 0 <= position < row[0] and shop.machine[options[sequence[position]]] != shop.machine[new]:
            position += direction
        if 0 <= position < row[0]:
            step = shop.step[sequence[position]]
            for option in range(shop.first_option[step], shop.first_option[step + 1]):
                if shop.machine[option] == shop.machine[old]:
                    other_old = options[sequence[position]]
                    other_new = option
    _replace_option(shop, options, operation, old=old, new=new)
    if other_old >= 0:
        _replace_option(shop, options, sequence[position], old=other_old, new=other_new)
    return bool(old != new)


@inner
def slide(shop: Shop, stream: Stream, row: Ints, source: Ints) -> bool:
    """Slides a sub-batch, an order or an assembly along the sequence: all of it, or its steps up to or from one."""
    sequence = layers(shop, row).sequence
    original = layers(shop, source).sequence
    count = row[0]
    chosen = original[below(stream, count)]
    distance = 1 + _mostly_small(stream, 1 + count // 2)
    distance *= _random_direction(stream)
    scope = below(stream, _SUB_BATCH_END)
    all_steps = below(stream, parameters.SLIDE_ALL_STEPS_ONE_IN) == 0
    group = shop.order
    if scope < _ASSEMBLY_END and shop.kin[shop.slot[chosen]] >= 0:
        group = shop.kin
        all_steps = True
    member = group[shop.slot[chosen]]
    # Each member is written when the scan, running `distance` places off, reaches it.
    written = 0
    for position in range(min(0, distance), count + max(0, distance)):
        for sliding in range(2):
            at = position - distance if sliding else position
            if 0 <= at < count:
                operation = original[at]
                slot = shop.slot[operation]
                inside = slot == shop.slot[chosen] if scope >= _ORDER_END else group[slot] == member
                inside = inside and (all_steps or (shop.step[operation] - shop.step[chosen]) * distance >= 0)
                if inside == (sliding == 1):
                    sequence[written] = operation
                    written += 1
    return True


@inner
def cross(shop: Shop, stream: Stream, row: Ints, other: Ints, spare: Ints) -> None:
    """Takes some batches over from another solution, with their sizes, machines and places in the sequence."""
    sizes, options, sequence, workers = layers(shop, row)
    other_sizes, other_options, other_sequence, _ = layers(shop, other)
    taken, _, own_sequence, _ = layers(shop, spare)
    own_count = row[0]
    other_count = other[0]
    for position in range(own_count):
        own_sequence[position] = sequence[position]
    least = parameters.CROSSOVER_LEAST_ONE_IN
    one_in = least + below(stream, parameters.CROSSOVER_MOST_ONE_IN - least + 1)
    for batch in range(len(shop.quantity)):
        taken[batch] = below(stream, one_in) == 0
    for slot in range(len(sizes)):
        if taken[shop.batch[slot]]:
            sizes[slot] = other_sizes[slot]
            for operation in range(shop.first_operation[slot], shop.first_operation[slot + 1]):
                options[operation] = other_options[operation]
                if shop.has_workers:
                    workers[operation] = layers(shop, other).workers[operation]
    # The two sequences are merged by how far through each of them an operation stands.
    own_at = other_at = written = 0
    while own_at < own_count or other_at < other_count:
        from_other = own_at == own_count or (
            other_at < other_count and np.int64(other_at) * own_count < np.int64(own_at) * other_count
        )
        if from_other:
            operation = other_sequence[other_at]
            other_at += 1
        else:
            operation = own_sequence[own_at]
            own_at += 1
        if taken[shop.batch[shop.slot[operation]]] == from_other:
            sequence[written] = operation
            written += 1
    row[0] = written
