"""The outbox on a real database, with the test in the broker's place and in charge of the time."""

import json

import pytest

from adapters.daemon.outbox import Outbox
from adapters.daemon.shortening import LARGEST_RETAINED_BYTES, shortened
from adapters.mqtt.limits import BrokerLimits
from adapters.mqtt.session import Published
from adapters.store.database import Store

LONG_PLAN = json.dumps({"jobs": [{"order": "ä"}] * 5, "sequence": [f"order-ä-{n}" for n in range(20_000)]})


class Wire:
    def __init__(self, store):
        self.store = store
        self.now = 0.0
        self.sent = []
        self.unanswered = []
        self.outbox = Outbox(store, self, clock=lambda: self.now)

    def publish(self, topic, payload, *, retained):
        self.sent.append((topic, payload))
        self.unanswered.append(len(self.sent))
        return len(self.sent)

    def post(self, topic, payload="{}", retained=False, **columns):
        with self.store.transaction():
            self.store.insert("outbox", dict(topic=topic, payload=payload, retained=retained, **columns), "OR REPLACE")
        self.outbox.flush()

    def answer(self, refuse=(), hang_up=lambda topic, payload: False):
        """Returns the messages that were taken."""
        taken = []
        while self.unanswered:
            mid = self.unanswered.pop(0)
            topic, payload = self.sent[mid - 1]
            if hang_up(topic, payload):
                self.unanswered.clear()
                self.outbox.close()
                self.outbox.open(BrokerLimits())
            elif topic in refuse:
                self.outbox.confirm(Published(mid, "Not authorized"))
            else:
                self.outbox.confirm(Published(mid, None))
                taken.append((topic, payload))
        return taken

    def wait(self, seconds):
        self.now += seconds
        self.outbox.forget_confirmed()
        self.outbox.flush()


@pytest.fixture
def wire():
    with Store.create(None, durable=False) as store:
        yield Wire(store)


@pytest.mark.parametrize("window", [1, 3])
def test_the_window_is_kept_and_releases_go_before_plans(wire, window):
    wire.post("plan", retained=True)
    for number in range(60):
        wire.post(f"release/{number}", release=str(number))
    for _connection in range(2):
        wire.unanswered.clear()
        wire.outbox.open(BrokerLimits(in_flight=window))
        assert len(wire.unanswered) == window
    assert [topic for topic, _ in wire.answer()] == [*(f"release/{number}" for number in range(60)), "plan"]


def test_a_refused_topic_keeps_its_order_and_holds_up_no_other(wire):
    wire.outbox.open(BrokerLimits())
    wire.post("storehouse", "ask")
    wire.answer(refuse=["storehouse"])
    wire.post("storehouse", "withdraw")
    wire.post("alert")
    assert wire.answer() == [("alert", "{}")]
    assert wire.outbox.troubles() == ["the broker refused a message on storehouse: Not authorized"]
    wire.wait(1)
    assert wire.answer() == [("storehouse", "ask"), ("storehouse", "withdraw")]
    wire.wait(60)
    assert (wire.outbox.troubles(), wire.unanswered, wire.store.rows("SELECT * FROM outbox")) == ([], [], [])


def test_a_topic_that_stays_refused_keeps_only_so_many(wire, monkeypatch):
    monkeypatch.setattr("adapters.daemon.outbox._MOST_HELD_ON_A_TOPIC", 2)
    wire.outbox.open(BrokerLimits())
    for number in range(6):
        wire.post("rejected", str(number))
        wire.answer(refuse=["rejected"])
    wire.wait(1)
    assert [payload for _, payload in wire.answer()] == ["0", "4", "5"]


def test_of_refused_plans_and_statuses_the_latest_is_tried_again(wire):
    wire.outbox.open(BrokerLimits())
    wire.post("plan", "old", retained=True)
    wire.outbox.publish_retained("status", "online")
    wire.answer(refuse=["plan", "status"])
    wire.post("plan", "new", retained=True)
    wire.wait(1)
    assert sorted(wire.answer()) == [("plan", "new"), ("status", "online")]
    assert wire.outbox.troubles() == []


@pytest.mark.parametrize("restart", [False, True])
def test_a_refused_release_is_dropped_with_its_repeats_once_it_is_settled(wire, restart):
    wire.outbox.open(BrokerLimits())
    wire.post("release", release="c-1")
    wire.answer(refuse=["release"])
    wire.post("release", release="c-1")
    wire.wait(0)
    with wire.store.transaction():
        wire.store.write("UPDATE outbox SET settled = TRUE")
    if restart:
        wire = Wire(wire.store)
        wire.outbox.open(BrokerLimits())
    wire.wait(60)
    assert (wire.answer(), wire.outbox.troubles()) == ([], [])


def test_what_cannot_be_sent_waits_for_a_broker_that_takes_it(wire):
    wire.outbox.open(BrokerLimits(packet_bytes=1024))
    wire.post("large", "x" * 1024)
    wire.post("bad/#")
    assert (wire.sent, len(wire.outbox.troubles())) == ([], 2)
    wire.outbox.open(BrokerLimits())
    wire.wait(1)
    assert [topic for topic, _ in wire.answer()] == ["large"]


def test_a_message_on_which_the_broker_hangs_up_is_set_aside(wire):
    wire.post("forbidden", release="c-1")
    wire.post("release", release="c-1")
    wire.outbox.open(BrokerLimits())
    assert wire.answer(hang_up=lambda topic, _: topic == "forbidden") == [("release", "{}")]
    assert [topic for topic, _ in wire.sent].count("forbidden") == 2
    assert "hangs up on a message on forbidden (release c-1)" in wire.outbox.troubles()[0]
    wire.wait(2)
    assert (wire.answer(), wire.outbox.troubles()) == ([("forbidden", "{}")], [])


@pytest.mark.parametrize("most", [100, 1_000, LARGEST_RETAINED_BYTES])
def test_a_cut_plan_is_as_long_as_fits_and_says_what_is_cut(most):
    whole = json.loads(LONG_PLAN)
    text = shortened(LONG_PLAN, most)
    plan = json.loads(text)
    assert most - 40 < len(text.encode()) <= most
    assert plan["sequence"] == whole["sequence"][: len(plan["sequence"])]
    assert plan["cut"] == {name: len(items) for name, items in whole.items() if plan[name] != items}


def test_a_plan_that_fits_is_untouched():
    assert shortened(LONG_PLAN, len(LONG_PLAN)) == LONG_PLAN
