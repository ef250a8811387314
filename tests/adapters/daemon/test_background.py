import json
import time
from types import SimpleNamespace

import pytest

from adapters.daemon.background import BackgroundSearch
from schemas.shop import ShopSettings
from tests.support.order_books import SHOP, order_book
from tests.support.plants import cell_tables
from tests.support.processes import dispatcher, until


class Clockwork:
    """Tells a background search of decisions, on a clock of its own."""

    def __init__(self, cores=2, **settings):
        self.search = BackgroundSearch(cores)
        self.revision = 0
        self.cell = SimpleNamespace(
            settings=ShopSettings(machines=["m"], **settings), circumstances=lambda: self.revision
        )
        self.now = 0.0

    def decide(self, cost, seconds=0.05, in_background=False, came_to_rest=False):
        plan = SimpleNamespace(objective_name="tardiness", objective=cost, cards_in_use=None)
        proposal = SimpleNamespace(plan=plan, decision=SimpleNamespace(method="abc", rounds=[[1]]))
        started, self.now = self.now, self.now + seconds
        self.search.note_decision(
            self.cell, proposal, started=started, ended=self.now, in_background=in_background, came_to_rest=came_to_rest
        )

    def think(self, costs, until=1000):
        """Returns the length of each background search, while one falls due."""
        lengths = []
        for cost in costs:
            while not self.search.is_due(self.now) and self.now < until:
                self.now += 0.25
            if not self.search.is_due(self.now):
                break
            self.search.note_asked()
            lengths.append(self.search.budget(self.cell.settings).seconds)
            self.decide(cost, lengths[-1], in_background=True)
        return lengths


def test_searches_grow_longer_until_they_stop_paying_and_begin_again_after_a_change():
    clockwork = Clockwork()
    clockwork.decide(1000)
    assert clockwork.think([900, 800, 700, 600, 600, 599.5, 0, 0]) == [1, 2, 4, 8, 8, 8]
    clockwork.decide(599.5)
    assert not clockwork.search.is_due(1e9)
    clockwork.revision += 1
    clockwork.decide(700)
    assert clockwork.think([700] * 5, until=2000) == [1, 2]


def test_none_falls_due_while_the_cell_is_at_work():
    clockwork = Clockwork()
    clockwork.decide(1000)
    with clockwork.search.held_back():
        assert not clockwork.search.is_due(1e9)
    assert clockwork.search.is_due(1e9)


@pytest.mark.parametrize(
    ("settings", "decision"),
    [({"background_share": 0}, {"cost": 9}), ({}, {"cost": 0}), ({}, {"cost": 9, "came_to_rest": True})],
    ids=["turned off", "nothing is late", "the budget was enough"],
)
def test_there_is_none_where_nothing_is_to_be_gained(settings, decision):
    clockwork = Clockwork(**settings)
    clockwork.decide(**decision)
    assert not clockwork.search.is_due(1e9)


@pytest.mark.parametrize(("cores", "share"), [(2, 0.1), (1, 0.5), (8, 0.5)])
def test_it_keeps_to_its_share_of_the_processor(cores, share):
    clockwork = Clockwork(cores, background_share=share)
    clockwork.decide(1e6)
    busy = sum(clockwork.think([1e6 * 0.9**count for count in range(1, 40)], until=1e4))
    threads = clockwork.search.budget(clockwork.cell.settings).threads
    assert busy * threads / cores / clockwork.now == pytest.approx(share, rel=0.05)


def test_live_it_improves_the_plan_gives_way_verifies_and_survives_a_restart(site):
    site.configure(cell_tables({"c": {**SHOP, "budget_ms": 5}}), plant='clock = "events"')
    site.start()
    orders = [order | {"at": 1e9} for order in order_book(80, now=1e9)]
    site.floor.send("order.arrived", "c", raw=json.dumps(orders))
    first = site.floor.plan(lambda plan: plan["open_orders"] == 80)
    better = site.floor.plan(lambda plan: plan["open_orders"] == 80 and plan["objective"] < 0.98 * first["objective"])
    assert site.query("SELECT count(*) FROM journal WHERE json_extract(event, '$.background')")[0][0] > 0
    site.kill()
    plans = len(site.floor.on("plan"))
    decisions = site.query("SELECT max(number) FROM decisions")[0][0]
    site.start()
    again = until(lambda: [plan for plan in site.floor.on("plan")[plans:] if plan["decision"] > decisions])[0]
    assert again["objective"] <= better["objective"]
    ticks = "SELECT count(*) FROM journal WHERE json_extract(event, '$.background')"
    before = site.query(ticks)
    until(lambda: time.sleep(0.05) or site.query(ticks) > before)
    site.floor.send("machine.ready", "c", machine=again["jobs"][0]["machine"])
    site.floor.release(1)
    site.stop()
    dispatcher("verify", site.database)
