"""A cutter that works through its orders while the daemon is killed at random moments."""

import random
import threading
import time

from tests.support.processes import CUTTER, dispatcher, until


def weather_storm(site, kills, seed=1):
    """Returns the numbers of events and releases. Events carry no id, and each ready ends a job, so that an event
    applied twice or never would show."""
    site.configure(CUTTER + 'handshake = "ready-only"')
    site.start()
    floor, draw, calm, sent = site.floor, random.Random(seed), threading.Event(), []

    def cutter():
        number = 0
        while number < 20 or not calm.is_set():
            number += 1
            for extra in range(20 if number == 1 else 1):
                order = {
                    "order": f"{number}-{extra}",
                    "duration": 1 + number % 7,
                    "due": time.time() + 99 * (number % 11),
                }
                sent.append(floor.send("order.arrived", **order))
            sent.append(floor.send("machine.ready", machine="jet"))
            until(lambda wanted=number: len(floor.release_ids) >= wanted, 120, f"release {number}")

    thread = threading.Thread(target=cutter, daemon=True)
    thread.start()
    for _ in range(kills):
        time.sleep(draw.uniform(0, 0.3))
        site.kill()
        if draw.random() < 0.2:
            site.launch()
            time.sleep(draw.uniform(0, 1.5))
            site.kill()
        site.start()
    calm.set()
    thread.join(60)
    assert not thread.is_alive()
    site.stop()
    readies = site.query("SELECT count(*) FROM events WHERE type = 'machine.ready'")[0][0]
    assert site.query("SELECT status, count(*) FROM events GROUP BY 1") == [("accepted", len(sent))]
    assert (
        len({release["order"] for release in floor.releases()})
        == len(floor.releases())
        == readies
        == (len(sent) - 19) / 2
    )
    assert all(copy == floor.release_ids[copy["release"]] for copy in floor.on("release"))
    dispatcher("verify", site.database)
    return len(sent), readies
