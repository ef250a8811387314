"""Which operations of a shop's plan go out now.

A ready machine takes the first operation in its queue once that sub-batch has arrived. Until then it may wait, but
only if the operation is *sure*: all that comes before it, in its sub-batch and on its machine, rests on machines and
jobs that can be counted on to report. Otherwise the machine takes other work that has arrived: its own, or work that
is stuck behind something unsure. So a late job or a silent machine never stalls the shop.
Work of a rushed order that has arrived goes to any ready machine that can do it.
"""

from collections.abc import Collection
from dataclasses import dataclass

from dispatcher.colony.kernels import Ints
from dispatcher.solvers.lots.scheduling import Schedule, Step, timed
from dispatcher.solvers.lots.shop import Routes, Shop, layers
from dispatcher.solvers.lots.timing import evaluate, new_times

_RIVALS = 4


@dataclass(frozen=True)
class Outlook:
    """What can be counted on, by machine number and by batch number."""

    ready: Collection[int]
    reliable: Collection[int]
    arrived: Collection[int]
    overdue: Collection[int]


@dataclass(frozen=True)
class Picked:
    step: Step
    # It was not first in the machine's queue, but what was could not be counted on.
    instead: bool
    # The best other work for the machine, and what it would add to the objective.
    rival: tuple[Step, float] | None


def pick(routes: Routes, shop: Shop, row: Ints, outlook: Outlook) -> tuple[Schedule, list[Picked]]:
    """The plan, changed where a machine could not wait, and the operations to release."""
    batch, first_operation = shop.batch.tolist(), shop.first_operation.tolist()
    changed: set[int] = set()
    while True:
        schedule = timed(shop, row)
        if not outlook.ready:
            return schedule, []
        sure, first = _survey(schedule, batch, outlook)
        at_hand = {
            step.operation: step
            for step in schedule.steps
            if step.operation == first_operation[step.slot] and batch[step.slot] in outlook.arrived
        }
        for machine in sorted(set(outlook.ready) - changed):
            own = first.get(machine)
            if own and own.operation in at_hand and shop.rushed[own.slot]:
                continue
            unclaimed = [
                step for step in at_hand.values() if step.machine not in outlook.ready or first[step.machine] != step
            ]
            others = _eligible(routes, shop, [step for step in unclaimed if shop.rushed[step.slot]], machine)
            if not others and (own is None or own.operation not in sure):
                others = _eligible(routes, shop, [step for step in unclaimed if step.operation not in sure], machine)
            if others:
                step, option = min(others, key=lambda other: other[0].machine != machine)
                row = _to_front(shop, row, step, option)
                changed.add(machine)
                break
        else:
            break
    going = [first[machine] for machine in outlook.ready if machine in first and first[machine].operation in at_hand]
    spare = [step for step in at_hand.values() if step not in going]
    return schedule, [
        Picked(step, step.machine in changed, _rival(routes, shop, schedule, step, spare)) for step in going
    ]


def _survey(schedule: Schedule, batch: list[int], outlook: Outlook) -> tuple[set[int], dict[int, Step]]:
    """The sure operations, and each machine's first."""
    reliable, sure, doubtful = set(outlook.reliable), set(), set()
    first: dict[int, Step] = {}
    for step in schedule.steps:
        first.setdefault(step.machine, step)
        if step.machine in reliable and step.slot not in doubtful and batch[step.slot] not in outlook.overdue:
            sure.add(step.operation)
        else:
            reliable.discard(step.machine)
            doubtful.add(step.slot)
    return sure, first


def _eligible(routes: Routes, shop: Shop, steps: list[Step], machine: int) -> list[tuple[Step, int]]:
    options = ((step, routes.option.get((int(shop.step[step.operation]), machine))) for step in steps)
    return [(step, option) for step, option in options if option is not None]


def _to_front(shop: Shop, row: Ints, step: Step, option: int) -> Ints:
    row = row.copy()
    _, options, sequence = layers(shop, row)
    position = sequence.tolist().index(step.operation)
    sequence[1 : position + 1] = sequence[:position].copy()
    sequence[0], options[step.operation] = step.operation, option
    return row


def _rival(routes: Routes, shop: Shop, schedule: Schedule, going: Step, spare: list[Step]) -> tuple[Step, float] | None:
    others = [step for step in spare if shop.order[step.slot] != shop.order[going.slot]]
    times, shop = new_times(shop), shop._replace(has_rush=False)
    costs = [
        (step, round(evaluate(shop, times, _to_front(shop, schedule.row, step, option))[0] - schedule.cost, 6))
        for step, option in _eligible(routes, shop, others[: 10 * _RIVALS], going.machine)[:_RIVALS]
    ]
    return min(costs, key=lambda pair: pair[1], default=None)
