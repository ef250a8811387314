"""The daemon as a Sparkplug host application: joins the connection, the edge nodes' state and the inbox.

All but `troubles` runs on the main loop.
"""

import logging
import time
from collections.abc import Callable, Iterable

from adapters.journal.mappings.sparkplug_memory import known_addresses
from adapters.mqtt.broker import Broker
from adapters.sparkplug.connection import Answered, Closed, Connection, ConnectionEvent, Heard, Opened, says_online
from adapters.sparkplug.host import Host, rebirth_request
from adapters.sparkplug.reports import Report, Samples, Silence
from adapters.sparkplug.wire import payload_class
from adapters.store.database import Store
from schemas.errors import ServiceError, shown
from schemas.plant import Plant
from schemas.sparkplug import NAMESPACE, Address

log = logging.getLogger(__name__)

# Our own STATE should have come back by then.
_ECHO_SECONDS = 10.0


class SparkplugHost:
    """With no `host_id` it does not connect."""

    def __init__(
        self,
        store: Store,
        plant: Plant,
        broker: Broker,
        *,
        notify: Callable[[ConnectionEvent], None],
        on_report: Callable[[Report, float], None],
    ) -> None:
        self._store = store
        self._plant = plant
        self._on_report = on_report
        self._in_use = plant.sparkplug.host_id is not None
        self._speaks = not plant.plant.shadow
        if self._in_use:
            payload_class()
        self.host = Host(plant.sparkplug, plant.sparkplug_addresses, may_ask=self._speaks)
        state_topic = plant.sparkplug.state_topic if self._speaks else None
        self.connection = Connection(broker, f"{plant.client_id}-sparkplug", state_topic, notify)
        # It is connected, and the broker has answered the subscription.
        self.online = False
        self._connected = False
        self._stopped = False
        self._subscription: tuple[int | None, list[str]] = (None, [])
        self._stopped = False
        self._echo_due: float | None = None
        self._trouble = f"connecting to {broker}" if self._in_use else None

    def start(self) -> None:
        """A node may have died while the daemon was away, so none is counted on until its birth."""
        self._report([Silence(None, "no Sparkplug birth has been heard since the dispatcher started", NAMESPACE)])
        if self._in_use:
            self.connection.start()

    def stop(self) -> None:
        if self._in_use:
            self._stopped = True
            self.online = False
            self._connected = False
            self._stopped = True
            self.connection.stop()

    def reload(self, plant: Plant) -> None:
        old = self._plant
        self._plant = plant
        if not self._in_use or (old.mappings, old.sparkplug_addresses) == (plant.mappings, plant.sparkplug_addresses):
            return
        self.host.follow(plant.sparkplug_addresses)
        alive = frozenset(address for node in self.host.nodes.values() for address in node.certificates)
        self._report([Silence(None, "no Sparkplug birth has been heard since the reload", NAMESPACE, alive)])
        if self._connected:
            self.connection.unsubscribe([each for each in old.sparkplug_filters if each not in plant.sparkplug_filters])
            self._subscribe()

    def handle(self, event: ConnectionEvent) -> None:
        if self._stopped and not isinstance(event, Heard):
            return
        if isinstance(event, Heard):
            self._hear(event)
        elif isinstance(event, Opened):
            self._connected = True
            self._subscribe()
        elif isinstance(event, Answered):
            self._go_online(event)
        elif isinstance(event, Closed):
            self._go_offline(event.cause)
        else:
            self._set_trouble(f"the broker refused our STATE on {self._plant.sparkplug.state_topic}: {event.cause}")

    def pulse(self) -> None:
        if not self.online:
            return
        self._report(self.host.pulse(time.monotonic()))
        self._ask_for_rebirths()
        if self._echo_due is not None and time.monotonic() > self._echo_due and self._trouble is None:
            self._set_trouble(f"our STATE has not come back on {self._plant.sparkplug.state_topic}; check the ACL")

    def require_alive(self) -> None:
        if self._in_use and not self.connection.alive:
            raise ServiceError("the Sparkplug network thread has died")

    def troubles(self) -> list[str]:
        """A node that is offline is not among them: machines are switched off every day."""
        own = [f"Sparkplug: {self._trouble}"] if self._trouble else []
        return [*own, *self.host.troubles(), *self._unreadable_metrics()]

    def _unreadable_metrics(self) -> Iterable[str]:
        for number, mapping in enumerate(self._plant.mappings):
            if mapping.sparkplug and mapping.metric and mapping.names_one_metric:
                certificate = self.host.certificate(Address.parse(mapping.sparkplug))
                if certificate and (reason := certificate.why_unreadable(mapping.metric)):
                    yield f"mappings[{number}]: {shown(mapping.metric)} of {mapping.sparkplug}: {reason}"

    def _subscribe(self) -> None:
        filters = [*self._plant.sparkplug_filters, self._plant.sparkplug.state_topic]
        self._subscription = (self.connection.subscribe(filters), filters)

    def _go_online(self, answer: Answered) -> None:
        mid, filters = self._subscription
        if answer.mid != mid or not self._connected:
            return
        self._trouble = None
        if refused := [f"{each} ({cause})" for each, cause in zip(filters, answer.refusals, strict=False) if cause]:
            self._set_trouble(f"the broker refused the subscription to {', '.join(refused)}")
        if not self.online:
            role = f"as host {self._plant.sparkplug.host_id}" if self._speaks else "and only listening"
            log.info("Sparkplug: connected to %s %s", self.connection.broker, role)
        self.online = True
        if self.connection.announce(online=True) and not refused:
            self._echo_due = time.monotonic() + _ECHO_SECONDS
        self.host.want_births(known_addresses(self._store))
        self._ask_for_rebirths()

    def _go_offline(self, cause: str) -> None:
        if self._stopped:
            return
        if self._connected:
            self.host.forget()
            reason = "no Sparkplug birth has been heard since the connection to the broker was lost"
            self._report([Silence(None, reason, NAMESPACE)])
        self.online = False
        self._connected = False
        self._echo_due = None
        self._set_trouble(f"no connection to {self.connection.broker}: {cause}")

    def _hear(self, message: Heard) -> None:
        if message.retained:
            # Only STATE may be retained, and ours is about to replace it. A birth would be of unknown age.
            return
        if message.topic == self._plant.sparkplug.state_topic:
            self._hear_state(message.payload)
        else:
            self._report(self.host.hear(message.topic, message.payload, time.monotonic()), message.received)

    def _hear_state(self, state: bytes) -> None:
        if not (self.online and self._speaks):
            return
        if not says_online(state):
            log.warning("Sparkplug: our STATE was set to offline, so it is published again")
            self.connection.announce(online=True)
        elif self._echo_due is not None:
            self._echo_due = None
            self._trouble = None

    def _ask_for_rebirths(self) -> None:
        for address in self.host.due_for_rebirth(time.monotonic()):
            log.debug("Sparkplug node %s is asked for a rebirth", address)
            self.connection.command(address.topic("CMD"), rebirth_request(int(time.time() * 1000)))

    def _report(self, reports: Iterable[Report], received: float | None = None) -> None:
        """Most of a gateway's traffic is of no mapping, and must not cost a write to the database."""
        for report in reports:
            if not isinstance(report, Samples) or report.is_birth or self._is_mapped(report):
                self._on_report(report, received or time.time())

    def _is_mapped(self, report: Samples) -> bool:
        mappings = [each for each in self._plant.mappings if each.address_captures(report.address) is not None]
        return any(each.metric_captures(sample.name) is not None for each in mappings for sample in report.samples)

    def _set_trouble(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("Sparkplug: %s", trouble)
        self._trouble = trouble
