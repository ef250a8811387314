"""A million events through a live daemon: the rate and the memory along the way, and the restart at the end.

Events go in arrays of 500, five to an order, while a cutter takes a job after each array.
"""

import json
import time

from benchmarks.rig import resident_megabytes, running_site

TOTAL, ORDERS_AT_A_TIME, REPORTS = 1_000_000, 100, 5
STEPS = {
    "order.arrived": {"duration": 5, "due": 0},
    "order.changed": {"penalty": 2},
    "order.held": {},
    "order.resumed": {},
}


def restart_seconds(site):
    site.stop()
    started = time.monotonic()
    site.start()
    site.floor.send("clock.tick", id=str(started))
    site.floor.plan(lambda plan: plan.get("last_event") == str(started))
    return time.monotonic() - started


with running_site() as site:
    site.start()
    print(f"restart when empty: {restart_seconds(site):.1f} s")
    floor, batches, started = site.floor, TOTAL // (5 * ORDERS_AT_A_TIME), time.monotonic()
    for batch in range(1, batches + 1):
        names = [f"{batch}-{number}" for number in range(ORDERS_AT_A_TIME)]
        for event_type, fields in STEPS.items():
            floor.send(
                event_type, raw=json.dumps([{"id": event_type + name, "order": name, **fields} for name in names])
            )
        floor.send("machine.ready", machine="jet")
        floor.send("job.finished", release=floor.release(batch)["release"])
        floor.send(
            "order.cancelled",
            raw=json.dumps([{"order": name} for name in names if name != floor.release(batch)["order"]]),
        )
        floor.heard.clear()
        if batch % (batches // REPORTS) == 0:
            each = (time.monotonic() - started) / (TOTAL / REPORTS) * 1e6
            print(f"{batch * TOTAL // batches:9,}: {each:.0f} µs an event, {resident_megabytes(site.daemon):.0f} MB")
            started = time.monotonic()
    print(f"restart: {restart_seconds(site):.1f} s; database {site.database.stat().st_size / 1e6:.0f} MB")
