"""Times a changed sequence from its first changed place, and only until it runs as it did before.

The state of machines and workers is noted at *marks*, every few places. Every worker is named, and there are no cards.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined, inner, private, private_matrix
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.lists import links
from dispatcher.solvers.shop.shop import ANYONE, Links, Shop, is_plain, layers, no_machine, run_time, setup_between
from dispatcher.solvers.shop.timing import Times, arrival, span

_STRIDE = 8
# In `Retiming.counts`: the first mark and the place up to which the last trial went, and the lengths of its two logs.
_FIRST_MARK, _REACHED, _ENDS, _ORDERS = range(4)


@by_reference
class Retiming(NamedTuple):
    # By order: the operations that none waits for, when the steps under way end, and the cost of a time unit in work.
    finals: Links
    under_way: Floats
    holding: Floats
    position: Ints  # by operation
    # By mark: the machines' times, their families, and the workers' times.
    marks: Floats
    trial_marks: Floats
    # What the last trial overwrote.
    changed: Ints
    old_end: Floats
    changed_order: Ints
    old_complete: Floats
    counts: Ints


def new_retiming(shop: Shop, holding: float) -> Retiming:
    operations = len(shop.slot)
    final = np.flatnonzero(np.diff(shop.after.first)[shop.step] == 0).astype(np.int32)
    under_way = np.zeros(len(shop.due))
    np.maximum.at(under_way, shop.order, shop.under_way)
    by_order = np.full(len(shop.due), holding)
    by_order[shop.order[shop.rushed]] = parameters.RUSH_WEIGHT
    shape = (operations // _STRIDE + 2, 2 * len(shop.free) + len(shop.worker_free))
    return Retiming(
        finals=links(len(shop.due), shop.order[shop.slot[final]], final),
        under_way=under_way,
        holding=by_order,
        position=private(operations, np.int32),
        marks=private_matrix(*shape, np.float64),
        trial_marks=private_matrix(*shape, np.float64),
        changed=private(operations, np.int32),
        old_end=private(operations, np.float64),
        changed_order=private(operations, np.int32),
        old_complete=private(operations, np.float64),
        counts=private(4, np.int32),
    )


@inlined
def _note(times: Times, marks: Floats, mark: int) -> None:
    machines = len(times.free)
    for machine in range(machines):
        marks[mark, machine] = times.free[machine]
        marks[mark, np.uint32(machines + machine)] = times.last_family[machine]
    for worker in range(len(times.worker_free)):
        marks[mark, np.uint32(2 * machines + worker)] = times.worker_free[worker]


@inlined
def _is_as_before(retiming: Retiming, mark: int) -> bool:
    column = 0
    columns = retiming.marks.shape[1]
    while column < columns and retiming.marks[mark, column] == retiming.trial_marks[mark, column]:
        column += 1
    return bool(column == columns)


@inlined
def last_place(retiming: Retiming, order: int) -> int:
    last = 0
    for link in range(retiming.finals.first[order], retiming.finals.first[order + 1]):
        last = max(last, retiming.position[retiming.finals.to[link]])
    return last


@inlined
def _complete(shop: Shop, times: Times, retiming: Retiming, order: int) -> float:
    """Renews an order's end, and returns the rise in cost."""
    old = times.complete[order]
    new = retiming.under_way[order]
    for link in range(retiming.finals.first[order], retiming.finals.first[order + 1]):
        new = max(new, times.end[np.uint32(retiming.finals.to[np.uint32(link)])])
    retiming.changed_order[retiming.counts[_ORDERS]] = order
    retiming.old_complete[retiming.counts[_ORDERS]] = old
    retiming.counts[_ORDERS] += 1
    times.complete[order] = new
    later = max(0.0, new - shop.due[order]) - max(0.0, old - shop.due[order])
    return float(shop.penalty[order] * later + retiming.holding[order] * (new - old))


@inner
def load(shop: Shop, times: Times, retiming: Retiming, row: Ints) -> None:
    sequence = layers(shop, row).sequence
    machines = len(shop.free)
    times.end[:] = -1.0
    for order in range(len(shop.due)):
        times.complete[order] = retiming.under_way[order]
    for place in range(row[0]):
        retiming.position[sequence[place]] = place
    for machine in range(machines):
        retiming.marks[0, machine] = shop.free[machine]
        retiming.marks[0, machines + machine] = shop.last_family[machine]
    for worker in range(len(shop.worker_free)):
        retiming.marks[0, 2 * machines + worker] = shop.worker_free[worker]
    first = np.int64(0)
    last = np.int64(row[0])
    retime(shop, times, retiming, row, first=first, last=last, hope=last, hopeless=INFINITY)  # type: ignore[arg-type]
    keep(retiming)


