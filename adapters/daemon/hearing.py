"""Sees to it that what is published reaches the daemon, and reaches it once."""

import logging
import time

from adapters.daemon.probe import Probe
from adapters.daemon.subscriptions import Subscriptions
from adapters.mqtt.session import Connected, Delivery, Granted, Session, Subscribed
from adapters.store.database import Store
from schemas.plant import STATUS_LEVEL, Plant

log = logging.getLogger(__name__)

# Half of the window that our configuration gives a client of MQTT 3.1.1.
_LONG_BACKLOG = 500
_QUIET_SECONDS = 1.0
# A longer time between two pulses is time in which this process did not run.
_LONGEST_PULSE_SECONDS = 0.5


class Backlog:
    """What the broker had queued when a connection began.

    Mosquitto 2.0 counts each queued QoS 0 message against the window of QoS 1, and never gives that room back. It can
    also leave QoS 1 messages unsent that were queued among them. A new connection mends both.
    """

    def __init__(self) -> None:
        self._size = 0
        self._with_qos_0 = False
        self.quiet_seconds = 0.0

    def note(self, delivery: Delivery, *, subscribed: bool) -> None:
        if not subscribed and not delivery.retained:
            self._size += 1
        if delivery.qos:
            self.quiet_seconds = 0.0
        elif not delivery.retained:
            self._with_qos_0 = True

    @property
    def harmful(self) -> bool:
        return self._with_qos_0 and self._size >= _LONG_BACKLOG


class Hearing:
    def __init__(self, store: Store, session: Session, plant: Plant) -> None:
        self._session = session
        self.subscriptions = Subscriptions(store, session, plant.subscriptions)
        self.probe = Probe(session, f"{plant.mqtt.prefix}/_probe/daemon/{plant.plant.name}")
        self._status_branch = f"{plant.mqtt.prefix}/{STATUS_LEVEL}/"
        self._backlog = Backlog()
        self._subscribed = False
        self._renewal_due = False
        self._last_pulse = time.monotonic()

    @property
    def trouble(self) -> str | None:
        return "a message to itself through the broker did not reach the daemon" if self.probe.failed else None

    def open(self, connection: Connected) -> None:
        self._backlog = Backlog()
        self.subscriptions.open(connection)

    def close(self) -> None:
        self._subscribed = False
        self._renewal_due = False
        self.subscriptions.close()
        self.probe.close()

    def note_answer(self, answer: Granted) -> Subscribed | None:
        """The outcome, once every subscription is answered."""
        self.probe.note_answer(answer)
        if not self.subscriptions.note_answer(answer):
            return None
        self._subscribed = True
        if not self.subscriptions.refused:
            self.probe.start()
        return Subscribed(self.subscriptions.refused)

    def screen(self, delivery: Delivery) -> Delivery:
        """Marks a probe, a status or a second copy as ignored. It passes the inbox, to be acknowledged in order."""
        if delivery.connection < 0:
            return delivery
        if delivery.topic == self.probe.topic:
            self.subscriptions.copies.end_run(delivery.qos)
            if self.probe.hear(delivery):
                self._on_caught_up()
        elif delivery.topic.startswith(self._status_branch):
            self.subscriptions.copies.end_run(delivery.qos)
        else:
            self._backlog.note(delivery, subscribed=self._subscribed)
            self.probe.note_message(delivery)
            if not self.subscriptions.is_copy(delivery):
                return delivery
        return delivery._replace(ignored=True)

    def pulse(self, *, listening: bool) -> None:
        """`listening` is false while messages wait unacknowledged, so that the broker may rightly send no more."""
        now = time.monotonic()
        seconds = min(now - self._last_pulse, _LONGEST_PULSE_SECONDS)
        self._last_pulse = now
        if not (listening and self._subscribed):
            return
        self.subscriptions.tidy()
        self._backlog.quiet_seconds += seconds
        if self._renewal_due:
            self._subscribed = False
            self._session.reconnect()
        elif self._backlog.harmful and self._backlog.quiet_seconds > _QUIET_SECONDS:
            self._on_caught_up()
        elif not self.subscriptions.refused and self.probe.wait(seconds):
            log.error("%s; connecting again", self.trouble)
            self._renewal_due = True

    def _on_caught_up(self) -> None:
        if self._backlog.harmful:
            log.info("connecting again, since a backlog with QoS 0 messages can leave the broker's queue stuck")
            self._renewal_due = True
        elif self.subscriptions.answered:
            self.subscriptions.note_caught_up()
