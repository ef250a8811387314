"""Exit status 2 tells systemd not to start us again, so only a lasting mistake may give it."""

import resource
import sqlite3
from contextlib import closing

from adapters.store.database import Store
from tests.adapters.daemon.test_crashes import sabotaged
from tests.adapters.daemon.test_service import send_order
from tests.support.processes import CUTTER, dispatcher


def test_a_locked_database_and_a_full_disk_give_a_status_that_is_restarted(site):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    run = ("run", "--config", site.config)
    Store.create(site.database).close()
    assert "dispatcher.db" in dispatcher(*run, code=1, preexec_fn=fill_the_disk).stderr
    with closing(sqlite3.connect(site.database, isolation_level=None)) as other:
        other.execute("PRAGMA locking_mode = EXCLUSIVE")
        other.execute("BEGIN EXCLUSIVE")
        assert "database is locked" in dispatcher(*run, code=1).stderr


def test_a_file_that_is_no_database_is_a_lasting_mistake(site):
    site.database.write_text("order,due\n" * 100)
    assert "cannot be read as a database" in dispatcher("run", "--config", site.config, code=2).stderr


def test_timers_go_on_when_the_wall_clock_steps_forward_by_decades(site):
    """That is a box with no clock of its own, when it first hears the time."""
    site.configure(CUTTER + "reannounce_s = 0.2")
    site.start(**sabotaged(f"step_clock {24 * 365 * 50} {site.folder / 'flag'}"))
    send_order(site.floor, "a")
    site.floor.plan(lambda plan: plan["open_orders"] == 1)
    (site.folder / "flag").touch()
    site.floor.send("machine.ready", machine="jet")
    assert site.floor.nth("release", 4)["order"] == "a"
