"""A Sparkplug B edge node that shares no code with ours: `sparkplug-client`, in a process of its own."""

import json
import subprocess
import threading

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5
from paho.mqtt.subscribeoptions import SubscribeOptions

from tests.support.processes import ROOT, need, until

EDGE_NODE = ROOT / "tests/support/edge_node"
REBIRTH = "Node Control/Rebirth"
_WIDE = ("Int64", "UInt64", "DateTime")


class Tags:
    """The metrics of a node or a device: the type and the present value of each, by name."""

    def __init__(self, tags, first_alias=None):
        self.types = {name: kind for name, (kind, _) in tags.items()}
        self.values = {name: value for name, (_, value) in tags.items()}
        self.aliases = {} if first_alias is None else {name: first_alias + n for n, name in enumerate(tags)}

    def birth(self):
        return [{**self.metric(name, value), "name": name} for name, value in self.values.items()]

    def metric(self, name, value):
        kind = self.types[name]
        known_as = {"alias": self.aliases[name]} if self.aliases else {"name": name}
        return {**known_as, "type": kind, "value": str(value) if kind in _WIDE and value is not None else value}

    def read(self, metrics):
        """A command's values by name. It must call each metric as the birth said, and have its type."""
        names = {alias: name for name, alias in self.aliases.items()}
        values = {}
        for metric in metrics:
            assert ("alias" in metric, "name" in metric) == (bool(names), not names), metric
            name = names[metric["alias"]] if names else metric["name"]
            assert metric["type"] == self.types[name], metric
            value = metric["value"]
            values[name] = int(value) if metric["type"] in _WIDE and value is not None else value
        return values


class EdgeNode:
    """It has one device, and is born only when it is told to be."""

    def __init__(self, port, group, node, device, tags, own_tags=None):
        self.program = need("node", "nodejs")
        if not (EDGE_NODE / "node_modules").exists():
            pytest.skip("sparkplug-client is missing; install it with: make tools")
        self.arguments = [str(port), group, node, device]
        self.tags = tags
        self.own_tags = own_tags or Tags({})
        self.reports = []
        self.process = None

    def start(self):
        before = len(self.heard("connected"))
        command = [self.program, EDGE_NODE / "node.mjs", *self.arguments]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        until(lambda: len(self.heard("connected")) > before, what="the edge node's connection")

    def _read(self):
        for line in self.process.stdout:
            self.reports.append(json.loads(line))

    def kill(self):
        if self.process:
            self.process.kill()
            self._reader.join()
            self.process.communicate()
            self.process = None

    def do(self, order, **fields):
        self.process.stdin.write(json.dumps({"do": order, **fields}) + "\n")
        self.process.stdin.flush()

    def be_born(self, **options):
        rebirth = {"name": REBIRTH, "type": "Boolean", "value": False}
        self.do("nbirth", metrics=[rebirth, *self.own_tags.birth()], options=options)
        self.do("dbirth", metrics=self.tags.birth(), options=options)

    def change(self, values, **options):
        self.tags.values.update(values)
        self.do("ddata", metrics=[self.tags.metric(*each) for each in values.items()], options=options)

    def mention(self, name, value, **marks):
        """Sends a value that is not the present one."""
        self.do("ddata", metrics=[{**self.tags.metric(name, value), **marks}])

    def heard(self, kind):
        return [report for report in list(self.reports) if report["kind"] == kind]

    def rebirth_requests(self):
        asked = [{"name": REBIRTH, "type": "Boolean", "value": True}]
        return sum(report["metrics"] == asked for report in self.heard("ncmd"))

    def commands(self):
        return [self.tags.read(report["metrics"]) for report in self.heard("dcmd")]

    def command(self, number):
        return until(lambda: self.commands()[number - 1 :], what=f"command {number}")[0]


class Wiretap:
    """Keeps each Sparkplug message, with the QoS and the retain flag that its sender gave it."""

    def __init__(self, port):
        self.messages = []
        subscribed = []
        self.client = client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        options = SubscribeOptions(qos=2, retainAsPublished=True)
        client.on_connect = lambda *_: client.subscribe([("spBv1.0/#", options), ("STATE/#", options)])
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda _client, _data, message: self.messages.append(message)
        client.connect("127.0.0.1", port)
        client.loop_start()
        until(lambda: subscribed, what="the wiretap's subscription")

    def on(self, level):
        return [message for message in list(self.messages) if level in message.topic.split("/")]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
