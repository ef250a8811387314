"""Faults inside the daemon and on its machine."""

import resource
import signal
import sqlite3
import sys
import time
from contextlib import closing

import pytest

from tests.adapters.daemon.test_service import send_order
from tests.support.processes import CUTTER, ROOT, dispatcher, on_both_brokers, until

TWO_CELLS = CUTTER + CUTTER.replace("cutting", "other")


def sabotaged(fault):
    return {"command": [sys.executable, "-m", "tests.support.sabotage", fault], "cwd": ROOT}


@pytest.mark.parametrize(
    "step",
    [
        "before adapters.daemon.inbox:Inbox.commit",
        "after adapters.journal.intake:Intake.admit",
        "before adapters.daemon.inbox:Inbox.acknowledge",
        "before adapters.daemon.cell_thread:CellThread._decide",
        "after adapters.store.history.write_decision",
        "after adapters.journal.recorder:Recorder.commit",
        "before adapters.daemon.outbox:Outbox.confirm",
    ],
)
def test_kill_9_at_each_step(site, step):
    site.configure(CUTTER + 'handshake = "ready-only"')
    site.start(**sabotaged(f"kill {step}"))
    for name in "abc":
        send_order(site.floor, name)
    site.floor.plan(lambda plan: plan["open_orders"] == 3)
    time.sleep(0.1)
    site.floor.send("machine.ready", machine="jet")
    assert site.daemon.wait(20) == -signal.SIGKILL
    site.start()
    site.floor.release(1)
    site.floor.send("clock.tick", id="last")
    site.floor.plan(lambda plan: plan.get("last_event") == "last")
    assert (len(site.floor.releases()), site.query("SELECT count(*) FROM events")) == (1, [(5,)])
    dispatcher("verify", site.database)


@pytest.mark.parametrize("fault", ["locked", "full"])
def test_while_the_database_cannot_be_written_nothing_is_acknowledged_and_then_it_recovers(site, fault):
    site.start()
    send_order(site.floor, "a")
    site.floor.plan(lambda plan: plan["open_orders"] == 1)
    with closing(sqlite3.connect(site.database, timeout=10)) as other:
        if fault == "locked":
            other.execute("BEGIN IMMEDIATE")
        else:
            # No file of the daemon may grow, as on a full disk.
            resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (8192, resource.RLIM_INFINITY))
        site.floor.send("machine.ready", machine="jet")
        until(lambda: site.floor.states()[-1] == "unhealthy")
        assert "cannot write to the database" in site.floor.on("_dispatcher")[-1]["troubles"][0]
        assert site.floor.releases() == []
        if fault == "full":
            resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert site.floor.release(1)["order"] == "a"
    until(lambda: site.floor.states()[-1] == "online")
    site.stop()
    dispatcher("verify", site.database)


@on_both_brokers
def test_an_event_that_could_not_be_written_comes_again_after_a_crash(site):
    site.start()
    site.floor.plan(lambda plan: True)
    with closing(sqlite3.connect(site.database, timeout=10)) as other:
        other.execute("BEGIN IMMEDIATE")
        send_order(site.floor, "a")
        until(lambda: site.floor.states()[-1] == "unhealthy")
        site.kill()
    site.start()
    site.floor.plan(lambda plan: plan["sequence"] == ["a"])


def test_when_a_search_hangs_a_rule_decides_and_the_record_verifies(site):
    site.start(**sabotaged("hang_searches"))
    orders = [{"order": number, "duration": 1 + number % 5, "due": 0} for number in range(30)]
    site.floor.send("order.arrived", raw=str(orders).replace("'", '"'))
    site.floor.send("machine.ready", machine="jet")
    assert "The search failed, so the ATC rule decided" in site.floor.release(1)["reason"]
    site.stop()
    dispatcher("verify", site.database)


@pytest.mark.parametrize("method", ["apply", "decide"])
def test_an_event_that_breaks_a_cell_is_set_aside(site, method):
    site.configure(TWO_CELLS)
    site.start(**sabotaged(f"poison dispatcher.cells.dispatching:DispatchingCell.{method} raise"))
    orders = [{"order": name, "duration": 1, "due": 0} for name in ("a", "poison", "b")]
    site.floor.send("order.arrived", raw=str(orders).replace("'", '"'))
    assert "the dispatcher failed on this event" in site.floor.nth("rejected", 1)["reason"]
    site.floor.plan(lambda plan: plan["sequence"] == ["a", "b"])
    site.stop()
    dispatcher("verify", site.database)


def test_a_cell_that_kills_the_process_is_parked_and_the_others_go_on(site):
    site.configure(TWO_CELLS)
    fault = sabotaged("poison dispatcher.cells.dispatching:DispatchingCell.decide die")
    site.start(**fault)
    until(lambda: len(site.floor.on("plan")) == 2)
    send_order(site.floor, "poison")
    for _ in range(7):
        assert site.daemon.wait(60) == -signal.SIGKILL
        site.launch(**fault)
    site.logged("parked")
    send_order(site.floor, "a", cell="other")
    site.floor.send("machine.ready", cell="other", machine="jet")
    assert site.floor.release(1)["cell"] == "other"


def test_a_dead_network_thread_ends_the_service(site):
    site.start(**sabotaged("break_network_thread"))
    send_order(site.floor, "a")
    assert site.daemon.wait(20) == 1
    assert "the network thread has died" in site.log


def test_a_second_daemon_on_the_database_refuses_to_start(site):
    site.start()
    assert (
        f"in use by another dispatcher (process {site.daemon.pid})"
        in dispatcher("run", "--config", site.config, code=1).stderr
    )
    assert site.floor.states() == ["online"]


def test_timers_go_on_and_time_does_not_run_backwards_when_the_wall_clock_steps_back(site):
    site.configure(CUTTER + "reannounce_s = 0.2")
    site.start(**sabotaged(f"step_clock -1 {site.folder / 'flag'}"))
    send_order(site.floor, "a")
    before = site.floor.plan(lambda plan: plan["open_orders"] == 1)["at"]
    (site.folder / "flag").touch()
    site.floor.send("machine.ready", machine="jet", at=0)
    assert site.floor.nth("release", 4)["at"] >= before
    dispatcher("verify", site.database)
