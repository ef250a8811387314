"""A solution with its times. It is checked, apart from the kernels, before anything acts on it."""

from dataclasses import dataclass

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, kernel
from dispatcher.solvers.shop import checks
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.lists import place_before
from dispatcher.solvers.shop.shop import Shop, layers, no_machine, setup_between
from dispatcher.solvers.shop.timing import new_times
from dispatcher.solvers.shop.work import NOBODY, Outline


@dataclass(frozen=True)
class Schedule:
    # Without the weight of rushed orders.
    cost: float
    outline: Outline
    # By operation, in the outline's order. `begin` is the start of the setup, and `duration` the working time with it.
    begin: Floats
    end: Floats
    setup: Floats
    duration: Floats
    # When its worker may leave. It is `begin` where nobody is held: so for an unattended run that needs no setup, which
    # names a worker but does not wait for one.
    worker_end: Floats
    # By order, with the steps that are under way.
    order_end: Floats
    # The solution, with every worker named, and its sequence.
    row: Ints
    operation: Ints


def timed(shop: Shop, row: Ints) -> Schedule:
    row = row.copy()
    sizes, options, room, workers = layers(shop, row)
    sequence = room[: row[0]]
    checks.check_sizes(shop, sizes)
    checks.check_routes(shop, sizes, options, sequence)
    times = new_times(shop)
    cost, _, _ = evaluate(shop._replace(has_rush=False), times, row)
    slot = shop.slot[sequence]
    step = shop.step[sequence]
    option = options[sequence]
    machine = shop.machine[option]
    before = place_before(machine)
    last_family = np.where(before < 0, shop.last_family[machine], shop.family[step[before]])
    setup = np.zeros(len(sequence))
    _fill_setups(shop, option, last_family=last_family, family=shop.family[step], setup=setup)
    worker = np.full(len(sequence), NOBODY, np.int32)
    worker_end = times.begin[sequence]
    if shop.has_workers:
        worker = workers[sequence] = times.worker[sequence]
        worker_end = times.worker_end[sequence]
    order_end = np.zeros(len(shop.due))
    np.maximum.at(order_end, shop.order, shop.under_way)
    np.maximum.at(order_end, shop.order[slot], times.end[sequence])
    in_use = sizes > 0
    schedule = Schedule(
        cost=cost,
        outline=Outline(
            batch=shop.batch[in_use],
            size=sizes[in_use],
            lot=np.cumsum(in_use, dtype=np.int32)[slot] - 1,
            step=shop.place[step],
            machine=np.where(machine == no_machine(shop), NOBODY, machine),
            worker=worker,
        ),
        begin=times.begin[sequence],
        end=times.end[sequence],
        setup=setup,
        duration=setup + shop.fixed[option] + shop.time[option] * sizes[slot],
        worker_end=worker_end,
        order_end=order_end,
        row=row,
        operation=sequence,
    )
    checks.check_times(shop, schedule)
    return schedule


@kernel
def _fill_setups(shop: Shop, option: Ints, last_family: Ints, family: Ints, setup: Floats) -> None:
    for place in range(len(option)):
        setup[place] = setup_between(shop, option[place], last_family[place], family[place])
