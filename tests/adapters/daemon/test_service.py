import json
import random
import shutil
import socket
import time

import pytest

from adapters.daemon.systemd import Notifier
from schemas.times import to_instant
from tests.support.processes import (
    CUTTER,
    DISPATCHER,
    ROOT,
    Floor,
    dispatcher,
    json_lines,
    need,
    on_both_brokers,
    on_every_protocol,
    query,
    until,
    unused_port,
)


def send_order(floor, name, **fields):
    return floor.send("order.arrived", **{"order": name, "duration": 5, "due": time.time() + 600, **fields})


@on_both_brokers
def test_status_is_online_then_offline_on_stop_and_as_the_will(site):
    site.start()
    site.stop()
    site.start()
    site.kill()
    until(lambda: site.floor.states() == ["online", "offline"] * 2)


@on_every_protocol
def test_state_and_queued_events_survive_a_restart(site, protocol):
    site.configure(mqtt=f'protocol = "{protocol}"')
    site.start()
    send_order(site.floor, "a")
    site.floor.send("machine.ready", machine="jet")
    first = site.floor.release(1)
    site.stop()
    send_order(site.floor, "b")
    site.floor.send("machine.ready", machine="jet")
    site.start()
    assert site.floor.nth("release", 2) == first
    site.floor.send("job.finished", release=first["release"])
    site.floor.send("machine.ready", machine="jet")
    assert site.floor.release(2)["order"] == "b"
    assert site.query('SELECT release, "order" FROM releases') == [("cutting-1", "a"), ("cutting-2", "b")]
    until(lambda: site.query("SELECT count(*) FROM outbox WHERE NOT retained") == [(0,)])


@on_both_brokers
def test_repeats_are_ignored_and_bad_messages_are_journalled_and_answered(site):
    site.configure(CUTTER + 'handshake = "ready-only"')
    site.start()
    floor = site.floor
    for name in "aab":
        send_order(floor, name, due="2030-01-01T00:00:00Z", colour="red")
    floor.send("machine.ready", machine="jet", id="r1")
    floor.release(1)
    floor.send("machine.ready", machine="jet", id="r1")
    floor.send("order.arrived", raw=b"{not json")
    send_order(floor, "c", duration=-1, id="bad")
    floor.send("machine.ready", machine="saw", id="r2")
    floor.nth("rejected", 3)
    assert [(each["topic"].split("/")[-1], each.get("id"), each["reason"][:18]) for each in floor.on("rejected")] == [
        ("order.arrived", None, "payload: not valid"),
        ("order.arrived", "bad", "duration: must be "),
        ("machine.ready", "r2", "machine: unknown m"),
    ]
    assert len(floor.releases()) == 1
    assert site.query("SELECT status, count(*) FROM events GROUP BY 1") == [("accepted", 3), ("rejected", 3)]
    assert json.loads(site.query("SELECT payload FROM events")[0][0])["colour"] == "red"
    floor.send("machine.ready", machine="jet", id="r2")
    assert floor.release(2)["order"] == "b"


def test_ticks_repeat_an_unanswered_release_and_refresh_the_plan(site):
    site.configure(CUTTER + "reannounce_s = 0.3\nrefresh_s = 0.3", 'time_unit = "s"')
    site.start()
    send_order(site.floor, "a", duration=0.1, due=time.time() + 1)
    site.floor.send("machine.ready", machine="jet")
    assert site.floor.nth("release", 3) == site.floor.release(1)
    site.floor.send("job.started", machine="jet")
    site.floor.plan(lambda plan: plan["at_risk"] and plan["at_risk"][0]["late"] > 1)
    dispatcher("verify", site.database)


@on_both_brokers
def test_a_burst_of_orders_is_a_few_solves(site):
    site.start()
    for number in range(1000):
        send_order(site.floor, f"o{number}", wait=False)
    site.floor.plan(lambda plan: plan["open_orders"] == 1000)
    assert site.query("SELECT count(*) FROM decisions")[0][0] < 100


@pytest.fixture
def night(site):
    """A live run on the wall clock, with a backlog too large for a search to finish."""
    site.start()
    draw = random.Random(1)
    for number in range(260):
        send_order(site.floor, number, duration=draw.randint(3, 99), due=time.time() + draw.uniform(0, 5e5), wait=False)
    site.floor.send("job.started", raw=b"\xff\xfe\xfd")
    for count in range(1, 7):
        site.floor.send("machine.ready", machine="jet")
        site.floor.send("job.started", release=site.floor.release(count)["release"])
        send_order(site.floor, f"late {count}", penalty=draw.uniform(0, 9))
    site.floor.plan(lambda plan: plan["open_orders"] == 261)
    site.stop()
    return site


def test_verify_repeats_a_live_run_on_one_core_or_two_and_catches_every_alteration(night):
    assert "OK" in dispatcher("verify", night.database).stdout
    assert "OK" in dispatcher("verify", night.database, prefix=[need("taskset", "util-linux"), "-c", "0"]).stdout
    ((number,),) = night.query("SELECT decision FROM releases WHERE release = 'cutting-3'")
    for index, change in enumerate(
        [
            f"UPDATE releases SET \"order\" = 'other' WHERE decision = {number}",
            f"UPDATE decisions SET objective = objective + 1 WHERE number = {number}",
            f"UPDATE decisions SET record = json_set(record, '$.memory.sequence[5]', 'other') WHERE number = {number}",
            f"UPDATE decisions SET record = 'junk' WHERE number = {number}",
            f"UPDATE decisions SET seed = seed + 1 WHERE number = {number}",
            f"DELETE FROM decisions WHERE number = {number}",
        ]
    ):
        copy = shutil.copy(night.database, night.folder / f"altered-{index}.db")
        query(copy, change)
        assert f"decision {number} " in dispatcher("verify", copy, code=1).stdout


