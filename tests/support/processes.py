"""Real processes for the tests: two brokers, the daemon, and the command line."""

import getpass
import json
import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.forking import ForkServer

ROOT = Path(__file__).parents[2]
AEDES = ROOT / "tests/support/aedes"
DISPATCHER = str(Path(sys.executable).with_name("dispatcher"))
CUTTER = '[cells.cutting]\nkind = "priority"\nmachines = ["jet"]\nbudget_ms = 10\n'
# Forks share their hash seed. With two servers, `verify` still repeats a daemon's decisions under another one.
DAEMON_FORKS = ForkServer()
COMMAND_FORKS = ForkServer()
on_both_brokers = pytest.mark.parametrize("site", ["mosquitto", "aedes"], indirect=True)
on_every_protocol = pytest.mark.parametrize(
    ("site", "protocol"), [("mosquitto", "5"), ("mosquitto", "3.1.1"), ("aedes", "3.1.1")], indirect=["site"]
)


def need(program, package):
    path = shutil.which(program, path=os.environ["PATH"] + ":/usr/sbin")
    return path or pytest.skip(f"{program} is missing; install it with: sudo apt-get install {package}")


def unused_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=30, what="the condition"):
    deadline = time.monotonic() + seconds
    while True:
        started = time.thread_time()
        if result := condition():
            return result
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        # A costly condition is asked less often, which leaves the cores to what is waited for.
        time.sleep(min(max(0.005, 20 * (time.thread_time() - started)), 0.1))


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def dispatcher(*arguments, code=0, prefix=(), afresh=False, **options):
    command = [*prefix, DISPATCHER, *map(str, arguments)]
    if COMMAND_FORKS.is_usable and not (afresh or prefix or options.keys() - {"cwd", "input"}):
        done = COMMAND_FORKS.run(command, **options)
    else:
        done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def query(database, sql, *values):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(sql, values).fetchall()


class Mosquitto:
    """Runs with the configuration that we ship, on a port of its own."""

    def __init__(self, folder, access="allow_anonymous true"):
        self.program, self.folder, self.port = need("mosquitto", "mosquitto"), folder, unused_port()
        folder.mkdir(exist_ok=True)
        self.process = None
        self.configure(access)

    def configure(self, access):
        shipped = (ROOT / "config/mosquitto.conf").read_text()
        text = re.sub(r"(?m)^listener 1883", f"listener {self.port}", shipped).replace("allow_anonymous true", access)
        (self.folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\npersistence_location {self.folder}/\n{text}"
        )

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen([self.program, "-c", self.folder / "mosquitto.conf"], stderr=log)
        until(lambda: listening(self.port), what="Mosquitto")

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def save(self):
        """Has it write its state to the disk now, and returns when that is done."""
        saved = self.folder / "mosquitto.db"
        asked = time.time()
        self.process.send_signal(signal.SIGUSR1)
        # A file's time comes from a coarser clock, so the signal may have to be given again.
        while not (saved.exists() and saved.stat().st_mtime > asked):
            assert time.time() < asked + 30, "Mosquitto does not save"
            time.sleep(0.01)
            self.process.send_signal(signal.SIGUSR1)


class Aedes:
    """A broker that shares no code with Mosquitto. It keeps sessions and retained messages until it stops."""

    protocol = "3.1.1"

    def __init__(self, folder):
        self.program = need("node", "nodejs")
        if not (AEDES / "node_modules").exists():
            pytest.skip("Aedes is missing; install it with: make tools")
        self.folder = folder
        self.port = unused_port()
        self.process = None
        folder.mkdir(exist_ok=True)

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen([self.program, AEDES / "broker.mjs", str(self.port)], stderr=log)
        until(lambda: listening(self.port), what="Aedes")

    def stop(self):
        self.process.terminate()
        self.process.wait()


