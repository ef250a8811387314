"""A floor that does not do as told, through a live daemon and into its history."""

import csv
import json

from adapters.store.database import Store
from adapters.store.moves import recorded_moves
from tests.support.processes import dispatcher

SHOP = """[cells.cutting]
kind = "lot-streaming"
machines = ["saw", "jet", "drill"]
split = "none"
budget_ms = 5
parts.peg.route = [{ saw = 1, jet = 2 }, { drill = 1 }]
"""


def test_it_is_booked_survives_a_crash_and_is_told_afterwards(site):
    floor = site.floor
    site.configure(SHOP)
    site.start()
    floor.send("order.arrived", order="A", part="peg", quantity=10)
    floor.send("machine.ready", machine="saw")
    first = floor.release(1)["release"]
    floor.send("job.started", release=first, machine="jet")
    floor.send("job.finished", release=first)
    floor.send("job.reopened", release=first, id="before")
    floor.plan(lambda plan: plan.get("last_event") == "before")
    site.kill()
    site.start()
    floor.send("job.finished", machine="jet")
    floor.send("job.started", order="A", machine="drill")
    floor.send("job.finished", machine="drill")
    floor.plan(lambda plan: plan["totals"]["finished"] == 1)
    site.stop()
    assert floor.on("rejected") == []
    dispatcher("verify", site.database)
    explained = json.loads(dispatcher("explain", site.database, first, "--json").stdout)
    assert [(each["kind"], each["machine"]) for each in explained["bookings"]] == [
        ("moved", "jet"),
        ("reopened", "jet"),
    ]
    assert "took it on by itself, on drill" in dispatcher("explain", site.database, "cutting-floor-1", code=2).stderr
    (row,) = csv.DictReader(dispatcher("export", site.database, "--csv", "decisions").stdout.splitlines())
    assert "the floor did it on jet" in row["afterwards"]
    with Store.read(site.database) as store:
        assert recorded_moves(store) == {("cutting", "jet", "drill"): 1}
