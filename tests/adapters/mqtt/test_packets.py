"""Packets that Mosquitto would not pass on, from a broker that the test plays."""

import socket
from queue import SimpleQueue

import pytest

from adapters.mqtt.broker import Broker
from adapters.mqtt.session import Connected, Delivery, Session

MARK = "\ufeff".encode()


def text(data):
    return len(data).to_bytes(2) + data


def sized(data):
    return bytes([len(data)]) + data


@pytest.fixture
def link():
    events = SimpleQueue()
    with socket.create_server(("127.0.0.1", 0)) as server:
        session = Session(Broker("127.0.0.1", server.getsockname()[1], version_5=True), "test", events.put)
        session.start(60, will_topic="will", will="")
        with server.accept()[0] as peer:
            peer.recv(1000)
            peer.sendall(b"\x20" + sized(b"\0\0" + sized(b"\x1f" + text(MARK) + b"\x29\0")))
            connected = events.get(timeout=30)
            assert isinstance(connected, Connected)
            assert not connected.identifiers
            yield session, peer, events
            session.stop()


@pytest.mark.parametrize(
    "properties",
    [b"\x26" + text(b"a") + text(MARK), b"\x03" + text(b"\xff\0"), b"\x01\x07\x01\x07", b"\x7f", b"\x08\xff\xff"],
)
@pytest.mark.parametrize(("topic", "read_as"), [(MARK + b"a", "\ufeffa"), (b"a\xff\0", "a\ufffd\ufffd")])
def test_a_message_comes_whatever_its_topic_and_properties(link, properties, topic, read_as):
    _, peer, events = link
    peer.sendall(b"\x32" + sized(text(topic) + b"\0\x09" + sized(b"\x0b\x81\x01" + properties) + b"{}"))
    delivery = events.get(timeout=30)
    assert isinstance(delivery, Delivery)
    assert (delivery.topic, delivery.payload, delivery.packet, delivery.identifiers) == (read_as, b"{}", 9, (129,))


@pytest.mark.parametrize(("code", "refusal"), [(1, "None"), (0, "only QoS 0"), (0xEE, "Unspecified error")])
def test_the_answer_to_a_subscription_is_read(link, code, refusal):
    session, peer, events = link
    mid = session.subscribe("a")
    peer.sendall(b"\x90" + sized(mid.to_bytes(2) + sized(b"\x1f" + text(MARK)) + bytes([code])))
    assert refusal in str(events.get(timeout=30).refusal)
