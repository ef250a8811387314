"""Whatever the size, budget, calendar or last event, a plan costs no more than the best rule's on the same state."""

import random

import pytest

from dispatcher.cells.situation import Situation
from dispatcher.colony.effort import Effort
from tests.support.bench import START, Bench, at
from tests.support.order_books import SHOP, TWO_SHIFTS, order_book
from tests.support.plants import CELLS, cell_tables, new_order

KINDS = {
    "one cutter": CELLS["priority"],
    "two cutters": {"kind": "priority", "machines": ["m0", "m1"], "changeover": 4},
    "line": CELLS["conwip"],
    "shop": SHOP,
}


def orders_for(cell, count, draw):
    if cell["kind"] == "shop":
        return order_book(count, START, seed=draw.random())
    orders = [new_order(cell["kind"], number, draw, START) for number in range(count)]
    material = {"material": draw.choice("xyz")} if "changeover" in cell else {}
    return [order | {"due": at(draw.uniform(0, 6 * count))} | material for order in orders]


def penalties(cell, method):
    draft = cell.kind.planner.draft(Situation(cell.floor, cell.kind.bookkeeping, None), method, Effort(rounds=1))
    return sum(each.penalty for each in draft.late(cell.floor.book.open, cell.clock.unit_seconds))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_a_plan_is_never_worse_than_a_rule(kind, seed):
    draw = random.Random(f"{kind} {seed}")
    shifts = {"calendar": {"shifts": ["06:00-08:00", "09:00-14:00"]}} if seed % 2 else {}
    bench = Bench(cell_tables({"c": KINDS[kind] | shifts | {"budget_ms": 1}}).partition("\n")[2])
    *first, last = orders_for(KINDS[kind], draw.choice((15, 60, 150)), draw)
    machine = KINDS[kind]["machines"][0]
    changes = [
        [("order.arrived", order) for order in first],
        [("order.arrived", last | {"due": at(0), "penalty": 9})],
        [("machine.down", {"machine": machine, "until": at(200)})],
        [("order.changed", {"order": order["order"], "due": at(draw.uniform(0, 300))}) for order in first[::3]],
    ]
    for events in changes:
        bench.batch(events, bench.now + 5)
        rules = [method for method in bench.cell.settings.methods if method not in ("abc", "paper")]
        best = min(penalties(bench.cell, rule) for rule in rules)
        assert bench.plan.expected_penalty <= best * (1 + 1e-9) + 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_first_plan_for_an_import_of_300_orders_on_two_shifts_is_no_worse_than_edds(seed):
    def first_plan(method):
        bench = Bench(cell_tables({"c": SHOP | TWO_SHIFTS | {"method": method}}).partition("\n")[2])
        bench.batch([("order.arrived", order) for order in order_book(300, START, open_share=2 / 3, seed=seed)])
        return bench.plan

    assert 0 < first_plan("abc").expected_penalty <= first_plan("edd").expected_penalty
