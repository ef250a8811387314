"""In a large shop, a full decision is abandoned for a machine that asks for work."""

import json
from itertools import count
from unittest.mock import Mock

import pytest

from adapters.daemon import deadline as deadlines
from adapters.daemon.deadline import SearchDeadline
from dispatcher.cells.checkpoints import Abandoned
from dispatcher.colony.effort import Effort
from tests.support.bench import START, Bench
from tests.support.order_books import SHOP, order_book
from tests.support.plants import cell_tables
from tests.support.processes import dispatcher, until

CELL = cell_tables({"c": {**SHOP, "budget_ms": 2}})


def shop_with(orders):
    bench = Bench(CELL.partition("\n")[2])
    bench.batch([("order.arrived", order) for order in order_book(orders, START)])
    return bench.cell


def after_a_search(cell):
    """A deadline that knows how long the cell takes to prepare, and whose cell always has new events."""
    deadline = SearchDeadline(has_new_events=lambda: True, must_stop=bool, heartbeat=bool)
    deadline.decided(cell, cell.decide(deadline.effort(cell)).decision)
    return deadline


def gives_way(deadline, cell, is_requested=True, brief=False):
    effort = Effort(rounds=1, brief=brief)
    try:
        decision = cell.decide(effort, None, deadline.checkpoint(cell, effort, lambda: is_requested)).decision
    except Abandoned:
        return True
    deadline.decided(cell, decision)
    return False


def test_a_decision_abandoned_at_any_checkpoint_leaves_no_trace():
    cell = shop_with(40)
    state = cell.save()
    calls = count()
    expected = cell.decide(Effort(rounds=2), None, calls.__next__).decision
    checkpoints = next(calls)
    assert checkpoints > len(cell.settings.methods)
    for passed in range(checkpoints):
        with pytest.raises(Abandoned):
            cell.decide(Effort(rounds=2), None, Mock(side_effect=[*[None] * passed, Abandoned]))
    assert cell.save() == state
    assert cell.decide(Effort(rounds=2)).decision == expected


@pytest.mark.slow
def test_only_a_full_decision_in_a_large_cell_gives_way_and_only_to_a_request_for_work():
    small, large = shop_with(300), shop_with(301)
    assert not gives_way(after_a_search(small), small)
    deadline = after_a_search(large)
    assert gives_way(deadline, large)
    assert not gives_way(deadline, large, brief=True)
    assert not gives_way(deadline, large, is_requested=False)


def test_a_floor_that_never_pauses_still_gets_a_plan(monkeypatch):
    monkeypatch.setattr(deadlines, "_LONGEST_ABANDONED_SECONDS", 0.0)
    cell = shop_with(301)
    deadline = after_a_search(cell)
    assert gives_way(deadline, cell)
    assert not gives_way(deadline, cell, brief=True)
    assert not gives_way(deadline, cell)
    assert gives_way(deadline, cell)


def test_live_a_ready_ends_a_background_search_and_the_journal_verifies(site):
    site.configure(CELL, plant='clock = "events"')
    site.start()
    site.floor.send("order.arrived", "c", raw=json.dumps([order | {"at": START} for order in order_book(320, START)]))
    site.floor.plan(lambda plan: plan["open_orders"] == 320)
    undecided = (
        "SELECT seq FROM journal WHERE json_extract(event, '$.background')"
        " AND seq NOT IN (SELECT after_seq FROM decisions)"
    )
    # On a slow machine the search may be over before the ready comes. Then the next machine tries.
    for number, machine in enumerate(SHOP["machines"]):
        until(lambda: site.query(undecided))
        site.floor.send("machine.ready", "c", machine=machine, id=f"ready {number}")
        site.floor.plan(lambda plan, number=number: plan.get("last_event") == f"ready {number}")
        if site.query(undecided + " AND seq < (SELECT max(after_seq) FROM decisions)"):
            break
    else:
        pytest.fail("no search was abandoned")
    site.stop()
    assert site.query("SELECT count(*) FROM decisions WHERE fallback IS NOT NULL")[0][0] == 0
    dispatcher("verify", site.database)
