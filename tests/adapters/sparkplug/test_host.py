"""From Sparkplug messages to journal entries, with no broker."""

import json

import pytest

from adapters.journal.intake import Incoming, Intake
from adapters.sparkplug.codec import metric_of
from adapters.sparkplug.datatypes import DataType
from adapters.sparkplug.host import Host
from adapters.sparkplug.reports import Silence
from adapters.store.database import Store
from schemas.errors import InputError
from tests.support.bench import plant_of
from tests.support.sparkplug import JET, NODE, Gateway, aliased, state

HEAD = '[sparkplug]\nhost_id = "h"\n[cells.c]\nkind = "priority"\nmachines = ["jet", "saw"]\n'
OF_JET = '[[mappings]]\nsparkplug = "Hall/gateway/jet"\ncell = "c"\nset.machine = "jet"\n'
STATE = OF_JET + 'metric = "State"\nevents = { 1 = "job.started", 3 = "machine.ready", -9 = "machine.down" }\n'
COUNT = OF_JET + 'metric = "Count"\ncounter = true\nevent = "job.finished"\n'


class Rig:
    def __init__(self, store):
        self.store, self.now = store, 0.0

    def start(self, mappings=STATE, may_ask=True):
        self.plant = plant_of(HEAD + mappings)
        self.host = Host(self.plant.sparkplug, self.plant.sparkplug_addresses, may_ask=may_ask)

    def hear(self, *messages):
        return self.admit([report for message in messages for report in self.host.hear(*message, self.now)])

    def wait(self, seconds):
        self.now += seconds
        return self.admit(self.host.pulse(self.now))

    def asked(self):
        return self.host.due_for_rebirth(self.now)

    def admit(self, reports):
        last = self.store.row("SELECT coalesce(max(seq), 0) FROM journal")[0]
        with self.store.transaction():
            Intake(self.store, self.plant).admit([Incoming.of_report(each, self.now) for each in reports])
        self.rows = self.store.rows("SELECT * FROM journal WHERE seq > ?", last)
        return [row["reason"] or row["type"] for row in self.rows]


@pytest.fixture
def rig():
    with Store.create(None, durable=False) as store:
        rig = Rig(store)
        rig.start()
        yield rig


@pytest.fixture
def gateway(rig):
    gateway = Gateway()
    assert rig.hear(*gateway.births(state(0))) == []
    return gateway


def test_an_alias_is_read_with_the_births_type_and_journalled_with_its_origin(rig, gateway):
    assert rig.hear(gateway.data(metric_of(None, DataType.UInt16, 65527, alias=1))) == ["machine.down"]
    assert rig.rows[0]["raw_topic"] == "spBv1.0/Hall/DDATA/gateway/jet"
    assert json.loads(rig.rows[0]["raw_payload"]) == {"name": "State", "value": -9, "timestamp": 1_790_000_000_000}


@pytest.mark.parametrize(
    "metric", [aliased(None), aliased(3, is_historical=True), aliased(3, quality=500), aliased(3, quality=0)]
)
def test_a_flawed_value_buys_no_job_and_is_not_remembered(rig, gateway, metric):
    assert rig.hear(gateway.data(metric)) == []
    assert rig.hear(*gateway.births(state(3))) == ["machine.ready"]


def test_a_value_that_comes_back_after_a_bad_spell_is_no_news(rig, gateway):
    assert rig.hear(*(gateway.data(each) for each in (aliased(3), aliased(None), aliased(3)))) == ["machine.ready"]


@pytest.mark.parametrize("edge", ["", "edge = true"])
def test_a_birth_counts_only_if_it_shows_a_change_even_after_a_restart(rig, gateway, edge):
    rig.start(STATE + edge)
    assert rig.hear(*gateway.births(state(3))) == ["machine.ready"]
    assert rig.hear(*gateway.births(state(3))) == []
    rig.start(STATE + edge)
    assert rig.hear(*gateway.births(state(3))) == []
    assert rig.hear(*gateway.births(state(1))) == ["job.started"]


def test_a_mapping_that_gains_an_edge_learns_from_the_birth(rig, gateway):
    rig.hear(gateway.data(aliased(3)))
    rig.start(STATE + "edge = true")
    assert rig.hear(*gateway.births(state(3)), gateway.data(aliased(3))) == []


def test_a_finish_goes_before_a_ready_of_the_same_instant_and_reads_other_metrics(rig, gateway):
    rig.start(COUNT + 'get.scrap = "metrics.Scrap"\n' + STATE)
    rig.hear(*gateway.births(state(0), metric_of("Count", 3, 7, alias=2), metric_of("Scrap", 3, 2)))
    assert rig.hear(gateway.data(aliased(3), aliased(8, alias=2))) == ["job.finished", "machine.ready"]
    assert json.loads(rig.rows[0]["payload"]) == {"machine": "jet", "scrap": 2}


