"""Changes of the plant file, old history, and many cells."""

import json
import signal
import time

import pytest

from adapters.journal.recorder import rebuild
from adapters.store.database import Store
from tests.adapters.daemon.test_service import send_order
from tests.support.processes import CUTTER, dispatcher, query, until


def test_the_plant_file_changes_on_sighup_and_between_runs(site):
    site.start()
    for name, duration in (("long", 50), ("short", 1), ("middle", 9)):
        send_order(site.floor, name, duration=duration)
    site.floor.send("machine.ready", machine="jet")
    assert site.floor.release(1)["order"] == "short"
    for refused, words in (
        ({"cells": CUTTER.replace("jet", "saw")}, "machine 'jet' cannot be removed while it has release cutting-1"),
        ({"cells": CUTTER + "speed ="}, "not valid TOML"),
        ({"mqtt": "keepalive_s = 9"}, "a change to [mqtt] needs a restart"),
    ):
        site.configure(**refused)
        site.daemon.send_signal(signal.SIGHUP)
        site.logged(words)
    site.configure(CUTTER + 'method = "lpt"\n' + CUTTER.replace("cutting", "new"))
    site.daemon.send_signal(signal.SIGHUP)
    site.logged("dispatching cutting, new")
    site.floor.send("job.finished", machine="jet")
    site.floor.send("machine.ready", machine="jet")
    assert site.floor.release(2)["order"] == "long"
    send_order(site.floor, "a", cell="new")
    site.floor.plan(lambda plan: plan["cell"] == "new" and plan["open_orders"])
    site.stop()
    site.configure()
    for command in ("check", "run"):
        assert "cells.new: it cannot be removed" in dispatcher(command, "--config", site.config, code=2).stderr
    dispatcher("verify", site.database)


@pytest.fixture
def history(site):
    """A job every other day for 120 days up to now, replayed into the site's database."""
    start, lines = time.time() - 121 * 86_400, []
    for number in range(60):
        at = start + number * 2 * 86_400
        for event_type, fields in (
            ("order.arrived", {"order": number, "duration": 5, "due": at}),
            ("machine.ready", {"machine": "saw"}),
            ("machine.ready", {"machine": "jet"}),
            ("job.started", {"machine": "jet"}),
        ):
            payload = {"id": len(lines), "at": at, **fields}
            lines.append(json.dumps({"topic": f"plant/cutting/event/{event_type}", "payload": payload}))
    dispatcher("replay", "-", "--config", site.config, "--db", site.database, input="\n".join(lines))
    return site


def test_old_history_moves_to_archives_that_verify_and_work_goes_on(history):
    site = history
    site.configure(store="retention_days = 30")
    site.start()
    site.logged("to the archive")
    send_order(site.floor, 0, due=0)
    send_order(site.floor, "next")
    site.floor.send("machine.ready", machine="jet")
    assert [site.floor.release(1)[key] for key in ("release", "order")] == ["cutting-61", "next"]
    site.stop()
    databases = [*sorted(site.folder.glob("archive/dispatcher-*.db")), site.database]
    assert len(databases) >= 4
    assert site.query("SELECT count(*) FROM releases") == [(15,)]
    assert sum(query(each, "SELECT count(*) FROM events")[0][0] for each in databases) == 243
    for each in databases:
        dispatcher("verify", each)
        dispatcher("explain", each, query(each, "SELECT release FROM releases")[0][0])
    site.query("DELETE FROM snapshots")
    with Store.read(site.database) as store:
        assert rebuild(store, "cutting").cell.floor.book.totals.finished == 60


def test_snapshots_are_only_a_cache(history):
    states = []
    for change in ("SELECT 1", "UPDATE snapshots SET state = '{\"seq\": 3}'", "DELETE FROM snapshots"):
        history.query(change)
        with Store.read(history.database) as store:
            states.append(rebuild(store, "cutting").cell.save())
    assert states[0] == states[1] == states[2]


def test_a_backup_taken_under_load_is_whole(history):
    site, copy = history, history.folder / "copy.db"
    site.start()
    for number in range(1500):
        site.floor.send("stock.changed", material="steel", quantity=number, wait=False)
    dispatcher("backup", site.database, copy)
    dispatcher("verify", copy)
    assert query(copy, "SELECT count(*) FROM releases") == [(60,)]
    assert "already exists" in dispatcher("backup", site.database, copy, code=2).stderr


def test_a_database_from_a_newer_release_is_refused_untouched(history):
    history.query("UPDATE decisions SET solver_version = 99")
    assert "solver version 99" in dispatcher("verify", history.database).stderr
    history.query("INSERT INTO _sqlite_migrations (migration_set, name, applied_at) VALUES ('dispatcher', 'm999', '')")
    before = history.database.read_bytes()
    for arguments in (["run", "--config", history.config], ["verify", history.database]):
        assert "written by a newer release" in dispatcher(*arguments, code=1).stderr
    assert history.database.read_bytes() == before


def test_fifty_cells_in_one_daemon(site):
    site.configure("".join(CUTTER.replace("cutting", f"c{number}") for number in range(50)))
    site.start()
    for number in range(50):
        send_order(site.floor, "a", cell=f"c{number}", wait=False)
        site.floor.send("machine.ready", cell=f"c{number}", machine="jet", wait=False)
    site.floor.release(50)
    site.stop()


def test_cells_are_shared_out_among_two_daemons(site):
    site.configure("".join(CUTTER.replace("cutting", name) for name in "abc"))
    site.start("--cells", "a")
    site.start("--cells", "b,c", "--instance", "hall")
    for name in "abc":
        send_order(site.floor, "o", cell=name)
        site.floor.send("machine.ready", cell=name, machine="jet")
    until(lambda: len(site.floor.releases()) == 3)
    statuses = {topic: status["cells"] for topic, status in site.floor.heard if "_dispatcher" in topic}
    assert statuses == {"plant/_dispatcher/plant-a": ["a"], "plant/_dispatcher/plant-hall": ["b", "c"]}
    cells = [
        query(site.folder / f"dispatcher-{name}.db", "SELECT DISTINCT cell FROM events ORDER BY 1")
        for name in ("a", "hall")
    ]
    assert cells == [[("a",)], [("b",), ("c",)]]
