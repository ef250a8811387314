"""Builds a schedule by a dispatching rule: of the operations that can begin soonest, the rule picks one, and it goes
to the machine that would finish it first."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import EPSILON, INFINITY, Floats, Ints, inlined, inner, kernel, lower, private
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.moves import share_out
from dispatcher.solvers.shop.shop import Shop, layers
from dispatcher.solvers.shop.timing import Times, place, reset, span

RULE_COUNT = 8
FCFS, EDD, SPT, ATC, MWR, LWR, MOR, LOR = range(RULE_COUNT)
_NO_DUE_DATE = 1e12
_RUSH_RANK = -1e24


class Queue(NamedTuple):
    work_left: Floats  # by operation: the shortest time for one piece, from this step to the last
    next_operation: Ints  # by slot
    waiting: Ints  # slots, as a heap by `rank`
    rank: Floats
    in_view: Ints  # the slots that the rule chooses among


def new_queue(shop: Shop) -> Queue:
    shortest = np.minimum.reduceat(shop.time, shop.first_option[:-1])[shop.step]
    before = np.concatenate([[0.0], np.cumsum(shortest)])
    slots = len(shop.batch)
    return Queue(
        work_left=np.round(before[shop.first_operation[shop.slot + 1]] - before[:-1], 9),
        next_operation=private(slots, np.int32),
        waiting=private(slots, np.int32),
        rank=private(slots, np.float64),
        in_view=private(parameters.MOST_IN_VIEW, np.int32),
    )


@inner
def _rank(shop: Shop, queue: Queue, rule: int, slot: int, size: int, begin: float, length: float) -> float:
    """Lower goes first."""
    if shop.rushed[slot]:
        return _RUSH_RANK
    operation = queue.next_operation[slot]
    order = shop.order[slot]
    due = min(shop.due[order], _NO_DUE_DATE)
    if rule == ATC:
        order_work = queue.work_left[operation] * shop.quantity[shop.batch[slot]] + EPSILON
        slack = max(0.0, due - begin - order_work)
        # exp(-x) is stood in for by 1 / (1 + x/4)^4, which every processor rounds alike.
        decay = parameters.ATC_DECAY_WITHOUT_DUE_DATE
        if due < _NO_DUE_DATE:
            decay = 1.0 + slack / (4.0 * parameters.ATC_LOOK_AHEAD * order_work)
        return float(-shop.penalty[order] / (order_work * (decay * decay) * (decay * decay)))
    if rule == FCFS:
        return float(order)
    if rule == EDD:
        return float(due)
    if rule == SPT:
        return length
    if rule in (MWR, LWR):
        work = float(queue.work_left[operation] * size)
        return -work if rule == MWR else work
    steps = float(shop.first_operation[slot + 1] - operation)
    return -steps if rule == MOR else steps


@inner
def _sift(queue: Queue, at: int, count: int) -> None:
    heap = queue.waiting
    rank = queue.rank
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and (rank[heap[child + 1]], heap[child + 1]) < (rank[heap[child]], heap[child]):
            child += 1
        if (rank[heap[at]], heap[at]) < (rank[heap[child]], heap[child]):
            return
        heap[at], heap[child] = heap[child], heap[at]
        at = child


@inlined
def _split_new_batches(shop: Shop, sizes: Ints, lots: int) -> None:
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
def _fill_heap(shop: Shop, queue: Queue, sizes: Ints, rule: int) -> int:
    """Ranks the slots that have steps left, and returns their number."""
    waiting = 0
    for slot in range(len(sizes)):
        operation = queue.next_operation[slot]
        if sizes[slot] > 0 and operation < shop.first_operation[slot + 1]:
            length = queue.work_left[operation] * sizes[slot]
            queue.rank[slot] = _rank(shop, queue, rule, slot=slot, size=sizes[slot], begin=0.0, length=length)
            queue.waiting[waiting] = slot
            waiting += 1
    for at in range(waiting // 2, -1, -1):
        _sift(queue, at, waiting)
    return waiting


@kernel
def dispatch(shop: Shop, times: Times, queue: Queue, row: Ints, rule: int, lots: int) -> int:
    """Completes `row`, and returns the work done. A batch that has no sizes yet is split into `lots` equal ones."""
    sizes, options, sequence = layers(shop, row)
    _split_new_batches(shop, sizes, lots)
    reset(shop, times)
    for slot in range(len(sizes)):
        queue.next_operation[slot] = shop.first_operation[slot]
    for operation in sequence[: row[0]]:
        place(shop, times, operation, sizes=sizes, options=options)
        queue.next_operation[shop.slot[operation]] += 1
    waiting = _fill_heap(shop, queue, sizes, rule)
    in_view = 0
    most_in_view = min(len(queue.in_view), parameters.LEAST_IN_VIEW + parameters.IN_VIEW_BUDGET // (1 + len(options)))
    work = parameters.WORK_PER_RULE_OPERATION * len(options)
    while waiting + in_view > 0:
        while waiting > 0 and in_view < most_in_view:
            queue.in_view[in_view] = queue.waiting[0]
            in_view += 1
            waiting -= 1
            queue.waiting[0] = queue.waiting[waiting]
            _sift(queue, 0, waiting)
        chosen = 0
        soonest = INFINITY
        best_rank = INFINITY
        for index in range(in_view):
            slot = queue.in_view[index]
            operation = queue.next_operation[slot]
            begin, end = 0.0, INFINITY
            for option in range(shop.first_option[shop.step[operation]], shop.first_option[shop.step[operation] + 1]):
                its_begin, its_end = span(shop, times, slot, size=sizes[slot], option=option)
                if its_end < end:
                    begin, end = its_begin, its_end
                    options[operation] = option
                work += parameters.WORK_PER_RULE_OPTION
            if not lower(soonest, begin):
                rank = _rank(shop, queue, rule, slot=slot, size=sizes[slot], begin=begin, length=end - begin)
                if lower(begin, soonest) or (rank, slot) < (best_rank, queue.in_view[chosen]):
                    chosen = index
                    soonest = begin
                    best_rank = rank
        slot = queue.in_view[chosen]
        sequence[row[0]] = queue.next_operation[slot]
        place(shop, times, sequence[row[0]], sizes=sizes, options=options)
        row[0] += 1
        queue.next_operation[slot] += 1
        if queue.next_operation[slot] == shop.first_operation[slot + 1]:
            in_view -= 1
            queue.in_view[chosen] = queue.in_view[in_view]
    return work
