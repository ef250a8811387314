"""What a cell asks of a schedule when the floor does not allow its next operation. A `place` is one in its outline."""

from collections.abc import Mapping

import numpy as np

from dispatcher.colony.effort import SearchError
from dispatcher.colony.kernels import INFINITY, Ints, kernel
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.lists import owners
from dispatcher.solvers.shop.precedence import can_tangle, new_progress, untangle
from dispatcher.solvers.shop.schedule import Schedule, timed
from dispatcher.solvers.shop.shop import ANYONE, Flags, Shop, layers, no_machine
from dispatcher.solvers.shop.timing import new_times
from dispatcher.solvers.shop.work import NOBODY


def bring_forward(shop: Shop, schedule: Schedule, place: int, machine: int, worker: int) -> Schedule:
    """The schedule with that operation first, or as soon as what it waits for, and a card, allow.

    A worker who cannot do it, such as `NOBODY`, leaves the choice to the schedule.
    """
    return timed(shop, _with_first(shop, schedule, place, machine, worker))


def with_all_first(shop: Shop, schedule: Schedule, options: Mapping[int, int]) -> Ints:
    """The solution with these operations first, each by the option given and with any worker. None waits for another
    that is planned."""
    row = schedule.row.copy()
    _, chosen, sequence, workers = layers(shop, row)
    first = np.array(list(options), np.int32)
    chosen[first] = list(options.values())
    if shop.has_workers:
        workers[first] = ANYONE
    sequence[: row[0]] = np.concatenate([first, schedule.operation[~np.isin(schedule.operation, first)]])
    return row


def cost_if_first(shop: Shop, schedule: Schedule, place: int, machine: int, worker: int) -> float:
    row = _with_first(shop, schedule, place, machine, worker)
    return evaluate(shop._replace(has_rush=False), new_times(shop), row)[0]


def can_take(shop: Shop, schedule: Schedule, machine: int) -> Flags:
    by_step = np.zeros(len(shop.place), bool)
    by_step[owners(shop.first_option)[shop.machine == machine]] = True
    return by_step[shop.step[schedule.operation]]


def is_first_in_line(shop: Shop, schedule: Schedule) -> Flags:
    """Whether no planned operation comes before it, in its route or in an order that its own waits for."""
    order = shop.order[shop.slot[schedule.operation]]
    is_planned = np.bincount(order, minlength=len(shop.due)) > 0
    waits = np.zeros(len(shop.due), bool)
    waits[owners(shop.components.first)[is_planned[shop.components.to]]] = True
    first: Flags = (np.diff(shop.before.first) == 0)[shop.step[schedule.operation]] & ~waits[order]
    return first


def held_up(shop: Shop, schedule: Schedule, machines: Flags, batches: Flags) -> Flags:
    """The operations on those machines or of those batches, and all that come after one of them: on a machine, for a
    worker, in a route, in an order that waits, or for a card."""
    held = np.zeros(len(shop.slot), bool)
    slots = np.asarray(batches, bool)[shop.batch]
    held[slots[shop.slot]] = True
    # A batch may have no planned operation, and still keep its order from being complete.
    orders = np.zeros(len(shop.due), bool)
    orders[shop.order[slots]] = True
    order = shop.order[shop.slot[schedule.operation]]
    takes_card = shop.needs_card[shop.step[schedule.operation]] & ~shop.has_card[order] & shop.has_cards
    holds_card = shop.has_card.copy()
    holds_card[order[takes_card]] = True
    _spread(
        shop,
        schedule.row,
        held=held,
        orders=orders,
        machines=np.append(np.asarray(machines, bool), False),
        workers=np.zeros(len(shop.worker_free), bool),
        worker=np.where(schedule.worker_end > schedule.begin, schedule.outline.worker, NOBODY),
        card_from=np.where(takes_card, _card_givers(shop, schedule, order, takes_card, holds_card), NOBODY),
    )
    return held[schedule.operation]


def _card_givers(shop: Shop, schedule: Schedule, order: Ints, takes_card: Flags, holds_card: Flags) -> Ints:
    """By operation: the order whose card its own takes over, or `NOBODY`."""
    giver = np.full(len(shop.due), NOBODY, np.int32)
    if takes_card.any():
        taken = np.full(len(shop.due), INFINITY)
        np.minimum.at(taken, order[takes_card], schedule.begin[takes_card])
        takers = np.argsort(taken, kind="stable")[: np.isfinite(taken).sum()]
        holders = np.flatnonzero(holds_card)
        holders = holders[np.argsort(schedule.order_end[holders], kind="stable")]
        turn = np.arange(len(takers)) - shop.spare_cards
        giver[takers[turn >= 0]] = holders[turn[turn >= 0]]
    return giver[order]


@kernel
def _spread(
    shop: Shop, row: Ints, held: Flags, orders: Flags, machines: Flags, workers: Flags, worker: Ints, card_from: Ints
) -> None:
    _, options, sequence, _ = layers(shop, row)
    for place in range(row[0]):
        operation = sequence[place]
        step = shop.step[operation]
        order = shop.order[shop.slot[operation]]
        machine = shop.machine[options[operation]]
        is_held = held[operation] or machines[machine] or (worker[place] != NOBODY and workers[worker[place]])
        is_held = is_held or (card_from[place] != NOBODY and orders[card_from[place]])
        for link in range(shop.before.first[step], shop.before.first[step + 1]):
            is_held = is_held or held[operation - shop.before.to[link]]
        for link in range(shop.components.first[order], shop.components.first[order + 1]):
            is_held = is_held or orders[shop.components.to[link]]
        if is_held:
            held[operation] = True
            orders[order] = True
            machines[machine] = machine != no_machine(shop)
            if worker[place] != NOBODY:
                workers[worker[place]] = True


def _with_first(shop: Shop, schedule: Schedule, place: int, machine: int, worker: int) -> Ints:
    row = schedule.row.copy()
    _, options, sequence, workers = layers(shop, row)
    operation = sequence[place]
    step = shop.step[operation]
    machines = shop.machine[shop.first_option[step] : shop.first_option[step + 1]].tolist()
    wanted = no_machine(shop) if machine == NOBODY else machine
    if wanted not in machines:
        raise SearchError("an operation is out of its route")
    options[operation] = shop.first_option[step] + machines.index(wanted)
    if shop.has_workers:
        crew = shop.members.to[shop.members.first[shop.crew[step]] : shop.members.first[shop.crew[step] + 1]]
        workers[operation] = worker if worker in crew else ANYONE
    sequence[: place + 1] = np.roll(sequence[: place + 1], 1)
    if can_tangle(shop) or operation != shop.first_operation[shop.slot[operation]]:
        untangle(shop, new_progress(shop), row)
    return row