class Floor:
    """An MQTT client that plays the floor, and keeps all that it hears."""

    def __init__(self, port, prepare=lambda client: None):
        self.heard, self.release_ids, self.arrivals, self.plan_arrivals, subscribed = [], {}, {}, {}, []
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        client.max_inflight_messages_set(0)
        client.reconnect_delay_set(1, 1)
        client.on_socket_open = lambda _c, _d, sock: sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_connect = lambda *_: client.subscribe([("plant/+/+", 1), ("plant/+/release/#", 1)])
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = self._hear
        prepare(client)
        client.connect("127.0.0.1", port)
        client.loop_start()
        until(lambda: subscribed, what="the floor's subscription")

    def _hear(self, client, data, message):
        now, payload = time.monotonic(), json.loads(message.payload)
        self.heard.append((message.topic, payload))
        if "/release/" in message.topic:
            self.arrivals.setdefault(payload["release"], now)
            self.release_ids.setdefault(payload["release"], payload)
        elif message.topic.endswith("/plan"):
            self.plan_arrivals.setdefault(payload.get("last_event"), now)

    def send(self, event_type, cell="cutting", raw=None, retain=False, wait=True, **fields):
        payload = json.dumps(fields) if raw is None else raw
        info = self.client.publish(f"plant/{cell}/event/{event_type}", payload, qos=1, retain=retain)
        if wait:
            info.wait_for_publish(10)
        return info

    def on(self, channel):
        return [payload for topic, payload in list(self.heard) if channel in topic.split("/")]

    def nth(self, channel, number):
        return until(lambda: self.on(channel)[number - 1 :], what=f"message {number} on {channel}")[0]

    def releases(self):
        return list(self.release_ids.values())

    def release(self, number):
        return until(lambda: self.releases()[number - 1 :], what=f"release {number}")[0]

    def plan(self, condition):
        return until(lambda: [plan for plan in self.on("plan") if condition(plan)], what="a plan")[-1]

    def states(self):
        return [status["state"] for status in self.on("_dispatcher")]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Site:
    """A plant file, its database, the daemon's process and a floor, around one broker."""

    def __init__(self, folder, broker, floor=True):
        self.folder, self.broker = folder, broker
        self.config, self.database = folder / "plant.toml", folder / "dispatcher.db"
        self.floor = Floor(broker.port) if floor else None
        self.processes = []
        self.configure()

    def configure(self, cells=CUTTER, plant="", mqtt="", store="", http="enabled = false", scheme="mqtt"):
        url = f"{scheme}://127.0.0.1:{self.broker.port}"
        if isinstance(self.broker, Aedes) and "protocol" not in mqtt:
            mqtt += f'\nprotocol = "{self.broker.protocol}"'
        self.config.write_text(
            f'[plant]\n{plant}\n[mqtt]\nurl = "{url}"\n{mqtt}\n[store]\n{store}\n[http]\n{http}\n{cells}'
        )

    def launch(self, *arguments, command=None, env=(), **options):
        """With a command, a variable or an option of its own, the daemon always starts afresh."""
        words = [*(command or [DISPATCHER]), "run", "--config", self.config, *arguments]
        with (self.folder / "daemon.log").open("a") as log:
            if DAEMON_FORKS.is_usable and not (command or env or options):
                self.daemon = DAEMON_FORKS.start(words, streams=[0, 1, log.fileno()])
            else:
                self.daemon = subprocess.Popen(words, stderr=log, env={**os.environ, **dict(env)}, **options)
        self.processes.append(self.daemon)

    def start(self, *arguments, **options):
        before = self.floor.states().count("online")
        self.launch(*arguments, **options)
        until(lambda: self.floor.states().count("online") > before or self.daemon.poll() is not None, 300, "online")
        assert self.daemon.poll() is None, self.log

    def stop(self):
        self.daemon.terminate()
        assert self.daemon.wait(20) == 0, self.log

    def kill(self):
        self.daemon.kill()
        self.daemon.wait()

    @property
    def log(self):
        return (self.folder / "daemon.log").read_text()

    def logged(self, words, seconds=60):
        until(lambda: words in self.log, seconds, f"{words!r} in the log")

    def query(self, sql, *values):
        return query(self.database, sql, *values)

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()
        if self.floor:
            self.floor.close()
