"""Turns a solution into times, with every operation as early as its order allows, and works out its cost.

A setup is paid when a machine changes part, and begins only once the sub-batch has arrived. Assembly takes no time,
and matches pieces first come, first served; a piece that has no partner leaves alone.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined, inner, kernel, lower, private
from dispatcher.solvers.hours import work_through
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.shop import (
    FLOW_TIME,
    MAKESPAN,
    SUB_BATCH_FLOW_TIME,
    TARDINESS,
    Shop,
    layers,
    setup_between,
)

_MORE_THAN_ANY_SIZE = 1 << 30


class Times(NamedTuple):
    begin: Floats  # by operation: the start of its setup
    end: Floats
    done: Floats  # by slot
    leaves: Floats  # by slot: when its last piece is assembled
    free: Floats  # by machine
    last_part: Ints
    complete: Floats  # by order
    by_end: Ints  # the shop's kit_slots, each part's in order of `done`
    cursor: Ints  # by assembled part
    unmatched: Ints


def new_times(shop: Shop) -> Times:
    by_end = private(len(shop.kit_slots), np.int32)
    by_end[:] = shop.kit_slots
    return Times(
        begin=private(len(shop.slot), np.float64),
        end=private(len(shop.slot), np.float64),
        done=private(len(shop.batch), np.float64),
        leaves=private(len(shop.batch), np.float64),
        free=private(len(shop.free), np.float64),
        last_part=private(len(shop.free), np.int32),
        complete=private(len(shop.due), np.float64),
        by_end=by_end,
        cursor=private(len(shop.first_kit_slot), np.int32),
        unmatched=private(len(shop.first_kit_slot), np.int32),
    )


@inlined
def reset(shop: Shop, times: Times) -> None:
    for machine in range(len(shop.free)):
        times.free[machine] = shop.free[machine]
        times.last_part[machine] = shop.last_part[machine]
    for slot in range(len(shop.ready)):
        times.done[slot] = shop.ready[slot]


@inlined
def span(shop: Shop, times: Times, slot: int, size: int, option: int) -> tuple[float, float]:
    """When an operation would begin and end if it were the next on its machine."""
    machine = np.uint32(shop.machine[option])
    begin = max(times.done[slot], times.free[machine])
    setup = setup_between(shop.setup[option], times.last_part[machine], shop.part[slot])
    length = setup + shop.time[option] * size
    if shop.hours.limited:
        return work_through(shop.hours, int(machine), begin, length)
    return begin, begin + length


@inlined
def place(shop: Shop, times: Times, operation: int, sizes: Ints, options: Ints) -> None:
    # Unsigned indexes spare the check for a negative one.
    slot = np.uint32(shop.slot[operation])
    option = np.uint32(options[operation])
    machine = np.uint32(shop.machine[option])
    begin, end = span(shop, times, slot, size=sizes[slot], option=option)  # type: ignore[arg-type]
    times.begin[operation] = begin
    times.end[operation] = times.done[slot] = times.free[machine] = end
    times.last_part[machine] = shop.part[slot]


@inner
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


@kernel
def evaluate(shop: Shop, times: Times, row: Ints) -> tuple[float, float, float]:
    """The objective, its tie-breaker, and the mean time at which pieces leave."""
    sizes, options, sequence = layers(shop, row)
    reset(shop, times)
    for position in range(row[0]):
        place(shop, times, np.uint32(sequence[position]), sizes=sizes, options=options)  # type: ignore[arg-type]
    for index in range(len(shop.frozen)):
        operation = shop.frozen[index, 0]
        kept = sizes[shop.slot[operation]] == shop.frozen[index, 1] and options[operation] == shop.frozen[index, 2]
        if not kept or lower(shop.frozen_begin[index], times.begin[operation]):
            return INFINITY, INFINITY, INFINITY
    cost, tie, flow_time = _objective(shop, times, sizes, options)
    if shop.has_rush:
        for slot in range(len(sizes)):
            if shop.rushed[slot]:
                cost += parameters.RUSH_WEIGHT * sizes[slot] / shop.quantity[shop.batch[slot]] * times.done[slot]
    return cost, tie, flow_time


@inner
def _objective(shop: Shop, times: Times, sizes: Ints, options: Ints) -> tuple[float, float, float]:
    makespan = piece_time = pieces = lots = 0.0
    for slot in range(len(sizes)):
        times.leaves[slot] = times.done[slot]
        makespan = max(makespan, times.done[slot])
        piece_time += sizes[slot] * times.done[slot]
        pieces += sizes[slot]
        lots += min(sizes[slot], 1)
    if shop.objective != MAKESPAN:
        piece_time += _wait_for_partners(shop, times, sizes)
    flow_time = piece_time / pieces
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
            if sizes[slot] > 0 and shop.begun[slot] < INFINITY:
                cost += times.leaves[slot] - shop.begun[slot]
            elif sizes[slot] > 0:
                first = shop.first_operation[slot]
                cost += times.leaves[slot] - times.end[first] + shop.time[options[first]] * sizes[slot]
        return cost / lots, flow_time, flow_time
    # Among equals, fewer sub-batches are less to carry about.
    if shop.objective == FLOW_TIME:
        return flow_time, lots, flow_time
    return makespan, lots + flow_time / (1.0 + makespan), flow_time
