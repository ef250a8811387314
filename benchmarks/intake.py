"""Events committed in a second, beside a bare paho and SQLite echo; and a decision on a backlog of 5,000 orders."""

import json
import random
import subprocess
import sys
import time
from statistics import median

from benchmarks.rig import running_site
from tests.support.processes import CUTTER, need, query, until

EVENTS = 40_000


def rate(site, database, run):
    """mosquitto_pub sends, so that the sender takes little of the two cores."""
    lines = "".join(
        json.dumps({"id": f"{run}-{n}", "material": f"m{n % 50}", "quantity": n}) + "\n" for n in range(EVENTS)
    )
    command = [
        need("mosquitto_pub", "mosquitto-clients"),
        "-h",
        "127.0.0.1",
        "-p",
        str(site.broker.port),
        "-q",
        "1",
        "-l",
    ]

    def committed():
        return query(database, "SELECT coalesce(max(seq), 0) FROM journal")[0][0]

    before, started = committed(), time.monotonic()
    subprocess.run([*command, "-t", "plant/cutting/event/stock.changed"], input=lines, text=True, check=True)
    until(lambda: time.sleep(0.05) or committed() >= before + EVENTS, 300)
    return EVENTS / (time.monotonic() - started)


with running_site() as site:
    echo_database = site.folder / "echo.db"
    site.processes.append(
        subprocess.Popen([sys.executable, "-m", "benchmarks.echo", str(site.broker.port), echo_database])
    )
    until(site.floor.states)
    echo = median(rate(site, echo_database, run) for run in range(3))
    site.processes[0].kill()
    site.configure(CUTTER.replace("budget_ms = 10", "budget_ms = 50"))
    site.start()
    ours = median(rate(site, site.database, run) for run in range(3))
    print(f"intake: {ours:,.0f} events/s; bare echo {echo:,.0f}; ratio {ours / echo:.2f}")

    draw, waits = random.Random(1), []
    for number in range(5000):
        due = time.time() + draw.uniform(0, 25_000 * 60)
        site.floor.send(
            "order.arrived", order=number, duration=draw.randint(3, 14), due=due, penalty=draw.random(), wait=False
        )
    site.floor.plan(lambda plan: plan["open_orders"] == 5000)
    for count in range(1, 21):
        time.sleep(0.3)
        started = time.monotonic()
        site.floor.send("machine.ready", machine="jet", wait=False)
        release = site.floor.release(count)["release"]
        waits.append(1000 * (site.floor.arrivals[release] - started))
        site.floor.send("job.started", release=release)
    print(f"5,000 orders, budget 50 ms: release in {median(waits):.0f} ms (median), {max(waits):.0f} (worst)")
