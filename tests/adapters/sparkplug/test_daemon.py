"""The host application in a real daemon, on Mosquitto with the ACL that we ship."""

import json
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner
from paho.mqtt.client import CallbackAPIVersion, Client

from adapters.cli import cli
from adapters.files.logs import log_line
from adapters.files.plant_file import read_plant
from adapters.journal.replay import replay_log
from adapters.sparkplug.codec import decode
from adapters.sparkplug.wire import payload_class
from schemas.messages import Release
from schemas.times import to_text
from tests.support.bench import at
from tests.support.processes import CUTTER, ROOT, Mosquitto, Site, need, until
from tests.support.sparkplug import NODE, Gateway, aliased, state

STATE = "spBv1.0/STATE/dispatcher"
CELLS = f"""{CUTTER}background_share = 0
[sparkplug]
host_id = "dispatcher"
[[mappings]]
sparkplug = "Hall/gateway/jet"
metric = "State"
cell = "cutting"
events = {{ 1 = "job.started", 3 = "machine.ready" }}
set.machine = "jet"
"""
LOGIN = 'username = "dispatcher"\npassword_file = "secret"'


class Listener:
    """Publishes as the edge node, and keeps what an edge node hears."""

    def __init__(self, port, user):
        self.states, self.commands, subscribed = [], [], []
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set(user, "word")
        client.on_connect = lambda *_: client.subscribe([(STATE, 1), (NODE.topic("CMD"), 1)])
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = self._hear
        client.connect("127.0.0.1", port)
        client.loop_start()
        until(lambda: subscribed)

    def _hear(self, client, data, message):
        if message.topic == STATE:
            self.states.append(json.loads(message.payload) | {"qos": message.qos, "retained": message.retain})
        else:
            self.commands.append(decode(message.payload))

    def send(self, *messages):
        for message in messages:
            self.client.publish(*message).wait_for_publish(10)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


@pytest.fixture
def site(tmp_path):
    (tmp_path / "secret").write_text("word")
    (tmp_path / "passwords").write_text("dispatcher:word\ngateway:word\n")
    subprocess.run([need("mosquitto_passwd", "mosquitto"), "-U", tmp_path / "passwords"], check=True)
    (tmp_path / "acl").write_text("topic readwrite #\n" + (ROOT / "config/mosquitto.acl").read_text())
    access = f"allow_anonymous true\npassword_file {tmp_path}/passwords\nacl_file {tmp_path}/acl"
    broker = Mosquitto(tmp_path / "broker", access)
    broker.start()
    site = Site(tmp_path, broker)
    site.configure(CELLS, mqtt=LOGIN)
    site.edge = Listener(broker.port, "gateway")
    yield site
    site.edge.close()
    site.close()
    broker.stop()


def check(site):
    return CliRunner().invoke(cli.commands["check"], ["--config", str(site.config)]).stdout


def heard(site):
    return [row[0] for row in site.query("SELECT type FROM journal WHERE raw_topic IS NOT NULL ORDER BY seq")]


def test_a_shift_with_a_death_a_crash_and_a_reload(site):
    edge, gateway = site.edge, Gateway()
    site.start()
    until(lambda: edge.states and edge.commands)
    birth = edge.states[0]
    assert (birth["online"], birth["qos"]) == (True, 1)
    [request] = edge.commands[0].metrics
    assert (request.name, request.value(), edge.commands[0].seq) == ("Node Control/Rebirth", True, None)

    site.floor.client.publish(STATE, '{"online": false, "timestamp": 1}', qos=1, retain=True)
    until(lambda: edge.states[2:] == [birth])

    edge.send(*gateway.births(state(3)), gateway.death())
    until(lambda: len(heard(site)) == 4)
    assert heard(site) == ["machine.unreachable", "machine.ready", "machine.reachable", "machine.unreachable"]
    site.floor.send("order.arrived", order="A", duration=5, due="2040-01-01")
    plan = site.floor.plan(lambda plan: plan["blocked"])
    assert "Sparkplug node Hall/gateway is offline" in plan["blocked"][0]["reason"]
    assert site.floor.releases() == []
    edge.send(*gateway.births(state(3), bd_seq=1))
    assert site.floor.release(1)["order"] == "A"
    edge.send(gateway.data(aliased(1)))
    until(lambda: heard(site)[-1] == "job.started")

    site.kill()
    until(lambda: edge.states[-1] == birth | {"online": False})
    asked = len(edge.commands)
    site.start()
    until(lambda: len(edge.commands) > asked)
    edge.send(*gateway.births(state(1), bd_seq=1))
    until(lambda: heard(site)[-3:] == ["job.started", "machine.unreachable", "machine.reachable"])
    assert edge.states[-1]["timestamp"] > birth["timestamp"]

    site.configure(CELLS.replace('"State"', '"Stat"'), mqtt=LOGIN)
    site.daemon.send_signal(signal.SIGHUP)
    until(lambda: "'Stat' of Hall/gateway/jet: its birth has no such metric" in str(site.floor.on("_dispatcher")))

    site.stop()
    assert "Sparkplug: no connection" not in site.log
    late = Listener(site.broker.port, "gateway")
    assert [(each["online"], each["retained"]) for each in until(lambda: late.states)] == [(False, True)]
    late.close()


def test_neither_shadow_mode_nor_check_says_anything(site):
    assert "ok      sparkplug" in check(site)
    site.start("--shadow")
    site.logged("only listening")
    gateway = Gateway()
    site.edge.send(gateway.data(aliased(3)))
    site.logged("its birth has not been heard")
    site.edge.send(*gateway.births(state(3)))
    until(lambda: "machine.ready" in heard(site))
    site.stop()
    assert site.edge.states == site.edge.commands == []


def test_a_recording_replays(tmp_path):
    gateway = Gateway()
    orders = [
        ("plant/cutting/event/order.arrived", json.dumps({"order": name, "duration": 5, "due": at(99)}))
        for name in "ABC"
    ]
    messages = [*orders, *gateway.births(state(3)), gateway.data(aliased(1)), gateway.data(aliased(3))]
    messages += gateway.births(state(3))
    log = tmp_path / "log.jsonl"
    log.write_text("\n".join(log_line(*message, to_text(at(minute))) for minute, message in enumerate(messages)))
    plant = read_plant(ROOT / "config/mappings/sparkplug.toml").plant
    assert [each.at for each in replay_log(log, plant) if isinstance(each, Release)] == [at(4), at(6)]


def test_check_names_the_missing_extra(site, monkeypatch):
    payload_class.cache_clear()
    monkeypatch.setitem(sys.modules, "google.protobuf", None)
    assert "abc-dispatcher[sparkplug]" in check(site)
