import json
import random
import time

import pytest

from adapters.daemon.pace import Pace
from dispatcher.engine import Entry
from tests.support.bench import Bench, at
from tests.support.processes import CUTTER, dispatcher, until


def late_orders(now, count=40):
    draw = random.Random(1)
    return [
        {"order": f"o{n}", "duration": draw.randint(3, 14), "due": now + draw.randint(0, 6000), "penalty": n % 9 + 1}
        for n in range(count)
    ]


def heard(pace, *types, ago=0.0):
    pace.hear([Entry(1, time.time() - ago, name, "{}") for name in types])


@pytest.fixture
def searched():
    """A cell whose plan has had a full search, and whose machine has then reported ready."""
    bench, pace = Bench('kind = "priority"\nmachines = ["m"]\nbudget_ms = 60000'), Pace(bool, bool, bool)
    bench.batch([("order.arrived", order) for order in late_orders(at(0), 5)])
    pace.effort(bench.cell)
    pace.decided(bench.cell, bench.decisions[-1])
    bench.cell.state.machines["m"].ready = bench.cell.state.stale = True
    return bench.cell, pace


@pytest.mark.parametrize(
    ("events", "rounds"),
    [
        (["machine.ready"], 1),
        (["job.finished", "machine.ready"], 1),
        (["order.arrived", "machine.ready"], 60000),
        (["stock.changed", "machine.ready"], 60000),
        (["machine.down", "machine.ready"], 60000),
        (["tick"], 60000),
    ],
)
def test_only_the_expected_is_confirmed_in_one_round(searched, events, rounds):
    cell, pace = searched
    heard(pace, *events)
    assert pace.effort(cell).rounds == rounds


def test_the_budget_counts_from_when_the_event_came_in(searched):
    cell, _ = searched
    fresh, stale = Pace(bool, bool, bool), Pace(bool, bool, bool)
    heard(fresh, "machine.ready")
    heard(stale, "machine.ready", ago=59)
    efforts = [pace.effort(cell) for pace in (fresh, stale)]
    time.sleep(0.05)
    assert efforts[1].progress() > 2 * efforts[0].progress()


def test_a_live_confirmation_releases_the_planned_job_and_verifies(site):
    site.configure(CUTTER)
    site.start()
    site.floor.send("order.arrived", raw=json.dumps(late_orders(time.time())))
    plan = site.floor.plan(lambda plan: plan["open_orders"] == 40)
    site.floor.send("machine.ready", machine="jet")
    assert site.floor.release(1)["order"] in plan["sequence"][:3]
    rounds = "SELECT colonies, rounds FROM decisions WHERE number >= (SELECT decision FROM releases) ORDER BY number"
    confirmation, search = until(lambda: (rows := site.query(rounds))[1:] and rows)[:2]
    assert (confirmation[0], json.loads(confirmation[1])) == (1, [[1]])
    assert search[0] >= 2
    site.stop()
    dispatcher("verify", site.database)
