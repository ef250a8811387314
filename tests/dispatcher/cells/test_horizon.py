from dispatcher.cells.shop import planner
from dispatcher.colony.effort import Effort
from tests.support.bench import START, Bench
from tests.support.order_books import SHOP, order_book
from tests.support.plants import cell_tables


def test_a_brief_decision_in_a_large_shop_releases_what_the_whole_plan_would_and_keeps_that_plan(monkeypatch):
    bench = Bench(cell_tables({"c": {**SHOP, "budget_ms": 1}}).partition("\n")[2])
    bench.batch([("order.arrived", order) for order in order_book(350, START)])
    cell = bench.cell
    standing = cell.progress.memory
    for machine in cell.floor.machines.by_name.values():
        machine.ready = True
    near = cell.decide(Effort(rounds=1, brief=True)).decision
    monkeypatch.setattr(planner, "MOST_ORDERS_PLANNED_WHOLE", 1000)
    whole = cell.decide(Effort(rounds=1, brief=True)).decision

    def going(decision):
        return sorted((each.machine, each.order, each.step) for each in decision.releases)

    assert going(near) == going(whole) != []
    assert (near.memory["sequence"], near.objective) == (standing["sequence"], bench.plan.objective)
    assert sum(near.memory["numbers"]) == len(near.releases)
