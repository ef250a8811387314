import json

from tests.support.bench import START
from tests.support.order_books import SHOP, TWO_SHIFTS, order_book
from tests.support.plants import cell_tables
from tests.support.processes import dispatcher


def test_a_shop_journal_with_a_quote_and_then_its_order_verifies(site):
    site.configure(cell_tables({"c": {**SHOP, **TWO_SHIFTS, "budget_ms": 10}}), plant='clock = "events"')
    site.start()
    *orders, asked = (order | {"at": START} for order in order_book(41, START, open_share=2 / 3))
    site.floor.send("order.arrived", "c", raw=json.dumps(orders))
    site.floor.plan(lambda plan: plan["open_orders"] == 40)
    site.floor.send("order.quote", "c", **asked)
    date = site.floor.nth("quote", 1)["planned_end"]
    site.floor.send("order.arrived", "c", **asked | {"due": date})
    plan = site.floor.plan(lambda plan: plan["open_orders"] == 41)
    site.stop()
    [(record,)] = site.query("SELECT record FROM decisions WHERE number = ?", plan["decision"])
    assert json.loads(record)["promised"] == {asked["order"]: date}
    assert asked["order"] not in [each["order"] for each in plan["at_risk"]]
    dispatcher("verify", site.database)
