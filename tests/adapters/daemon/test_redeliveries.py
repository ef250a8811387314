"""Which deliveries are repeats, with brokers that number their packets in either way."""

import sqlite3

import pytest

from adapters.daemon.inbox import Inbox
from adapters.mqtt.limits import BrokerLimits
from adapters.mqtt.session import Connected, Delivery, Published, Subscribed
from adapters.store.database import Store
from tests.support.bench import START, plant_of
from tests.support.processes import CUTTER, until


class Wire:
    """Plays the broker and the session to a real inbox and database."""

    last_packet = 7

    def __init__(self, store):
        self.store = store
        self.restart(session_present=False)

    def acknowledge(self, delivery):
        pass

    def restart(self, session_present=True):
        self.inbox = Inbox(self.store, plant_of(CUTTER), self)
        self.connect(session_present)

    def connect(self, session_present=True):
        self.inbox.follow(Connected(session_present, BrokerLimits.of(None)))

    def answer(self, mid):
        self.inbox.follow(Published(mid, refusal=None))
        self.commit()

    def commit(self):
        admitted = self.inbox.commit()
        if admitted:
            self.inbox.acknowledge()
        return admitted

    def receive(self, number, duplicate=False, qos=1):
        topic = "plant/cutting/event/machine.ready"
        self.inbox.receive(Delivery(topic, b'{"machine": "jet"}', START, packet=number, qos=qos, duplicate=duplicate))

    def applied(self, *numbers, **flags):
        for number in numbers:
            self.receive(number, **flags)
        return self.commit().accepted["cutting"]


@pytest.fixture
def wire():
    with Store.create(None, durable=False) as store:
        yield Wire(store)


@pytest.mark.parametrize("duplicate", [True, False])
def test_a_counting_broker_repeats_with_or_without_the_mark(wire, duplicate):
    assert wire.applied(4, 5, 6) == 3
    wire.answer(8)
    wire.restart()
    assert wire.applied(5, 6, 7, duplicate=duplicate) == 1


def test_a_number_from_before_the_brokers_power_cut_is_new_once_its_queue_has_come(wire):
    wire.applied(4, 5, 6)
    wire.restart()
    assert wire.applied(4) == 0
    wire.inbox.follow(Subscribed([]))
    assert wire.applied(5) == 1
    wire.connect()
    assert wire.applied(6, duplicate=True) == 1


def test_a_long_saved_queue_goes_on_after_the_subscription(wire):
    wire.applied(*range(2, 50))
    wire.restart()
    assert wire.applied(*range(2, 30)) == 0
    wire.inbox.follow(Subscribed([]))
    assert wire.applied(*range(30, 52)) == 2


def test_numbers_that_have_come_round_are_new_and_the_turn_is_no_reuse(wire):
    assert [wire.applied(number) for number in (3, 30_000, 60_000, 65_535, 1, 2)] == [1] * 6
    wire.restart()
    assert wire.applied(65_535, 1, 2) == 0
    assert wire.applied(3, duplicate=True) == 1


@pytest.mark.parametrize(("answered", "events"), [(8, 1), (7, 0)])
def test_a_reused_number_is_new_if_the_broker_answered_a_packet_behind_our_acknowledgement(wire, answered, events):
    assert [wire.applied(1), wire.applied(1)] == [1, 1]
    wire.answer(answered)
    wire.restart()
    assert wire.applied(1, duplicate=True) == events


def test_an_answer_says_nothing_of_a_later_delivery_or_an_earlier_connection(wire):
    wire.applied(1, 1)
    wire.receive(1)
    wire.answer(8)
    wire.connect()
    wire.answer(9)
    assert wire.applied(1, duplicate=True) == 0


def test_a_broker_that_reuses_numbers_is_believed_when_it_sets_no_mark(wire):
    wire.applied(1, 2, 1)
    wire.restart()
    assert wire.applied(2) == 1


def test_an_unmarked_number_1_is_new_before_the_brokers_way_is_known(wire):
    wire.applied(1)
    wire.restart()
    assert wire.applied(1) == 1


def test_a_marked_message_that_is_new_does_not_hide_the_repeats_behind_it(wire):
    wire.applied(5)
    wire.restart()
    assert [wire.applied(number, duplicate=True) for number in (4, 5)] == [1, 0]


def test_nothing_is_a_repeat_in_a_new_session_or_at_qos_0(wire):
    wire.applied(5)
    wire.restart(session_present=False)
    assert wire.applied(5, duplicate=True) == 1
    assert wire.applied(0, 0, qos=0) == 2


def test_a_failed_commit_changes_no_verdict(wire, monkeypatch):
    def full(messages):
        raise sqlite3.OperationalError("database or disk is full")

    wire.applied(4)
    wire.restart()
    wire.commit()
    with monkeypatch.context() as patch:
        patch.setattr("adapters.daemon.inbox._RETRY_SECONDS", 0)
        patch.setattr(wire.inbox.intake, "admit", full)
        wire.receive(4)
        wire.receive(5)
        assert wire.commit() is None
    assert wire.applied() == 1


def test_mosquitto_falls_back_to_a_saved_queue_that_was_already_applied(site):
    saved = site.broker.folder / "mosquitto.db"

    def restart_broker(state=None):
        site.broker.stop()
        state = state or saved.read_bytes()
        saved.write_bytes(state)
        connections = site.floor.states().count("offline")
        site.broker.start()
        until(lambda: site.floor.states().count("offline") > connections, what="the floor's return")
        return state

    def work_through(mark):
        site.start()
        site.floor.send("clock.tick", id=mark)
        site.floor.plan(lambda plan: plan.get("last_event") == mark)
        site.stop()
        until(lambda: site.floor.states()[-1] == "offline")

    work_through("first")
    site.floor.send("machine.ready", machine="jet")
    with_the_ready = restart_broker()
    work_through("second")
    restart_broker(with_the_ready)
    work_through("third")
    assert site.query("SELECT count(*) FROM events WHERE type = 'machine.ready'") == [(1,)]
