import json
import random
import time

import pytest

from adapters.daemon.deadline import SearchDeadline
from dispatcher.colony.effort import Effort
from dispatcher.engine import Entry
from tests.support.bench import Bench, at
from tests.support.plants import CELLS, cell_tables, new_order
from tests.support.processes import dispatcher, json_lines, until


def heard(deadline, *types, ago=0.0):
    deadline.note_entries([Entry(1, time.time() - ago, name, "{}") for name in types])


@pytest.fixture
def searched():
    """A cell whose plan has had a full search, and whose machine has then reported ready."""
    bench, deadline = Bench('kind = "priority"\nmachines = ["m"]\nbudget_ms = 60000'), SearchDeadline(bool, bool, bool)
    bench.batch([("order.arrived", order) for order in backlog("priority", 5, at(0))])
    deadline.effort(bench.cell)
    deadline.decided(bench.cell, bench.decisions[-1])
    bench.cell.floor.machines["m"].ready = bench.cell.progress.stale = True
    return bench.cell, deadline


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
    cell, deadline = searched
    heard(deadline, *events)
    assert deadline.effort(cell).rounds == rounds


def test_the_budget_counts_from_when_the_event_came_in(searched):
    cell, _ = searched
    fresh, stale = SearchDeadline(bool, bool, bool), SearchDeadline(bool, bool, bool)
    heard(fresh, "machine.ready")
    heard(stale, "machine.ready", ago=59)
    efforts = [deadline.effort(cell) for deadline in (fresh, stale)]
    time.sleep(0.05)
    assert efforts[1].progress() > 2 * efforts[0].progress()


def test_the_papers_method_has_no_warm_start_and_so_is_never_only_confirmed(searched):
    cell, deadline = searched
    cell.floor.settings = cell.settings.model_copy(update={"method": "paper"})
    heard(deadline, "machine.ready")
    assert deadline.effort(cell).rounds == 60000


def backlog(kind, count, now):
    draw = random.Random(1)
    return [new_order(kind, number, draw, now - 60_000) for number in range(count)]


@pytest.mark.parametrize("kind", ["priority", "conwip", "lot-streaming"])
def test_a_brief_decision_releases_what_a_full_one_without_search_would(kind):
    bench = Bench(cell_tables({"c": {**CELLS[kind], "budget_ms": 4, "least_gain": 1e9}}).partition("\n")[2])
    bench.batch([("order.arrived", order) for order in backlog(kind, 80, at(0))])
    for machine in bench.cell.floor.machines.by_name.values():
        machine.ready = True
    full, brief = (bench.cell.decide(Effort(rounds=1, brief=brief)) for brief in (False, True))
    assert full.decision.releases
    assert (brief.plan, brief.decision.brief) == (None, True)
    # A brief draft may lack orders, so it gives no forecast to learn from.
    assert (brief.decision.sightings, brief.decision.trials) == (None, None)
    ignored = {"rounds", "brief", "sightings", "trials"}
    assert brief.decision.model_dump(exclude=ignored) == full.decision.model_dump(exclude=ignored)
    bench.cell.enact(brief.decision)
    assert bench.cell.progress.stale


@pytest.mark.parametrize(("kind", "count"), [("priority", 40), ("priority", 80), ("conwip", 80), ("lot-streaming", 80)])
def test_a_live_confirmation_is_followed_by_a_search_and_verifies_and_replays(site, kind, count):
    site.configure(cell_tables({"c": {**CELLS[kind], "budget_ms": 10}, "idle": CELLS["line-balance"]}))
    site.start()
    site.floor.send("order.arrived", "c", raw=json.dumps(backlog(kind, count, time.time())))
    machine = site.floor.plan(lambda plan: plan["open_orders"] == count)["jobs"][0]["machine"]
    site.floor.send("machine.ready", "c", machine=machine)
    release = site.floor.release(1)
    site.floor.plan(lambda plan: any(job.get("release") == release["release"] for job in plan["jobs"]))
    sql = "SELECT record FROM decisions WHERE cell = 'c' AND number >= (SELECT min(decision) FROM releases)"
    rows = until(lambda: (rows := site.query(sql + " ORDER BY number"))[1:] and rows)
    confirmation, search = (json.loads(row[0]) for row in rows[:2])
    assert (confirmation["brief"], search["brief"]) == (count > 60, False)
    assert confirmation["rounds"] == ([[1]] if kind == "priority" else [])
    assert len(search["rounds"][0]) >= 2
    site.floor.send("worker.absent", "idle", worker="w0")
    site.floor.plan(lambda plan: plan.get("absent") == ["w0"])
    site.stop()
    dispatcher("verify", site.database)
    log = dispatcher("export", site.database).stdout
    lines = json_lines(dispatcher("replay", "-", "--config", site.config, "--json", input=log).stdout)
    assert [line["payload"] for line in lines if "/release/" in line["topic"]] == site.floor.releases()
