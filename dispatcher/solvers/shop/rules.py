"""Builds a schedule by a dispatching rule: of the operations that can begin soonest, the rule picks one, and it goes
to the machine that would finish it first."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inner, kernel, lower, private
from dispatcher.solvers.shop.moves import share_out
from dispatcher.solvers.shop.shop import Shop, layers
from dispatcher.solvers.shop.timing import Times, place, reset, span

FCFS, EDD, SPT, ATC, MWR, LWR, MOR, LOR = range(8)
# On a long backlog a rule looks at this many sub-batches at a time, those that it ranks highest at the start.
_MOST_IN_VIEW = 96
_FAR = 1e12


class Queue(NamedTuple):
    work_left: Floats  # by operation: the shortest time for one piece, from this step to the last
    next_operation: Ints  # by slot
    waiting: Ints  # slots, as a heap by `rank`
    rank: Floats
    in_view: Ints


def new_queue(shop: Shop) -> Queue:
    shortest = np.minimum.reduceat(shop.time, shop.first_option[:-1])[shop.step]
    before = np.concatenate([[0.0], np.cumsum(shortest)])
    work_left = np.round(before[shop.first_operation[shop.slot + 1]] - before[:-1], 9)
    slots = len(shop.batch)
    return Queue(
        work_left,
        private(slots, np.int32),
        private(slots, np.int32),
        private(slots, np.float64),
        private(_MOST_IN_VIEW, np.int32),
    )


@inner
def _rank(shop: Shop, queue: Queue, rule: int, slot: int, size: int, begin: float, length: float) -> float:
    """Lower goes first."""
    operation, order = queue.next_operation[slot], shop.order[slot]
    work, steps = queue.work_left[operation] * size, shop.first_operation[slot + 1] - operation
    due = min(shop.due[order], _FAR)
    if shop.rushed[slot]:
        return -_FAR * _FAR
    if rule == ATC:
        # exp(-x) is stood in for by 1 / (1 + x/4)^4, which every processor rounds alike.
        order_work = queue.work_left[operation] * shop.quantity[shop.batch[slot]] + 1e-9
        decay = 1.0 + max(0.0, due - begin - order_work) / (8.0 * order_work) if due < _FAR else 30.0
        return float(-shop.penalty[order] / (order_work * (decay * decay) * (decay * decay)))
    return float((float(order), due, length, 0.0, -work, work, -float(steps), float(steps))[rule])


@inner
def _sift(queue: Queue, at: int, count: int) -> None:
    heap, rank = queue.waiting, queue.rank
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and (rank[heap[child + 1]], heap[child + 1]) < (rank[heap[child]], heap[child]):
            child += 1
        if (rank[heap[at]], heap[at]) < (rank[heap[child]], heap[child]):
            return
        heap[at], heap[child], at = heap[child], heap[at], child


@kernel
def dispatch(shop: Shop, times: Times, queue: Queue, row: Ints, rule: int, lots: int) -> int:
    """Completes `row`, and returns the work done. A batch that has no sizes yet is split into `lots` equal ones."""
    sizes, options, sequence = layers(shop, row)
    for batch in range(len(shop.quantity)):
        first, stop, pieces = shop.first_slot[batch], shop.first_slot[batch + 1], 0
        for slot in range(first, stop):
            pieces += sizes[slot]
            queue.next_operation[slot] = shop.first_operation[slot]
        if pieces == 0:
            sizes[first : min(stop, first + lots)] = 1
            share_out(shop, sizes, batch, min(lots, stop - first))
    reset(shop, times)
    for operation in sequence[: row[0]]:
        place(shop, times, operation, sizes, options)
        queue.next_operation[shop.slot[operation]] += 1
    waiting = in_view = work = 0
    for slot in range(len(sizes)):
        operation = queue.next_operation[slot]
        if sizes[slot] > 0 and operation < shop.first_operation[slot + 1]:
            queue.rank[slot] = _rank(
                shop, queue, rule, slot, sizes[slot], 0.0, queue.work_left[operation] * sizes[slot]
            )
            queue.waiting[waiting] = slot
            waiting += 1
    for at in range(waiting // 2, -1, -1):
        _sift(queue, at, waiting)
    most_in_view = min(len(queue.in_view), 4 + 100_000 // (1 + len(options)))
    while waiting + in_view > 0:
        while waiting > 0 and in_view < most_in_view:
            queue.in_view[in_view], queue.waiting[0] = queue.waiting[0], queue.waiting[waiting - 1]
            waiting, in_view = waiting - 1, in_view + 1
            _sift(queue, 0, waiting)
        chosen, soonest, best_rank = 0, INFINITY, INFINITY
        for index in range(in_view):
            slot = queue.in_view[index]
            operation, begin, end = queue.next_operation[slot], 0.0, INFINITY
            for option in range(shop.first_option[shop.step[operation]], shop.first_option[shop.step[operation] + 1]):
                its_begin, its_end = span(shop, times, slot, sizes[slot], option)
                if its_end < end:
                    begin, end, options[operation] = its_begin, its_end, option
                work += 5
            if not lower(soonest, begin):
                rank = _rank(shop, queue, rule, slot, sizes[slot], begin, end - begin)
                if lower(begin, soonest) or (rank, slot) < (best_rank, queue.in_view[chosen]):
                    chosen, soonest, best_rank = index, begin, rank
        slot = queue.in_view[chosen]
        sequence[row[0]] = queue.next_operation[slot]
        place(shop, times, sequence[row[0]], sizes, options)
        row[0] += 1
        queue.next_operation[slot] += 1
        if queue.next_operation[slot] == shop.first_operation[slot + 1]:
            in_view -= 1
            queue.in_view[chosen] = queue.in_view[in_view]
    return 2 * work + 20 * len(options)
