"""The 23 orders of Jardzioch and Bulwan (2013), over a real Mosquitto and again from logs."""

import json
import subprocess

import pytest

from schemas.times import to_instant
from tests.support.bench import at
from tests.support.processes import CUTTER, ROOT, dispatcher, json_lines, need, until

ORDERS = {order["order"]: order for order in json.loads((ROOT / "examples/paper-orders.json").read_text())["orders"]}


def play(floor, explicit=True):
    """Orders 1-15 are there at the start, and two more arrive during each of the first four jobs."""

    def arrive(numbers, now):
        for order in (ORDERS[str(number)] for number in numbers):
            floor.send("order.arrived", **{**order, "due": at(order["due"])}, at=at(now))

    arrive(range(1, 16), 0)
    now = 0
    for count in range(1, 24):
        floor.send("machine.ready", machine="jet", at=at(now))
        release = floor.release(count)
        if explicit:
            floor.send("job.started", release=release["release"], at=at(now))
        if count <= 4:
            arrive([14 + 2 * count, 15 + 2 * count], now + 1)
        now += ORDERS[release["order"]]["duration"]
        if explicit:
            floor.send("job.finished", release=release["release"], at=at(now))
    return floor.releases()


def profit(releases):
    assert sorted(release["order"] for release in releases) == sorted(ORDERS)
    ends = ((ORDERS[each["order"]], (to_instant(each["planned_end"]) - at(0)) / 60) for each in releases)
    return round(sum(order["revenue"] - order["penalty"] * max(0, end - order["due"]) for order, end in ends), 6)


def replayed(log, config, *options):
    lines = json_lines(dispatcher("replay", log, "--config", config, "--json", *options).stdout)
    return [line["payload"] for line in lines if "/release/" in line["topic"]]


@pytest.mark.parametrize(
    ("method", "handshake", "form", "expected"),
    [
        ("abc", "explicit", "%J", 876.7),
        ("abc", "ready-only", "%j", 876.7),
        ("edd", "explicit", "%j", 684.2),
        ("fcfs", "ready-only", "%J", 657.1),
    ],
)
def test_live_and_from_a_log_that_mosquitto_sub_recorded(site, method, handshake, form, expected):
    site.configure(f'{CUTTER}method = "{method}"\nhandshake = "{handshake}"', 'clock = "events"')
    site.start()
    log, program = site.folder / "recorded.jsonl", need("mosquitto_sub", "mosquitto-clients")
    with log.open("w") as file:
        command = [program, "-h", "127.0.0.1", "-p", str(site.broker.port), "-q", "1", "-t", "plant/#", "-F", form]
        site.processes.append(subprocess.Popen(command, stdout=file, env={"TZ": "Europe/Warsaw"}))
    until(lambda: "online" in log.read_text())
    live = play(site.floor, handshake == "explicit")
    site.stop()
    until(lambda: "offline" in log.read_text())
    assert profit(live) == expected
    assert site.floor.on("rejected") == []
    again = replayed(log, site.config)
    assert profit(again) == expected
    assert [release["release"] for release in again] == [release["release"] for release in live]


def test_the_shipped_log(tmp_path):
    log, config = ROOT / "examples/paper-orders.jsonl", ROOT / "examples/paper.toml"
    assert profit(replayed(log, config, "--db", tmp_path / "out.db")) == 876.7
    assert "876.7" in dispatcher("replay", log, "--config", config).stdout
    dispatcher("verify", tmp_path / "out.db")
