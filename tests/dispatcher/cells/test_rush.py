"""One rushed order adds only what it forces, in a shop of 14 machines on two shifts."""

import random

import pytest

from dispatcher.cells.timetables import timetable_of
from dispatcher.colony.effort import Effort
from dispatcher.solvers.shop.parameters import RUSH_WEIGHT
from tests.support.bench import START, Bench, minutes
from tests.support.order_books import SHOP, TWO_SHIFTS, order_book
from tests.support.plants import cell_tables

OPEN_MINUTES, DAY_MINUTES = 16 * 60, 24 * 60


def on_the_clock(worked):
    """The minute at which so many working minutes have passed."""
    days, rest = divmod(worked - 1, OPEN_MINUTES)
    return days * DAY_MINUTES + rest + 1


def ends_with_one_first(timetable, orders, first):
    """Each order's end if `first` goes ahead on its machines, and all else keeps its machine and its turn."""
    steps = [(order.order, step) for order in timetable.orders for step in order.steps]
    machine_free, order_free = {}, {}
    for name, step in sorted(steps, key=lambda each: (each[0] != first, each[1].start)):
        sent = orders[name]["steps"][step.step - 1]
        begin = max(machine_free.get(step.machine, 0), order_free.get(name, 0))
        machine_free[step.machine] = order_free[name] = begin + sent["setup"] + sent["time"] * step.quantity
    return {name: on_the_clock(worked) for name, worked in order_free.items()}


def penalties(orders, ends):
    return sum(order["penalty"] * max(0, ends[name] - minutes(order["due"])) for name, order in orders.items())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_rush_costs_no_more_than_moving_that_order_to_the_front(seed):
    draw = random.Random(seed)
    orders = {each["order"]: each for each in order_book(draw.choice((60, 150, 300)), START, 2 / 3, seed)}
    bench = Bench(cell_tables({"c": {**SHOP, **TWO_SHIFTS, "budget_ms": 1}}).partition("\n")[2])
    bench.batch([("order.arrived", order) for order in orders.values()])
    # The one round that follows the rush could not find such a plan again.
    improved = bench.cell.decide(Effort(colonies=1, rounds=200))
    bench.cell.enact(improved.decision)
    standing = timetable_of(bench.cell)
    assert penalties(orders, ends_with_one_first(standing, orders, None)) == pytest.approx(improved.plan.objective)
    rushed = draw.choice(list(orders))
    forced = ends_with_one_first(standing, orders, rushed)

    bench.send("order.rushed", order=rushed)

    ends = {order.order: minutes(order.planned_end) for order in timetable_of(bench.cell).orders}
    # It may wait only where each minute saves the others more than its weight.
    waited = ends[rushed] - forced[rushed]
    assert waited >= 0
    assert bench.plan.expected_penalty + RUSH_WEIGHT * waited <= penalties(orders, forced) + 1e-3
