"""A real daemon and an independent edge node, `sparkplug-client`, on either side of a real Mosquitto."""

import json
import signal
import time

import pytest

from adapters.sparkplug.codec import decode
from tests.support.edge_nodes import EdgeNode, Tags, Wiretap
from tests.support.processes import ROOT, dispatcher, until

EXAMPLE = (ROOT / "config/mappings/sparkplug.toml").read_text()
MACHINE = "jet-cutter"
IDLE, RUNNING, READY = 0, 1, 3
STALE = {"Quality": {"type": "Int32", "value": 500}}


def example(cell=""):
    """As it is shipped, but for how long the cell searches and the host waits."""
    settings = f"budget_ms = 10\nbackground_share = 0\nlead_time = 600\nreannounce_s = 0\n{cell}"
    quick = EXAMPLE.replace('kind = "priority"', f'kind = "priority"\n{settings}')
    return quick.replace("\n[sparkplug]", "\n[sparkplug]\nreorder_s = 0.2\nrebirth_s = 0.2")


class Hall:
    """The site, with the example's gateway."""

    def __init__(self, site):
        self.site = site
        self.floor = site.floor
        self.wire = Wiretap(site.broker.port)
        job = {"Job/Release": ("String", ""), "Job/Order": ("String", ""), "Job/Duration": ("Float", 0)}
        tags = Tags({"State": ("Int16", IDLE), **job}, first_alias=10)
        own_tags = Tags({"Store/steel": ("Int32", 0)}, first_alias=0)
        self.node = EdgeNode(site.broker.port, "Hall", "gateway", "jet", tags, own_tags)

    def start(self, plant_file, *arguments):
        self.site.configure(plant_file)
        self.node.start()
        self.site.start(*arguments)
        until(lambda: "Sparkplug: connected" in self.site.log, what="the host's connection")

    def order(self, *names):
        for name in names:
            self.floor.send("order.arrived", order=name, duration=90)
        self.settle()

    def events(self, kind):
        rows = self.site.query("SELECT event FROM journal WHERE type = ? AND status = 'accepted' ORDER BY seq", kind)
        return [json.loads(event) for (event,) in rows]

    def is_reachable(self):
        sql = "SELECT type FROM journal WHERE type LIKE 'machine.%reachable' ORDER BY seq DESC LIMIT 1"
        return self.site.query(sql) == [("machine.reachable",)]

    def be_born(self, **options):
        self.node.be_born(**options)
        self.hear_all()

    def hear_all(self):
        """The host takes a node's messages in order, so once a new stock level is in, all before it are too."""
        tags = self.node.own_tags
        tags.values["Store/steel"] = level = tags.values["Store/steel"] + 1
        self.node.do("ndata", metrics=[tags.metric("Store/steel", level)])
        until(lambda: level in [event["quantity"] for event in self.events("stock.changed")], what="the stock level")
        self.settle()

    def settle(self):
        """Until the cell has dealt with all that is journalled, and a command for it would have come."""
        sql = "SELECT 1 FROM journal WHERE status = 'accepted' AND seq > (SELECT seq FROM progress)"
        until(lambda: not self.site.query(sql), what="the cell")
        time.sleep(0.3)

    def kill_node(self):
        self.node.kill()
        until(lambda: not self.is_reachable(), what="the node's will")

    def written(self):
        return [command["Job/Release"] for command in self.node.commands()]

    def troubles(self):
        return " ".join(self.floor.on("_dispatcher")[-1].get("troubles") or [])


@pytest.fixture
def hall(site):
    hall = Hall(site)
    yield hall
    hall.node.kill()
    hall.wire.close()


