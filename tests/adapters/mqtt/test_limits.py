"""Commands against a scripted broker, for what Mosquitto cannot be made to say or does not enforce."""

import socket
import threading
from contextlib import contextmanager

import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from adapters.mqtt.broker import Broker
from adapters.mqtt.command_client import CommandClient
from adapters.mqtt.embedded import BrokerError
from adapters.mqtt.limits import BrokerLimits

PUBLISH = 3
PINGREQ = 12


def connack_properties(**said):
    properties = Properties(PacketTypes.CONNACK)
    for name, value in said.items():
        setattr(properties, name, value)
    return properties


@contextmanager
def mute_broker(**said):
    """Answers CONNECT and nothing else, and lists the types of the packets up to the first ping. All are short."""
    heard = []

    def serve():
        with server.accept()[0] as connection, connection.makefile("rb") as stream:
            while PINGREQ not in heard and (header := stream.read(2)):
                stream.read(header[1])
                heard.append(header[0] >> 4)
                if len(heard) == 1:
                    body = b"\0\0" + connack_properties(**said).pack()
                    connection.sendall(bytes([0x20, len(body)]) + body)

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield Broker("127.0.0.1", server.getsockname()[1], version_5=True, keepalive_s=600), heard, thread


def test_receive_maximum_and_the_brokers_keep_alive_are_heeded():
    with mute_broker(ReceiveMaximum=3, ServerKeepAlive=1) as (broker, heard, thread), CommandClient(broker) as client:
        client.send("orders", *["{}"] * 30)
        thread.join(30)
    assert heard[1:] == [PUBLISH, PUBLISH, PUBLISH, PINGREQ]


@pytest.mark.parametrize(("said", "cause"), [({"MaximumPacketSize": 90}, "message 2 of 2"), ({"MaximumQoS": 0}, "QoS")])
def test_nothing_is_sent_if_one_message_is_beyond_the_limits(said, cause):
    with mute_broker(**said) as (broker, heard, thread):
        with CommandClient(broker) as client, pytest.raises(BrokerError, match=cause):
            client.send("orders", "{}", "x" * 90)
        thread.join(30)
    assert PUBLISH not in heard


def test_a_wildcard_is_not_sent_to_a_broker_without_them():
    with mute_broker(WildcardSubscriptionAvailable=0) as (broker, _, _), pytest.raises(BrokerError, match="wildcard"):
        CommandClient(broker, ["plant/#"]).__enter__()


def test_a_shortened_session_is_a_caution_and_none_is_a_lack():
    short = BrokerLimits.of(connack_properties(SessionExpiryInterval=60))
    assert (short.lacks(["plant/#"]), short.caution(60)) == ([], None)
    assert "for 60 s, not 3,600 s" in short.caution(3600)
    none = BrokerLimits.of(connack_properties(SessionExpiryInterval=0))
    assert none.lacks([]) == ["sessions that outlast a connection"]
