"""What is published reaches the daemon once, through backlogs, odd packets and changes of its filters."""

import signal
import threading
import time

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from tests.support.processes import CUTTER, ROOT, Floor, until

PROTOCOLS = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


def configure(site, level="steel", protocol="5"):
    mapping = (
        f'[[mappings]]\ntopic = "store/{level}/level"\ncell = "cutting"\nevent = "stock.changed"\n'
        'set = { material = "steel" }\nget = { quantity = "@" }\n'
    )
    silent = '[[mappings]]\ntopic = "hall/state"\ncell = "cutting"\nvalue = "@"\nevents = { 9 = "clock.tick" }\n'
    site.configure(CUTTER + mapping + silent, mqtt=f'protocol = "{protocol}"')


def send_level(site, quantity):
    site.floor.client.publish("store/steel/level", str(quantity), qos=1).wait_for_publish(30)


def levels(site):
    return [int(payload) for (payload,) in site.query("SELECT raw_payload FROM journal WHERE raw_topic LIKE 'store/%'")]


def catch_up(site, name="last"):
    site.floor.send("clock.tick", id=name)
    until(lambda: site.query("SELECT 1 FROM journal WHERE id = ?", name), 90, name)


def restart_broker(site, access):
    site.floor.close()
    site.broker.stop()
    site.broker.configure(f"allow_anonymous true\n{access}")
    site.broker.start()
    site.floor = Floor(site.broker.port)


def visit(site, action, client_id="", **options):
    """Connects under MQTT 5, and leaves once the broker has answered what `action` sent."""
    answered = threading.Event()
    client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=MQTTv5)
    client.on_connect = lambda *_: action(client)
    client.on_subscribe = client.on_publish = lambda *_: answered.set()
    client.connect("127.0.0.1", site.broker.port, **options)
    client.loop_start()
    assert answered.wait(30)
    client.disconnect()
    client.loop_stop()


@pytest.mark.parametrize(("protocol", "readings", "events"), [("5", 10_500, 20), ("3.1.1", 5_000, 1_200)])
def test_events_come_through_a_backlog_of_qos_0_readings(site, protocol, readings, events):
    configure(site, protocol=protocol)
    site.start()
    site.stop()
    for quantity in range(events):
        send_level(site, quantity)
    for _ in range(readings):
        site.floor.client.publish("hall/state", "0")
    send_level(site, events)
    site.start()
    catch_up(site)
    until(lambda: len(levels(site)) > events, 90)
    assert sorted(levels(site)) == list(range(events + 1))
    assert "unhealthy" not in site.floor.states()


def test_a_daemon_that_hears_nothing_turns_unhealthy_and_connects_again(site):
    """Mosquitto 2.0 loses a small window to a backlog that is too short to be noticed."""
    restart_broker(site, "max_inflight_messages 5")
    configure(site, protocol="3.1.1")
    site.start()
    # Whether the broker loses its window depends on timing, so it is given several chances.
    for chance in range(8):
        site.stop()
        for _ in range(20):
            site.floor.client.publish("hall/state", "0")
        site.floor.client.publish("elsewhere", "0", qos=1).wait_for_publish(30)
        site.start()
        catch_up(site, f"chance-{chance}")
        if "did not reach the daemon" in site.log:
            break
    assert "did not reach the daemon" in site.log
    until(lambda: site.floor.states()[-2:] == ["unhealthy", "online"])


def test_a_property_with_a_byte_order_mark_stops_nothing(site):
    site.start()
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("source", "\ufeffmes")
    properties.ContentType = "\ufeffjson"
    topic = "plant/cutting/event/clock.tick"
    visit(site, lambda client: client.publish(topic, '{"id": "marked"}', qos=1, properties=properties))
    catch_up(site)
    assert site.query("SELECT id FROM journal WHERE origin = 'floor'") == [("marked",), ("last",)]


@PROTOCOLS
def test_a_filter_that_changes_over_a_restart_loses_and_doubles_nothing(site, protocol):
    configure(site, protocol=protocol)
    site.start()
    site.stop()
    send_level(site, 7)
    configure(site, "{material}", protocol)
    site.start()
    for _ in range(20):
        send_level(site, 7)
    catch_up(site)
    assert levels(site) == [7] * 21
    until(lambda: site.query("SELECT topic_filter FROM subscriptions WHERE retired") == [("store/steel/level",)])


def test_a_broker_that_falls_back_to_an_old_filter_loses_nothing_sent_afterwards(site):
    configure(site)
    site.start()
    site.broker.save()
    before_the_change = (site.broker.folder / "mosquitto.db").read_bytes()
    site.stop()
    configure(site, "{material}")
    site.floor.client.subscribe("plant/_probe/#", 1)
    site.start()
    site.floor.nth("_probe", 2)
    # The daemon reviews its filters five times a second.
    time.sleep(0.6)
    site.stop()
    site.floor.close()
    site.broker.kill()
    (site.broker.folder / "mosquitto.db").write_bytes(before_the_change)
    site.broker.start()
    site.floor = Floor(site.broker.port)
    send_level(site, 7)
    site.start()
    catch_up(site)
    assert levels(site) == [7]


@pytest.mark.parametrize(("old", "new"), [("steel", "+"), ("+", "steel")])
def test_a_broker_restart_while_two_filters_overlap_loses_nothing(site, old, new):
    for level in (old, new):
        configure(site, level)
        site.start()
        site.stop()
    send_level(site, 7)
    restart_broker(site, "")
    send_level(site, 7)
    send_level(site, 7)
    site.start()
    catch_up(site)
    assert levels(site) == [7, 7, 7]


def test_a_filter_of_which_there_is_no_record_doubles_nothing(site):
    lasting = Properties(PacketTypes.CONNECT)
    lasting.SessionExpiryInterval = 3600
    visit(site, lambda client: client.subscribe("store/#", 1), "dispatcher-plant", properties=lasting)
    send_level(site, 7)
    configure(site)
    site.start()
    for _ in range(20):
        send_level(site, 7)
    catch_up(site)
    assert levels(site) == [7] * 21


@PROTOCOLS
def test_reloads_in_a_stream_lose_and_double_nothing(site, protocol):
    configure(site, protocol=protocol)
    site.start()
    sent = 0
    for reloads, level in enumerate(["+", "steel"] * 3):
        configure(site, level, protocol)
        site.daemon.send_signal(signal.SIGHUP)
        after = 0
        while after < 100:
            send_level(site, sent)
            sent += 1
            if site.log.count("read again") > reloads:
                after += 1
    catch_up(site)
    assert levels(site) == list(range(sent))


@pytest.mark.parametrize("probe_allowed", [True, False])
def test_the_shipped_acl_allows_the_probe_and_an_older_one_does_without(site, probe_allowed):
    rules = (ROOT / "config/mosquitto.acl").read_text()
    if not probe_allowed:
        rules = rules.replace("topic readwrite plant/_probe/daemon/+", "")
    (site.folder / "acl").write_text(f"topic readwrite #\n{rules}")
    restart_broker(site, f"acl_file {site.folder}/acl")
    site.floor.client.subscribe("plant/_probe/#", 1)
    site.configure(mqtt='username = "dispatcher"\nprotocol = "3.1.1"')
    site.start()
    if probe_allowed:
        # The second is sent only when the first has come back.
        site.floor.nth("_probe", 2)
    else:
        site.logged("cannot check its own hearing")
    catch_up(site)
    assert site.floor.states() == ["online"]
    assert site.query("SELECT id FROM journal WHERE origin = 'floor'") == [("last",)]