def test_a_ready_buys_one_job_and_nothing_else_buys_any(hall):
    node = hall.node
    hall.start(example())
    until(node.rebirth_requests, what="a rebirth request")
    hall.be_born()
    hall.order("A", "B", "C")
    assert hall.is_reachable()

    node.mention("State", None)
    node.mention("State", READY, isHistorical=True)
    node.mention("State", READY, properties=STALE)
    hall.hear_all()
    assert (hall.events("machine.ready"), hall.floor.releases(), node.commands()) == ([], [], [])

    node.change({"State": READY})
    first = hall.floor.release(1)
    assert node.command(1) == {"Job/Release": first["release"], "Job/Order": first["order"], "Job/Duration": 90}
    [sent] = until(lambda: hall.wire.on("DCMD"))
    assert (sent.topic, sent.qos, sent.retain) == ("spBv1.0/Hall/DCMD/gateway/jet", 0, False)
    assert decode(sent.payload).seq is None
    assert abs(node.heard("dcmd")[0]["timestamp"] / 1000 - time.time()) < 60

    # A birth that repeats the ready buys nothing. It brings the unanswered release again, by the new aliases.
    assert hall.written() == [first["release"]]
    node.reports.clear()
    node.tags.aliases = {name: 100 - alias for name, alias in node.tags.aliases.items()}
    hall.be_born(compress=True, algorithm="GZIP")
    assert node.command(1)["Job/Release"] == first["release"]
    assert len(hall.events("machine.ready")) == 1

    # The message that is lost says that the job has started. The birth shows that, so nothing is written again.
    node.tags.values["State"] = RUNNING
    node.do("skip")
    node.mention("Job/Order", "A")
    until(node.rebirth_requests, what="a rebirth request")
    until(lambda: not hall.is_reachable(), what="the gap's effect")
    hall.be_born()
    assert len(hall.events("job.started")) == 1
    assert hall.written() == [first["release"]]

    node.change({"State": READY}, compress=True)
    second = hall.floor.release(2)
    assert node.command(2)["Job/Release"] == second["release"] != first["release"]

    # The client's bdSeq is 0, so this death is of another session.
    node.do("ndeath", count=255)
    hall.site.logged("a death with bdSeq 255 is of an earlier session")
    hall.hear_all()
    assert hall.is_reachable()

    node.do("ddeath")
    until(lambda: not hall.is_reachable(), what="the device's death")
    assert len(hall.floor.releases()) == 2
    assert hall.written() == [first["release"], second["release"]]

    hall.site.stop()
    commands = len(hall.wire.on("DCMD"))
    dispatcher("verify", hall.site.database)
    log = hall.site.folder / "log.jsonl"
    log.write_text(dispatcher("export", hall.site.database).stdout)
    assert second["release"] in dispatcher("replay", log, "--config", hall.site.config, "--json").stdout
    assert len(hall.wire.on("DCMD")) == commands


def test_a_release_outlasts_the_death_of_the_node_and_of_the_daemon_but_only_while_it_stands(hall):
    node = hall.node
    hall.start(example())
    hall.be_born()
    hall.order("A")
    node.change({"State": READY})
    release = node.command(1)["Job/Release"]

    hall.kill_node()
    hall.site.logged(f"release {release} waits for the birth of Sparkplug Hall/gateway/jet")
    assert hall.events("machine.unreachable")[-1]["reason"] == "Sparkplug node Hall/gateway is offline"
    node.start()
    hall.be_born()
    assert node.command(2)["Job/Release"] == release

    [online] = hall.wire.on("STATE")
    hall.site.kill()
    will = until(lambda: hall.wire.on("STATE")[1:], what="the host's will")[0]
    for state in (online, will):
        assert (state.topic, state.qos, state.retain) == ("spBv1.0/STATE/dispatcher", 1, True)
    timestamp = json.loads(online.payload)["timestamp"]
    assert json.loads(online.payload) == {"online": True, "timestamp": timestamp}
    assert json.loads(will.payload) == {"online": False, "timestamp": timestamp}

    asked = node.rebirth_requests()
    hall.site.start()
    until(lambda: node.rebirth_requests() > asked, what="a rebirth request")
    hall.be_born()
    assert node.command(3)["Job/Release"] == release
    assert len(hall.events("machine.ready")) == 1

    hall.kill_node()
    hall.floor.send("order.cancelled", order="A")
    assert hall.floor.nth("withdrawn", 1)["release"] == release
    hall.order("B")
    assert len(hall.floor.releases()) == 1
    node.start()
    hall.be_born()
    assert node.command(4)["Job/Order"] == "B"
    assert hall.written() == [release] * 3 + [hall.floor.release(2)["release"]]

    hall.site.stop()
    until(lambda: len(hall.wire.on("STATE")) == 4, what="the host's farewell")
    assert [json.loads(state.payload)["online"] for state in hall.wire.on("STATE")] == [True, False, True, False]
    assert "Sparkplug: no connection" not in hall.site.log


