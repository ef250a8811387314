"""What a solution costs.

Assembly takes no time, and matches pieces first come, first served; a piece that has no partner leaves alone.
"""

from dispatcher.colony.kernels import INFINITY, Ints, inlined, inner, kernel, lower
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.shop import FLOW_TIME, MAKESPAN, SUB_BATCH_FLOW_TIME, TARDINESS, Shop, layers, run_time
from dispatcher.solvers.shop.timing import Times, time_all

_MORE_THAN_ANY_SIZE = 1 << 30


@inlined
def _wait_for_partners(shop: Shop, times: Times, sizes: Ints) -> float:
    """Fills in `leaves`, and returns the time that all pieces together wait to be assembled."""
    by_end = times.by_end
    done = times.done
    cursor = times.cursor
    unmatched = times.unmatched
    for part in range(len(shop.first_kit_slot) - 1):
        first = shop.first_kit_slot[part]
        cursor[part] = first - 1
        unmatched[part] = 0
        for i in range(first + 1, shop.first_kit_slot[part + 1]):
            slot = by_end[i]
            j = i
            while j > first and (done[by_end[j - 1]], by_end[j - 1]) > (done[slot], slot):
                by_end[j] = by_end[j - 1]
                j -= 1
            by_end[j] = slot
    waiting = 0.0
    for assembly in range(len(shop.first_kit_part) - 1):
        first = shop.first_kit_part[assembly]
        stop = shop.first_kit_part[assembly + 1]
        while True:
            kits = _MORE_THAN_ANY_SIZE
            clock = 0.0
            for part in range(first, stop):
                while unmatched[part] == 0 and cursor[part] + 1 < shop.first_kit_slot[part + 1]:
                    cursor[part] += 1
                    unmatched[part] = sizes[by_end[cursor[part]]]
                kits = min(kits, unmatched[part])
                if kits > 0:
                    clock = max(clock, done[by_end[cursor[part]]])
            if kits <= 0:
                break
            for part in range(first, stop):
                slot = by_end[cursor[part]]
                waiting += kits * (clock - done[slot])
                times.leaves[slot] = clock
                unmatched[part] -= kits
    return waiting


@inlined
def _first_start(shop: Shop, times: Times, slot: int, size: int, options: Ints) -> float:
    if shop.begun[slot] < INFINITY:
        return float(shop.begun[slot])
    start = times.done[slot]
    for operation in range(shop.first_operation[slot], shop.first_operation[slot + 1]):
        start = min(start, times.end[operation] - run_time(shop, options[operation], size))
        if shop.has_plain_routes:
            break
    return float(start)


@kernel
def evaluate(shop: Shop, times: Times, row: Ints) -> tuple[float, float, float]:
    """The objective, its tie-breaker, and the mean time at which pieces leave."""
    time_all(shop, times, row)
    return price(shop, times, row)


@inner
def price(shop: Shop, times: Times, row: Ints) -> tuple[float, float, float]:
    """`evaluate`, for a solution whose times are in `times` already."""
    sizes, options, _, _ = layers(shop, row)
    for index in range(len(shop.frozen)):
        operation = shop.frozen[index, 0]
        kept = sizes[shop.slot[operation]] == shop.frozen[index, 1] and options[operation] == shop.frozen[index, 2]
        kept = kept and (not shop.has_workers or times.worker[operation] == shop.frozen[index, 3])
        if not kept or lower(shop.frozen_begin[index], times.begin[operation]):
            return INFINITY, INFINITY, INFINITY
    cost, tie, flow_time = _objective(shop, times, sizes, options)
    if shop.has_rush:
        for slot in range(len(sizes)):
            if shop.rushed[slot]:
                cost += parameters.RUSH_WEIGHT * sizes[slot] / shop.quantity[shop.batch[slot]] * times.done[slot]
    return cost, tie, flow_time


@inlined
def _objective(shop: Shop, times: Times, sizes: Ints, options: Ints) -> tuple[float, float, float]:
    makespan = piece_time = pieces = lots = 0.0
    for slot in range(len(sizes)):
        times.leaves[slot] = times.done[slot]
        makespan = max(makespan, times.done[slot])
        piece_time += sizes[slot] * times.done[slot]
        pieces += sizes[slot]
        lots += min(sizes[slot], 1)
    if shop.objective != MAKESPAN and len(shop.kit_slots) > 0:
        piece_time += _wait_for_partners(shop, times, sizes)
    flow_time = piece_time / max(pieces, 1.0)
    cost = 0.0
    if shop.objective == TARDINESS:
        times.complete[:] = 0.0
        for slot in range(len(sizes)):
            times.complete[shop.order[slot]] = max(times.complete[shop.order[slot]], times.done[slot])
        for order in range(len(shop.due)):
            cost += shop.penalty[order] * max(0.0, times.complete[order] - shop.due[order])
        return cost, flow_time, flow_time
    if shop.objective == SUB_BATCH_FLOW_TIME:
        for slot in range(len(sizes)):
            if sizes[slot] > 0:
                cost += times.leaves[slot] - _first_start(shop, times, slot, size=sizes[slot], options=options)
        return cost / max(lots, 1.0), flow_time, flow_time
    # Among equals, fewer sub-batches are less to carry about.
    if shop.objective == FLOW_TIME:
        return flow_time, lots, flow_time
    return makespan, lots + flow_time / (1.0 + makespan), flow_time
