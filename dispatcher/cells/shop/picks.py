"""Which operations of a shop's plan go out now.

A ready machine takes the first operation in its queue once that sub-batch has arrived. Until then it may wait, but
only if the operation is *sure*: all that comes before it, in its sub-batch and on its machine, rests on machines and
jobs that can be counted on to report. Otherwise the machine takes other work that has arrived: its own, or work that
is stuck behind something unsure. So a late job or a silent machine never stalls the shop.
Work of a rushed order that has arrived goes to any ready machine that can do it.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.colony.kernels import Ints
from dispatcher.solvers.shop.schedule import Schedule, timed
from dispatcher.solvers.shop.shop import Routes, Shop, layers
from dispatcher.solvers.shop.timing import evaluate, new_times

_RIVALS = 4
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Outlook:
    """What can be counted on, by machine number and by batch number."""

    ready: Collection[int]
    reliable: Collection[int]
    arrived: Flags
    overdue: Collection[int]
    # By machine: the batches of the order that it has just paused.
    set_aside: Mapping[int, list[int]]


class Rival(NamedTuple):
    """The best other work for a machine, and what it would add to the objective."""

    place: int
    extra_cost: float


@dataclass(frozen=True)
class Picked:
    # In the schedule's sequence.
    place: int
    # It was not first in the machine's queue, but what was could not be counted on.
    instead: bool
    rival: Rival | None


def pick(routes: Routes, shop: Shop, row: Ints, outlook: Outlook) -> tuple[Schedule, list[Picked]]:
    """The plan, changed where a machine could not wait, and the operations to release."""
    changed: set[int] = set()
    while True:
        schedule = timed(shop, row)
        if not outlook.ready or not len(schedule.slot):
            return schedule, []
        queues = {machine: schedule.machine == machine for machine in outlook.ready}
        first = {machine: int(np.argmax(queue)) for machine, queue in queues.items() if queue.any()}
        at_hand = schedule.operation == shop.first_operation[schedule.slot]
        at_hand &= outlook.arrived[shop.batch[schedule.slot]]
        rushed = shop.rushed[schedule.slot] > 0
        sure = _sure(shop, schedule, outlook)
        spare = at_hand.copy()
        spare[list(first.values())] = False
        for machine in sorted(set(outlook.ready) - changed):
            own = first.get(machine)
            set_aside = np.isin(shop.batch[schedule.slot], outlook.set_aside.get(machine, []))
            if own is not None and at_hand[own] and rushed[own] and not set_aside[own]:
                continue
            options = routes.option[shop.step[schedule.operation], machine]
            others = np.flatnonzero(spare & rushed & ~set_aside & (options >= 0))
            if not len(others) and own is not None and set_aside[own]:
                others = np.flatnonzero(spare & ~set_aside & (options >= 0))
            if not len(others) and (own is None or not sure[own]):
                others = np.flatnonzero(spare & ~sure & (options >= 0))
            if len(others):
                place = int(others[np.argmax(queues[machine][others])])
                row = _to_front(shop, row, place, options[place])
                changed.add(machine)
                break
        else:
            return schedule, [
                Picked(place, machine in changed, _rival(routes, shop, schedule, place, spare))
                for machine, place in first.items()
                if at_hand[place]
            ]


def _sure(shop: Shop, schedule: Schedule, outlook: Outlook) -> Flags:
    reliable = set(outlook.reliable)
    sure = np.ones(len(schedule.slot), bool)
    doubtful = set(np.flatnonzero(np.isin(shop.batch, list(outlook.overdue))).tolist()) if outlook.overdue else set()
    if len(reliable) == len(shop.free) and not doubtful:
        return sure
    for place, (machine, slot) in enumerate(zip(schedule.machine.tolist(), schedule.slot.tolist(), strict=True)):
        if not reliable:
            sure[place:] = False
            break
        if machine not in reliable or slot in doubtful:
            sure[place] = False
            reliable.discard(machine)
            doubtful.add(slot)
    return sure


def _to_front(shop: Shop, row: Ints, place: int, option: int) -> Ints:
    row = row.copy()
    _, options, sequence = layers(shop, row)
    operation = sequence[place]
    sequence[1 : place + 1] = sequence[:place].copy()
    sequence[0] = operation
    options[operation] = option
    return row


def _rival(routes: Routes, shop: Shop, schedule: Schedule, going: int, spare: Flags) -> Rival | None:
    order = shop.order[schedule.slot]
    options = routes.option[shop.step[schedule.operation], schedule.machine[going]]
    times = new_times(shop)
    unrushed = shop._replace(has_rush=False)
    rivals = []
    for place in np.flatnonzero(spare & (order != order[going]) & (options >= 0))[:_RIVALS].tolist():
        cost = evaluate(unrushed, times, _to_front(shop, schedule.row, place, options[place]))[0]
        rivals.append(Rival(place, round(cost - schedule.cost, 6)))
    return min(rivals, key=lambda rival: rival.extra_cost, default=None)
