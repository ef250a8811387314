from adapters.daemon.probe import Probe
from adapters.mqtt.session import Delivery, Granted, Published


class Wire:
    def __init__(self):
        self.sent = []

    def subscribe(self, topic):
        return 0

    def publish(self, topic, payload, retained=False):
        self.sent.append(payload.encode())
        return len(self.sent)

    publish_once = publish


def under_way():
    """A probe that the broker allows, with one at QoS 1 sent and not yet confirmed."""
    wire = Wire()
    probe = Probe(wire, "probe")
    probe.start()
    probe.note_answer(Granted(0, None))
    probe.confirm(Published(1, None))
    probe.hear(Delivery("probe", wire.sent[0], 0))
    return probe


def fails_behind(probe, qos):
    for _ in range(600):
        probe.note_message(Delivery("other", b"", 0, qos=qos))
        if probe.wait(1):
            return True
    return False


def test_a_long_backlog_ahead_of_the_probe_is_no_failure():
    probe = under_way()
    assert not fails_behind(probe, qos=0)
    probe.confirm(Published(2, None))
    assert not fails_behind(probe, qos=1)


def test_readings_that_overtake_the_probe_do_not_hide_its_failure():
    probe = under_way()
    probe.confirm(Published(2, None))
    assert fails_behind(probe, qos=0)


def test_a_broker_that_hangs_up_on_the_probe_is_soon_left_in_peace():
    wire = Wire()
    probe = Probe(wire, "probe")
    for _ in range(5):
        probe.start()
        probe.note_answer(Granted(0, None))
        probe.close()
    assert (len(wire.sent), probe.failed) == (2, False)