@inner
def retime(
    shop: Shop, times: Times, retiming: Retiming, row: Ints, first: int, last: int, hope: int, hopeless: float
) -> tuple[float, int]:
    """The rise in cost after a change from place `first` to `last`, and how many operations were timed.

    The rise is infinite if it is above `hopeless` anywhere after the place `hope`.
    """
    sizes, options, sequence, workers = layers(shop, row)
    machines = len(shop.free)
    mark = first // _STRIDE
    for machine in range(machines):
        times.free[machine] = retiming.marks[mark, machine]
        times.last_family[machine] = retiming.marks[mark, machines + machine]
    for worker in range(len(shop.worker_free)):
        times.worker_free[worker] = retiming.marks[mark, 2 * machines + worker]
    retiming.counts[_FIRST_MARK] = mark
    retiming.counts[_ORDERS] = 0
    is_simple = is_plain(shop) and not shop.hours.limited
    start = place = mark * _STRIDE
    changes = 0
    rise = 0.0
    while place < row[0]:
        # Unsigned indexes spare the check for a negative one.
        operation = np.uint32(sequence[np.uint32(place)])
        slot = np.uint32(shop.slot[operation])
        step = np.uint32(shop.step[operation])
        option = np.uint32(options[operation])
        its_machine = np.uint32(shop.machine[option])
        if is_simple:
            is_first = operation == shop.first_operation[slot]
            ready = shop.ready[slot] if is_first else times.end[np.uint32(operation - 1)]
            setup = setup_between(shop, option, times.last_family[its_machine], shop.family[step])  # type: ignore[arg-type]
            end = max(ready, times.free[its_machine]) + (setup + run_time(shop, option, sizes[slot]))  # type: ignore[arg-type]
        else:
            its = span(
                shop,
                times,
                option=options[operation],
                step=shop.step[operation],
                size=sizes[slot],
                worker=workers[operation] if shop.has_workers else ANYONE,
                ready=arrival(shop, times, sequence[place]),
            )
            end = its.end
            if shop.has_workers:
                workers[operation] = its.worker
            if its.worker_end > its.begin:
                times.worker_free[its.worker] = its.worker_end
        if its_machine != no_machine(shop):
            times.free[its_machine] = end
            times.last_family[its_machine] = shop.family[step]
        if end != times.end[operation]:
            retiming.changed[np.uint32(changes)] = operation
            retiming.old_end[np.uint32(changes)] = times.end[operation]
            changes += 1
            times.end[operation] = end
            first_link = shop.after.first[step]
            stop_link = shop.after.first[np.uint32(step + 1)]
            if first_link == stop_link:
                order = shop.order[slot]
                rise += _complete(shop, times, retiming, order)
                for link in range(shop.parents.first[order], shop.parents.first[order + 1]):
                    last = max(last, last_place(retiming, shop.parents.to[link]))
            elif is_simple:
                last = max(last, retiming.position[np.uint32(operation + 1)])
            else:
                for link in range(first_link, stop_link):
                    last = max(last, retiming.position[operation + shop.after.to[link]])
        place += 1
        if place % _STRIDE == 0:
            if place > hope and rise > hopeless:
                rise = INFINITY
                break
            _note(times, retiming.trial_marks, np.uint32(place // _STRIDE))  # type: ignore[arg-type]
            if place > last and _is_as_before(retiming, place // _STRIDE):
                break
    retiming.counts[_REACHED] = place
    retiming.counts[_ENDS] = changes
    return rise, place - start


@inlined
def keep(retiming: Retiming) -> None:
    for mark in range(retiming.counts[_FIRST_MARK] + 1, retiming.counts[_REACHED] // _STRIDE + 1):
        for column in range(retiming.marks.shape[1]):
            retiming.marks[np.uint32(mark), column] = retiming.trial_marks[np.uint32(mark), column]


@inlined
def undo(times: Times, retiming: Retiming) -> None:
    for entry in range(retiming.counts[_ENDS]):
        times.end[np.uint32(retiming.changed[entry])] = retiming.old_end[entry]
    for entry in range(retiming.counts[_ORDERS] - 1, -1, -1):
        times.complete[retiming.changed_order[entry]] = retiming.old_complete[entry]