def test_a_count_that_rose_unheard_is_booked_with_the_births_other_metrics(rig, gateway):
    rig.start(COUNT + 'get.scrap = "metrics.Scrap"')
    assert rig.hear(*gateway.births(metric_of("Count", 3, 7))) == []
    births = gateway.births(metric_of("Count", 3, 8, timestamp=1), metric_of("Scrap", 3, 2, timestamp=2))
    assert rig.hear(*births) == ["job.finished"]
    assert json.loads(rig.rows[0]["payload"])["scrap"] == 2


def test_seq_wraps(rig, gateway):
    assert len(rig.hear(*(gateway.data(aliased(3)) for _ in range(600)))) == 600
    assert rig.wait(9) == rig.asked() == []


def test_overtaken_messages_are_put_in_order_and_copies_dropped(rig, gateway):
    first, second = gateway.data(aliased(1)), gateway.data(aliased(3))
    assert rig.hear(second) == rig.wait(1.9) == []
    assert rig.hear(first, first) == ["job.started", "machine.ready"]
    assert rig.wait(9) == rig.asked() == []


def test_after_a_gap_only_a_birth_is_trusted(rig, gateway):
    gateway.data(aliased(1))
    assert rig.hear(gateway.data(aliased(3))) == rig.asked() == []
    assert rig.wait(2) == ["machine.unreachable"]
    assert rig.asked() == [NODE]
    assert rig.hear(gateway.data(aliased(3))) == []
    assert rig.hear(*gateway.births(state(3))) == ["machine.ready", "machine.reachable"]


def test_a_host_that_may_not_ask_reads_on_after_a_gap(rig, gateway):
    rig.start(may_ask=False)
    rig.hear(*gateway.births(state(0)))
    gateway.data(aliased(1))
    rig.hear(gateway.data(aliased(3)))
    assert rig.wait(2) == ["machine.ready"]
    assert rig.asked() == []


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (lambda gateway: gateway.data(aliased(3, alias=77)), "alias 77"),
        (lambda gateway: gateway.message(JET._replace(device="saw"), "DATA", aliased(3)), "its birth has not"),
        (lambda gateway: (JET.topic("DATA"), b"\xff\xff"), "not Sparkplug B"),
        (lambda gateway: gateway.message(JET, "BIRTH", state(3), metric_of("x", 1, 1, alias=1)), "stands for both"),
    ],
)
def test_rebirths_are_asked_for_at_a_limited_rate_and_a_lasting_fault_is_named(rig, gateway, message, words):
    times = []
    for second in range(11):
        assert "machine.ready" not in rig.hear(message(gateway))
        times += [second for _ in rig.asked()]
        rig.wait(1)
    assert times == [0, 5, 10]
    assert words in rig.host.troubles()[0]
    rig.hear(*gateway.births(state(0)))
    assert rig.host.troubles() == []


def test_a_late_death_is_ignored(rig, gateway):
    rig.hear(*gateway.births(state(0), bd_seq=1))
    assert rig.hear(gateway.death(bd_seq=0)) == []
    assert rig.hear(gateway.death(bd_seq=1)) == ["machine.unreachable"]
    assert rig.asked() == []


def test_a_device_is_reachable_only_after_its_own_birth(rig, gateway):
    assert rig.hear(gateway.message(JET, "DEATH")) == ["machine.unreachable"]
    assert rig.hear(gateway.birth()) == []
    assert rig.hear(gateway.message(JET, "BIRTH", state(0))) == ["machine.reachable"]
    assert rig.wait(3) == rig.hear(gateway.birth()) == []
    assert rig.wait(3) == ["machine.unreachable"]


def test_captures_name_the_machines_of_a_death(rig, gateway):
    rig.start(
        '[[mappings]]\nsparkplug = "Hall/+"\nmetric = "{m}/Ready"\ncell = "c"\n'
        'event = "machine.ready"\nset.machine = "{m}"'
    )
    assert rig.hear(gateway.birth(metric_of("saw/Ready", DataType.Boolean, False))) == []
    assert rig.hear(gateway.death()) == ["machine.unreachable"]
    assert json.loads(rig.rows[0]["payload"])["machine"] == "saw"


def test_a_machine_whose_mapping_is_removed_is_freed(rig, gateway):
    rig.hear(gateway.death())
    rig.start("")
    assert rig.admit([Silence(None, "a start", "spBv1.0")]) == ["machine.reachable"]


def test_a_mapped_metric_that_cannot_be_decoded_is_rejected_by_name(rig, gateway):
    [reason] = rig.hear(gateway.data(metric_of(None, DataType.String, "3", alias=1)))
    assert reason == "mappings[0], 'State': its type is Int16, but its value is in string_value"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('host_id = "h"', "", "host_id: is required"),
        ('host_id = "h"', 'host_id = "a/b"', "must not hold"),
        ("Hall/gateway/jet", "spBv1.0/Hall/DDATA/gateway/jet", "must be GROUP/NODE"),
        ('metric = "State"', "", "go together"),
        ('metric = "State"', 'metric = "State"\ntopic = "t"', "either topic or sparkplug"),
        ('metric = "State"', 'metric = "M{n}/State"', "whole level"),
    ],
)
def test_mistakes_in_the_plant_file_are_named(old, new, words):
    with pytest.raises(InputError, match=words):
        plant_of((HEAD + STATE).replace(old, new))
