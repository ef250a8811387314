"""What the daemon sends to a Mosquitto that has limits or refuses it."""

import json
import signal

import pytest

from tests.support.processes import CUTTER, dispatcher, until

BY_RULE = CUTTER + 'method = "edd"\n'
OPEN = "allow_anonymous true\n"


def send_orders(site, count):
    orders = [{"order": f"{n:036}", "duration": 1, "due": "2100-01-01T00:00:00Z"} for n in range(count)]
    for first in range(0, count, 40):
        site.floor.send("order.arrived", raw=json.dumps(orders[first : first + 40]))


def restart_broker(site, settings):
    site.broker.stop()
    site.broker.configure(OPEN + settings)
    site.broker.start()
    site.floor.close()
    site.floor = type(site.floor)(site.broker.port)


def troubles(site):
    return " ".join(site.floor.on("_dispatcher")[-1]["troubles"])


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_plan_above_the_packet_limit_is_cut_and_stored_whole(site, protocol):
    restart_broker(site, "max_packet_size 20000")
    site.configure(BY_RULE, mqtt=f'protocol = "{protocol}"')
    site.start()
    send_orders(site, 200)
    site.floor.send("machine.ready", machine="jet", id="last")
    site.floor.release(1)
    plan = site.floor.plan(lambda plan: plan.get("last_event") == "last")
    assert 0 < len(plan["jobs"]) < plan["cut"]["jobs"] == 200
    assert ("no connection" in site.log) == (protocol == "3.1.1")
    [(stored,)] = site.query("SELECT payload FROM outbox WHERE retained")
    assert len(json.loads(stored)["jobs"]) == 200


@pytest.mark.parametrize("handshake", ["explicit", "ready-only"])
def test_a_refused_release_is_tried_until_it_is_taken_or_no_longer_wanted(site, handshake):
    acl = site.broker.folder / "acl"
    acl.write_text("topic readwrite #\nuser dispatcher\ntopic readwrite plant/#\n")
    restart_broker(site, f"acl_file {acl}")
    output = '[[outputs]]\ncell = "cutting"\ntopic = "plc/release/jet"\nget = { release = "release" }\n'
    site.configure(f'{BY_RULE}handshake = "{handshake}"\n{output}', mqtt='username = "dispatcher"')
    site.floor.client.subscribe("plc/#", 1)
    site.start()
    send_orders(site, 3)
    site.floor.send("machine.ready", machine="jet")
    until(lambda: "refused a message on plc/release/jet (release cutting-1)" in troubles(site))
    if handshake == "explicit":
        site.floor.send("job.started", release="cutting-1")
        until(lambda: not troubles(site))
        site.floor.send("job.finished", release="cutting-1")
    site.floor.send("machine.ready", machine="jet")
    until(lambda: "cutting-2" in troubles(site) and "cutting-1" not in troubles(site))
    acl.write_text(acl.read_text() + "topic write plc/#\n")
    site.broker.process.send_signal(signal.SIGHUP)
    until(lambda: site.floor.on("plc") and not troubles(site))
    assert site.floor.on("plc") == [{"release": "cutting-2"}]


def test_a_path_that_fails_is_null_and_reported(site):
    paths = """{ Typed = "order > `5`", Nan = "to_number('nan')", Reference = "&order", Job = "release" }"""
    site.configure(f'{BY_RULE}[[outputs]]\ncell = "cutting"\ntopic = "plant/plc/next"\nget = {paths}\n')
    site.start()
    send_orders(site, 1)
    site.floor.send("machine.ready", machine="jet")
    assert site.floor.release(1)["release"] == "cutting-1"
    assert site.floor.nth("plc", 1) == {"Typed": None, "Nan": None, "Reference": None, "Job": "cutting-1"}
    until(lambda: "outputs[0] has null in release cutting-1 for 'Typed'" in troubles(site))


@pytest.mark.parametrize(
    ("setting", "protocol", "cause"),
    [
        ("retain_available false", "5", "retained messages"),
        ("retain_available false", "3.1.1", "retained messages"),
        ("max_qos 0", "5", "QoS 1"),
        ("max_qos 0", "3.1.1", "QoS"),
        ("max_packet_size 300", "5", "packets of 1,024 bytes"),
    ],
)
def test_check_fails_on_a_broker_that_cannot_be_used(site, setting, protocol, cause):
    restart_broker(site, setting)
    site.configure(mqtt=f'protocol = "{protocol}"')
    assert cause in dispatcher("check", "--config", site.config, code=1).stdout


def test_check_does_not_disturb_a_running_daemon(site):
    site.configure(BY_RULE)
    site.start()
    for protocol in ("5", "3.1.1"):
        site.configure(BY_RULE, mqtt=f'protocol = "{protocol}"')
        dispatcher("check", "--config", site.config)
    site.floor.send("clock.tick", id="after")
    site.floor.plan(lambda plan: plan.get("last_event") == "after")
    assert site.floor.states() == ["online"]