SCALARS = [
    *[(f"Int{bits}", value) for bits in (8, 16, 32, 64) for value in (-1, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)],
    *[(f"UInt{bits}", 2**bits - 1) for bits in (8, 16, 32, 64)],
    ("Float", -1.5),
    ("Double", -1234.000000001),
    ("Boolean", True),
    ("Boolean", False),
    ("String", "Größe 五"),
    ("Text", "two\nlines"),
    ("UUID", "123e4567-e89b-12d3-a456-426614174000"),
    ("DateTime", 1_772_461_800_250),
    ("Bytes", "00ff10"),
]
ROUND_TRIP = """
[[mappings]]
sparkplug = "Hall/gateway/jet"
metric = "Order"
cell = "cutting"
event = "order.arrived"
set = {{ duration = 5 }}
get = {{ order = "value", info = "metrics" }}

[[outputs]]
cell = "cutting"
sparkplug = "Hall/gateway/jet"
when = "machine == 'another'"
get = {{ "Job/Order" = "order" }}

[[outputs]]
cell = "cutting"
sparkplug = "Hall/gateway"
[outputs.get]
"{{machine}}/Lot" = "lot"
{paths}
"""


def test_every_scalar_type_comes_in_and_goes_out_as_it_was(hall):
    """The device's values become an order's info, and its release takes them to the node's own metrics, by name."""
    node = hall.node
    scalars = {f"v{number}": scalar for number, scalar in enumerate(SCALARS)}
    values = {name: value for name, (_, value) in scalars.items()}
    unset = {name: (kind, None) for name, (kind, _) in scalars.items()}
    usual = {name: (kind, node.tags.values[name]) for name, kind in node.tags.types.items()}
    node.tags = Tags({**usual, **unset, "Order": ("String", None)}, first_alias=10)
    node.own_tags = Tags({**scalars, f"{MACHINE}/Lot": ("UInt8", 7), "Store/steel": ("Int32", 0)})
    hall.start(example() + ROUND_TRIP.format(paths="\n".join(f'{name} = "info.{name}"' for name in scalars)))
    hall.be_born()
    node.change(values)
    node.change({"Order": "A"})
    node.change({"State": READY})

    info = hall.floor.release(1)["info"]
    assert repr({name: info[name] for name in values}) == repr(values)
    [command] = until(lambda: [each for each in node.heard("ncmd") if len(each["metrics"]) > 1], what="the NCMD")
    assert node.own_tags.read(command["metrics"]) == {**values, f"{MACHINE}/Lot": None}
    assert [len(each) for each in node.commands()] == [3], "only the example's output writes to the device"


def test_a_command_that_cannot_be_written_says_why_and_goes_once_that_is_mended(hall):
    node = hall.node
    node.tags = Tags({"State": ("Int16", IDLE), "Job/Release": ("String", ""), "Job/Order": ("Int32", 0)})
    hall.start(example('handshake = "ready-only"'))
    hall.be_born()
    lacking = "outputs[0]: cannot write to Hall/gateway/jet: its birth has no metric 'Job/Duration'"
    until(lambda: lacking in hall.troubles(), what="the lacking metric in the status")

    node.tags.types["Job/Duration"] = "Double"
    node.tags.values["Job/Duration"] = 0
    hall.be_born()
    hall.order("WO-17")
    node.change({"State": READY})
    release = hall.floor.release(1)["release"]
    misfit = f"release {release} is not written to Hall/gateway/jet: metric 'Job/Order': 'WO-17' does not fit its type"
    hall.site.logged(misfit)
    until(lambda: misfit in hall.troubles(), what="the misfit in the status")
    assert lacking not in hall.troubles()
    assert hall.wire.on("DCMD") == []

    config = hall.site.config
    config.write_text(config.read_text().replace('= "order"', '= "length(order)"'))
    hall.site.daemon.send_signal(signal.SIGHUP)
    assert node.command(1) == {"Job/Release": release, "Job/Order": 5, "Job/Duration": 90}
    until(lambda: not hall.troubles(), what="health")


def test_shadow_mode_writes_nothing_not_even_a_release_of_an_earlier_run(hall):
    node = hall.node
    hall.start(example())
    hall.be_born()
    hall.order("A")
    node.change({"State": READY})
    node.command(1)
    hall.site.stop()
    until(lambda: len(hall.wire.on("STATE")) == 2, what="the host's farewell")

    hall.wire.messages.clear()
    hall.site.start("--shadow")
    hall.site.logged("and only listening")
    hall.be_born()
    assert hall.is_reachable()
    assert {message.topic.split("/")[2] for message in hall.wire.messages} == {"NBIRTH", "DBIRTH", "NDATA"}