def test_an_exported_run_replays_to_the_same_releases_and_explains_itself(night):
    log = dispatcher("export", night.database).stdout
    assert len(log.splitlines()) == night.query("SELECT count(*) FROM events")[0][0]
    lines = json_lines(dispatcher("replay", "-", "--config", night.config, "--json", input=log).stdout)
    assert [line["payload"] for line in lines if "/release/" in line["topic"]] == night.floor.releases()
    assert [line["payload"] for line in lines if line["topic"].endswith("rejected")] == night.floor.on("rejected")
    explanation = dispatcher("explain", night.database, "cutting-2").stdout
    assert night.floor.release(2)["reason"] in explanation
    assert "Runner-up" in explanation
    assert "the latest is cutting-6" in dispatcher("explain", night.database, "nothing", code=2).stderr


def test_readiness_and_the_watchdog_reach_a_real_notify_socket(site):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"dispatcher-test-{site.broker.port}"
        systemd.bind("\0" + name)
        systemd.settimeout(200)
        site.launch(env={"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "400000"})
        while (message := systemd.recv(4096)) != b"READY=1":
            assert message.startswith(b"STATUS=")
        send_order(site.floor, "sent the moment that it was ready")
        site.floor.plan(lambda plan: plan["open_orders"] == 1)
        assert [systemd.recv(4096) for _ in range(5)].count(b"WATCHDOG=1") >= 3
        site.daemon.terminate()
        while systemd.recv(4096) != b"STOPPING=1":
            pass
        assert site.daemon.wait(20) == 0


def test_without_a_url_it_runs_its_own_broker(site):
    port = unused_port()
    site.config.write_text(f"[mqtt]\nembedded_port = {port}\n[http]\nenabled = false\n{CUTTER}")
    site.launch(command=[DISPATCHER])
    site.logged("online", 200)
    floor = Floor(port)
    send_order(floor, "a")
    floor.send("machine.ready", machine="jet")
    assert floor.release(1)["order"] == "a"
    site.stop()
    floor.close()


def test_simulate_runs_twice_against_one_daemon(site):
    site.configure(plant='clock = "events"')
    site.start()
    for _ in range(2):
        output = dispatcher("simulate", "--config", site.config, "--orders", 14, "--speed", 1e6, "--variation", 0.3)
        assert output.stdout.count("goes next") == 14
    assert site.floor.on("plan")[-1]["totals"]["finished"] == 28
    assert site.floor.on("rejected") == []


def test_every_disturbance_in_every_kind_of_cell_verifies_and_replays(site):
    demo = (ROOT / "examples/separate-cells.toml").read_text()
    cells = demo[demo.index("[cells.") :].replace('["jet-cutter"]', '["jet", "laser"]\nchangeover = 3\nbudget_ms = 5')
    cells = cells.replace("parts.hinge = { ", 'parts.hinge = { material = "pins", ').replace(
        "parts.door = { ", 'parts.door = { material = "foam", '
    )
    site.configure(cells, 'clock = "events"\ncalendar.shifts = ["00:00-00:50", "01:00-11:30", "12:00-24:00"]')
    site.start()
    dispatcher(
        "simulate", "--config", site.config, "--orders", 25, "--speed", 1e7, "--variation", 0.3, "--disturb", "all"
    )
    site.stop()
    last_plans = {plan["cell"]: plan for plan in site.floor.on("plan") if "totals" in plan}
    assert [plan["open_orders"] for plan in last_plans.values()] == [0, 0, 0]
    assert len(site.query("SELECT DISTINCT type FROM events WHERE status = 'accepted'")) == 19
    assert all(site.floor.on(channel) for channel in ("withdrawn", "storehouse", "quote", "alert"))
    assert site.query("SELECT fallback FROM decisions WHERE fallback IS NOT NULL") == []
    dispatcher("verify", site.database)
    log = dispatcher("export", site.database).stdout
    lines = json_lines(dispatcher("replay", "-", "--config", site.config, "--json", input=log).stdout)
    replayed = {line["payload"]["release"]: line["payload"] for line in lines if "/release/" in line["topic"]}
    assert replayed == {release["release"]: release for release in site.floor.releases()}


def test_a_tick_releases_when_the_machine_opens(site):
    site.start()
    site.stop()
    opens = time.time() + 6
    site.configure(f"{CUTTER}calendar.maintenance = [{{ start = 0, end = {opens} }}]")
    site.start()
    send_order(site.floor, "a")
    site.floor.send("machine.ready", machine="jet")
    assert to_instant(site.floor.release(1)["at"]) >= opens - 0.001


def test_a_status_for_systemd_stays_one_field(monkeypatch):
    name = f"dispatcher-test-{random.getrandbits(64)}"
    monkeypatch.setenv("NOTIFY_SOCKET", "@" + name)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0" + name)
        Notifier().send("STATUS=cell a: two\nSTOPPING=1")
        assert manager.recv(100) == b"STATUS=cell a: two STOPPING=1"
