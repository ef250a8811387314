"""Builds a schedule by a dispatching rule: of the operations that can begin soonest, the rule picks one, and it goes
to the machine that would finish it first.

A clock runs forward. An operation that has arrived stands in a *lane* for each of its machines. A lane is a heap of the
operations that need the same machine and crew and that all have, or all lack, a card, so they can begin at the same
time. The work is that of the heaps, and of one look at each lane for each pick.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined, kernel, lower, private
from dispatcher.solvers.hours import work_through, work_together
from dispatcher.solvers.shop import parameters, precedence
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.heaps import Heaps, new_heaps, pop, precedes, push
from dispatcher.solvers.shop.lists import owners
from dispatcher.solvers.shop.moves import split_new_batches
from dispatcher.solvers.shop.precedence import NONE, Progress, new_progress
from dispatcher.solvers.shop.ranks import Urgency, changes_with_time, looks_at_queues, new_urgency, note_queued, rank
from dispatcher.solvers.shop.shop import ANYONE, NO_CREW, Shop, layers, no_machine
from dispatcher.solvers.shop.timing import Span, Times, arrival, earliest, lacks_card, next_card, place, reset, span

# The heap of the operations that are on their way, by time. The lanes are the heaps after it.
_ARRIVALS = 0
# In `Progress.pending`.
_PLACED = -1


@by_reference
class Queue(NamedTuple):
    urgency: Urgency
    progress: Progress
    heaps: Heaps
    lane: Ints  # by option. That of the operations without a card stands `lanes` further on
    lanes: int
    # By heap.
    machine: Ints
    crew: Ints
    opens: Floats  # it cannot begin anything sooner
    picks_since_ranking: Ints


def new_queue(shop: Shop) -> Queue:
    crews = len(shop.members.first) - 1
    step = owners(shop.first_option)
    pair = shop.machine * crews + shop.crew[step]
    room = np.bincount(pair, np.bincount(shop.step)[step]).astype(np.int32)
    pairs = np.flatnonzero(room)
    by_heap = np.concatenate([[0], pairs, pairs if shop.has_cards else pairs[:0]]).astype(np.int32)
    return Queue(
        urgency=new_urgency(shop),
        progress=new_progress(shop),
        heaps=new_heaps(np.append(len(shop.step), room[by_heap[1:]])),
        lane=np.cumsum(room > 0, dtype=np.int32)[pair],
        lanes=len(pairs),
        machine=by_heap // crews,
        crew=by_heap % crews,
        opens=private(len(by_heap), np.float64),
        picks_since_ranking=private(len(by_heap), np.int32),
    )


@inlined
def _opening(shop: Shop, times: Times, machine: int, crew: int, clock: float) -> float:
    """When a machine and one of a crew can next begin something."""
    start = max(clock, times.free[machine])
    if crew == NO_CREW:
        in_shifts = shop.hours.limited and machine != no_machine(shop)
        return work_through(shop.hours, machine, start, 0.0)[0] if in_shifts else start
    soonest = INFINITY
    for link in range(shop.members.first[crew], shop.members.first[crew + 1]):
        worker = shop.members.to[link]
        begin = max(start, times.worker_free[worker])
        if shop.hours.limited and begin < soonest:
            begin, _ = work_together(shop.hours, machine, no_machine(shop) + worker, begin, 0.0)
        soonest = min(soonest, begin)
    return soonest


@inlined
def _admit(shop: Shop, times: Times, queue: Queue, sizes: Ints, rule: int, clock: float) -> None:
    """Puts the operations that have arrived into their lanes."""
    heaps = queue.heaps
    while queue.progress.height[0] > 0:
        freed = precedence.next_freed(shop, queue.progress)
        if freed != NONE and queue.progress.pending[freed] != _PLACED:
            notice = queue.urgency.notice[shop.order[shop.slot[freed]]]
            push(heaps, _ARRIVALS, arrival(shop, times, freed) - notice, freed)
    while heaps.size[_ARRIVALS] > 0 and not lower(clock, heaps.keys[0]):
        operation = pop(heaps, _ARRIVALS)
        slot = shop.slot[operation]
        step = shop.step[operation]
        if looks_at_queues(rule):
            note_queued(shop, queue.urgency, step, sizes[slot], 1.0)
        key = rank(shop, times, queue.urgency, rule=rule, operation=operation, size=sizes[slot], clock=clock)
        offset = 0
        if lacks_card(shop, times, operation):
            precedence.park(queue.progress, shop.order[slot], operation)
            offset = queue.lanes
        for option in range(shop.first_option[step], shop.first_option[step + 1]):
            push(heaps, queue.lane[option] + offset, key, operation)


@inlined
def _has_left(shop: Shop, times: Times, queue: Queue, lane: int, operation: int) -> bool:
    if lane > queue.lanes:
        return not lacks_card(shop, times, operation)
    return bool(queue.progress.pending[operation] == _PLACED)


@inlined
def _rank_anew(shop: Shop, times: Times, queue: Queue, lane: int, sizes: Ints, rule: int, clock: float) -> None:
    heaps = queue.heaps
    count = heaps.size[lane]
    heaps.size[lane] = 0
    for operation in heaps.items[heaps.top[lane] : heaps.top[lane] + count]:
        if not _has_left(shop, times, queue, lane, operation):
            size = sizes[shop.slot[operation]]
            key = rank(shop, times, queue.urgency, rule=rule, operation=operation, size=size, clock=clock)
            push(heaps, lane, key, operation)
    queue.picks_since_ranking[lane] = 0


@inlined
def _pick(shop: Shop, times: Times, queue: Queue, sizes: Ints, rule: int, clock: float) -> tuple[int, float]:
    """The best operation that can begin now. If there is none: `NONE`, and when to look again."""
    heaps = queue.heaps
    chosen = NONE
    chosen_lane = 0
    best_key = INFINITY
    later = heaps.keys[0] if heaps.size[_ARRIVALS] > 0 else INFINITY
    for lane in range(1, len(heaps.size)):
        if heaps.size[lane] == 0:
            continue
        if not lower(clock, queue.opens[lane]):
            queue.opens[lane] = _opening(shop, times, queue.machine[lane], queue.crew[lane], clock)
        opens = max(queue.opens[lane], next_card(times)) if lane > queue.lanes else queue.opens[lane]
        if lower(clock, opens):
            later = min(later, opens)
            continue
        is_stale = queue.picks_since_ranking[lane] * parameters.QUEUED_PER_PICK_BETWEEN_RANKINGS >= heaps.size[lane]
        if is_stale and changes_with_time(rule):
            _rank_anew(shop, times, queue, lane, sizes=sizes, rule=rule, clock=clock)
        top = heaps.top[lane]
        while heaps.size[lane] > 0 and _has_left(shop, times, queue, lane, heaps.items[top]):
            pop(heaps, lane)
            queue.picks_since_ranking[lane] += 1
        if heaps.size[lane] > 0 and (chosen == NONE or precedes(heaps.keys[top], heaps.items[top], best_key, chosen)):
            chosen = heaps.items[top]
            chosen_lane = lane
            best_key = heaps.keys[top]
    queue.picks_since_ranking[chosen_lane] += 1
    return chosen, later


@inlined
def _place_best(shop: Shop, times: Times, row: Ints, operation: int, first: int, stop: int) -> None:
    """Places an operation by that option from `first` to `stop` which would finish it first."""
    sizes, options, _, workers = layers(shop, row)
    ready = earliest(shop, times, operation)
    best = Span(INFINITY, INFINITY, ANYONE, INFINITY)
    for option in range(first, stop):
        its = span(
            shop,
            times,
            option=np.int32(option),  # type: ignore[arg-type]
            step=shop.step[operation],
            size=sizes[shop.slot[operation]],
            worker=workers[operation] if shop.has_workers else ANYONE,
            ready=ready,
        )
        if option == first or its.end < best.end:
            best = its
            options[operation] = option
    place(shop, times, operation, option=options[operation], its=best)


@kernel
def dispatch(shop: Shop, times: Times, queue: Queue, row: Ints, rule: int, lots: int) -> int:
    """Completes `row`, and returns the work done. A batch that has no sizes yet is split into `lots` equal ones."""
    sizes, options, sequence, _ = layers(shop, row)
    progress = queue.progress
    split_new_batches(shop, sizes, lots)
    reset(shop, times, sizes)
    precedence.begin(shop, progress, sizes)
    queue.heaps.size[:] = 0
    queue.opens[:] = 0.0
    # A rule that looks at queues has seen only a part of them when it first ranks an operation.
    queue.picks_since_ranking[:] = len(options) if looks_at_queues(rule) else 0
    queue.urgency.queued_work[:] = 0.0
    queue.urgency.queued_count[:] = 0.0
    total = 0
    for operation in range(len(options)):
        if sizes[shop.slot[operation]] > 0:
            precedence.offer(progress, operation)
            total += 1
    given = row[0]
    row[0] = 0
    clock = 0.0
    work = 0
    while row[0] < total:
        if row[0] < given:
            operation = sequence[row[0]]
            first = options[operation]
            stop = first + 1
        else:
            _admit(shop, times, queue, sizes=sizes, rule=rule, clock=clock)
            operation, later = _pick(shop, times, queue, sizes=sizes, rule=rule, clock=clock)
            work += parameters.WORK_PER_RULE_LANE * len(queue.opens)
            if operation == NONE:
                if clock == INFINITY:
                    break
                clock = later
                continue
            if looks_at_queues(rule):
                note_queued(shop, queue.urgency, shop.step[operation], sizes[shop.slot[operation]], -1.0)
            first = shop.first_option[shop.step[operation]]
            stop = shop.first_option[shop.step[operation] + 1]
        if lacks_card(shop, times, operation):
            precedence.unpark(progress, shop.order[shop.slot[operation]])
        _place_best(shop, times, row, operation, first=first, stop=stop)
        progress.pending[operation] = _PLACED
        precedence.note_placed(shop, progress, operation)
        sequence[row[0]] = operation
        row[0] += 1
        work += parameters.WORK_PER_RULE_OPERATION + parameters.WORK_PER_RULE_OPTION * (stop - first)
    return work
