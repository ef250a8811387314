"""Turns a solution into times, with every operation as early as its order in the sequence allows.

A setup begins only once the pieces are there. An operation that is left to anyone takes the worker who would finish it
first and, among those, the one who has been idle least, which keeps the longer gaps for others. An unattended run that
needs no setup names a worker, but neither waits for one nor holds one. The nth order to take a card waits for the nth
card to come back.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined, private
from dispatcher.solvers.hours import work_through, work_together
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.shop import (
    ANYONE,
    NO_CREW,
    Shop,
    is_plain,
    layers,
    no_machine,
    orders_interlock,
    run_time,
    setup_between,
)
from dispatcher.solvers.shop.work import NOBODY

# In `Times.cards`: which of the returned cards goes out next (below zero, a spare one), and how many have come back.
_NEXT, _RETURNED = range(2)


@by_reference
class Times(NamedTuple):
    # By operation. The last two are kept only where the shop is not plain.
    begin: Floats  # of its setup
    end: Floats
    worker: Ints
    worker_end: Floats
    # By slot.
    done: Floats
    leaves: Floats  # when its last piece is assembled
    # By machine, and by worker.
    free: Floats
    last_family: Ints
    worker_free: Floats
    # By order.
    complete: Floats
    unplaced: Ints
    card_since: Floats  # infinite until it has one
    # When cards come back, soonest first.
    returns: Floats
    cards: Ints
    by_end: Ints  # the shop's kit_slots, each part's in order of `done`
    cursor: Ints  # by assembled part
    unmatched: Ints


class Span(NamedTuple):
    begin: float
    end: float
    worker: int
    # When the worker may leave. It is `begin` where none is held.
    worker_end: float


def new_times(shop: Shop) -> Times:
    by_end = private(len(shop.kit_slots), np.int32)
    by_end[:] = shop.kit_slots
    return Times(
        begin=private(len(shop.slot), np.float64),
        end=private(len(shop.slot), np.float64),
        worker=private(len(shop.slot), np.int32),
        worker_end=private(len(shop.slot), np.float64),
        done=private(len(shop.batch), np.float64),
        leaves=private(len(shop.batch), np.float64),
        free=private(len(shop.free), np.float64),
        last_family=private(len(shop.free), np.int32),
        worker_free=private(len(shop.worker_free), np.float64),
        complete=private(len(shop.due), np.float64),
        unplaced=private(len(shop.due), np.int32),
        card_since=private(len(shop.due), np.float64),
        returns=private(len(shop.due), np.float64),
        cards=private(2, np.int32),
        by_end=by_end,
        cursor=private(len(shop.first_kit_slot), np.int32),
        unmatched=private(len(shop.first_kit_slot), np.int32),
    )


@inlined
def count_operations(shop: Shop, sizes: Ints, by_order: Ints) -> None:
    by_order[:] = 0
    for slot in range(len(sizes)):
        if sizes[slot] > 0:
            by_order[shop.order[slot]] += shop.first_operation[slot + 1] - shop.first_operation[slot]


@inlined
def _return_card(times: Times, order: int) -> None:
    at = times.cards[_RETURNED]
    times.cards[_RETURNED] += 1
    while at > 0 and times.returns[at - 1] > times.complete[order]:
        times.returns[at] = times.returns[at - 1]
        at -= 1
    times.returns[at] = times.complete[order]


@inlined
def next_card(times: Times) -> float:
    """When the next card can go out. Infinite until the order that gives it back is placed whole."""
    if times.cards[_NEXT] < 0:
        return 0.0
    return float(times.returns[times.cards[_NEXT]]) if times.cards[_NEXT] < times.cards[_RETURNED] else INFINITY


@inlined
def lacks_card(shop: Shop, times: Times, operation: int) -> bool:
    if not (shop.has_cards and shop.needs_card[shop.step[operation]]):
        return False
    return bool(times.card_since[shop.order[shop.slot[operation]]] == INFINITY)


@inlined
def reset(shop: Shop, times: Times, sizes: Ints) -> None:
    for machine in range(len(shop.free)):
        times.free[machine] = shop.free[machine]
        times.last_family[machine] = shop.last_family[machine]
    for worker in range(len(shop.worker_free)):
        times.worker_free[worker] = shop.worker_free[worker]
    for slot in range(len(sizes)):
        times.done[slot] = shop.ready[slot] if shop.has_plain_routes else shop.under_way[slot]
    if not orders_interlock(shop):
        return
    count_operations(shop, sizes, times.unplaced)
    times.complete[:] = 0.0
    for slot in range(len(sizes)):
        times.complete[shop.order[slot]] = max(times.complete[shop.order[slot]], shop.under_way[slot])
    times.cards[_NEXT] = -shop.spare_cards
    times.cards[_RETURNED] = 0
    for order in range(len(shop.due) if shop.has_cards else 0):
        times.card_since[order] = 0.0 if shop.has_card[order] else INFINITY
        if shop.has_card[order] and times.unplaced[order] == 0:
            _return_card(times, order)


@inlined
def arrival(shop: Shop, times: Times, operation: int) -> float:
    """When all that an operation waits for is done, but for a card that its order has yet to take."""
    # Unsigned indexes spare the check for a negative one.
    step = np.uint32(shop.step[operation])
    ready = shop.release[step]
    first = shop.before.first[step]
    stop = shop.before.first[step + np.uint32(1)]
    for link in range(first, stop):
        ready = max(ready, times.end[np.uint32(operation - shop.before.to[np.uint32(link)])])
    if orders_interlock(shop):
        order = shop.order[shop.slot[operation]]
        if first == stop:
            for link in range(shop.components.first[order], shop.components.first[order + 1]):
                ready = max(ready, times.complete[shop.components.to[link]])
        if shop.has_cards and shop.needs_card[step] and times.card_since[order] < INFINITY:
            ready = max(ready, times.card_since[order])
    return float(ready)


@inlined
def earliest(shop: Shop, times: Times, operation: int) -> float:
    ready = arrival(shop, times, operation)
    return max(ready, next_card(times)) if lacks_card(shop, times, operation) else ready


@inlined
def _best_fit(shop: Shop, times: Times, crew: int, start: float) -> int:
    """The worker who comes free last by `start`, or else first after it."""
    chosen = NOBODY
    least = INFINITY
    for link in range(shop.members.first[crew], shop.members.first[crew + 1]):
        worker = shop.members.to[np.uint32(link)]
        free = times.worker_free[np.uint32(worker)]
        misfit = free if free > start else -free
        if misfit <= least:
            least = misfit
            chosen = worker
    return chosen


@inlined
def _staffed_in_shifts(shop: Shop, times: Times, machine: int, crew: int, wanted: Span) -> Span:
    """`wanted` is the span of the work if nobody ever went home."""
    best = Span(INFINITY, INFINITY, NOBODY, INFINITY)
    for link in range(shop.members.first[crew], shop.members.first[crew + 1]):
        worker = shop.members.to[link]
        if wanted.worker in (ANYONE, np.int64(worker)):
            start = max(wanted.begin, times.worker_free[worker])
            held = wanted.worker_end - wanted.begin
            begin, leaves = work_together(shop.hours, machine, no_machine(shop) + worker, start, held)
            fits_better = leaves == best.worker_end and times.worker_free[worker] > times.worker_free[best.worker]
            if best.worker == NOBODY or leaves < best.worker_end or fits_better:
                best = Span(begin, leaves, np.int64(worker), leaves)  # type: ignore[arg-type]
    if wanted.end > wanted.worker_end:
        _, end = work_through(shop.hours, machine, best.worker_end, wanted.end - wanted.worker_end)
        return Span(best.begin, end, best.worker, best.worker_end)
    return best


@inlined
def span(shop: Shop, times: Times, option: int, step: int, size: int, worker: int, ready: float) -> Span:
    """When an operation would begin and end if it were the next on its machine."""
    machine = shop.machine[option]
    crew = shop.crew[step]
    begin = max(ready, times.free[machine])
    setup = setup_between(shop, option, times.last_family[machine], shop.family[step])
    length = setup + run_time(shop, option, size)
    held = length if shop.attended[step] else setup
    needs_worker = crew != NO_CREW and (shop.attended[step] or setup > 0)
    in_shifts = shop.hours.limited and machine != no_machine(shop)
    if needs_worker and in_shifts:
        return _staffed_in_shifts(shop, times, machine, crew, Span(begin, begin + length, worker, begin + held))
    if crew != NO_CREW and worker == ANYONE:
        worker = _best_fit(shop, times, crew, begin)
    if needs_worker:
        begin = max(begin, times.worker_free[worker])
        return Span(begin, begin + length, worker, begin + held)
    end = begin + length
    if in_shifts:
        begin, end = work_through(shop.hours, machine, begin, length)
    return Span(begin, end, worker, begin)


@inlined
def place(shop: Shop, times: Times, operation: int, option: int, its: Span) -> None:
    slot = np.uint32(shop.slot[operation])
    step = np.uint32(shop.step[operation])
    machine = np.uint32(shop.machine[option])
    times.begin[operation] = its.begin
    times.end[operation] = its.end
    times.worker[operation] = its.worker
    times.worker_end[operation] = its.worker_end
    times.done[slot] = max(times.done[slot], its.end)
    if machine != no_machine(shop):
        times.free[machine] = its.end
        times.last_family[machine] = shop.family[step]
    if its.worker_end > its.begin:
        times.worker_free[its.worker] = its.worker_end
    if orders_interlock(shop):
        order = shop.order[slot]
        if lacks_card(shop, times, operation):
            times.card_since[order] = next_card(times)
            times.cards[_NEXT] += 1
        times.complete[order] = max(times.complete[order], its.end)
        times.unplaced[order] -= 1
        if shop.has_cards and times.unplaced[order] == 0 and times.card_since[order] < INFINITY:
            _return_card(times, order)


@inlined
def _place_plainly(shop: Shop, times: Times, operation: int, sizes: Ints, options: Ints) -> None:
    """What `span` and `place` come to in a plain shop, at half their cost."""
    slot = np.uint32(shop.slot[operation])
    option = np.uint32(options[operation])
    machine = np.uint32(shop.machine[option])
    family = shop.family[np.uint32(shop.step[operation])]
    begin = max(times.done[slot], times.free[machine])
    setup = setup_between(shop, option, times.last_family[machine], family)  # type: ignore[arg-type]
    length = setup + run_time(shop, option, sizes[slot])  # type: ignore[arg-type]
    end = begin + length
    if shop.hours.limited:
        begin, end = work_through(shop.hours, shop.machine[option], begin, length)
    times.begin[operation] = begin
    times.end[operation] = times.done[slot] = times.free[machine] = end
    times.last_family[machine] = family


@inlined
def time_all(shop: Shop, times: Times, row: Ints) -> None:
    sizes, options, sequence, workers = layers(shop, row)
    reset(shop, times, sizes)
    if is_plain(shop):
        for position in range(row[0]):
            _place_plainly(shop, times, np.uint32(sequence[position]), sizes, options)  # type: ignore[arg-type]
        return
    for operation in sequence[: row[0]]:
        its = span(
            shop,
            times,
            option=options[operation],
            step=shop.step[operation],
            size=sizes[shop.slot[operation]],
            worker=workers[operation] if shop.has_workers else ANYONE,
            ready=earliest(shop, times, operation),
        )
        place(shop, times, operation, option=options[operation], its=its)
