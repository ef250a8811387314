"""Publishes committed messages, in order, and forgets each only once the broker has it.

A retained message is never forgotten, only replaced, so that it can be published again on every connection.
"""

import logging
import threading
from typing import NamedTuple

from adapters.mqtt.limits import BrokerLimits
from adapters.mqtt.session import Published, Session
from adapters.store.database import Store

log = logging.getLogger(__name__)

_NOT_STORED = 0


class _InFlight(NamedTuple):
    row_id: int
    topic: str


class Outbox:
    def __init__(self, store: Store, session: Session) -> None:
        self._store = store
        self._session = session
        self._lock = threading.Lock()
        self._open = False
        self._limits = BrokerLimits()
        self._sent_up_to = 0
        # By MQTT's message id.
        self._in_flight: dict[int, _InFlight] = {}
        self._confirmed: set[int] = set()

    def open(self, limits: BrokerLimits) -> None:
        with self._lock:
            self._limits = limits
            self._open = True
            self._sent_up_to = 0
        self.flush()

    def close(self) -> None:
        self._open = False

    def flush(self) -> None:
        with self._lock:
            while self._open and (room := self._limits.in_flight - len(self._in_flight)) > 0:
                rows = self._store.rows("SELECT * FROM outbox WHERE id > ? ORDER BY id LIMIT ?", self._sent_up_to, room)
                # What is in flight from before a reconnection, paho sends again by itself.
                under_way = self._confirmed | {message.row_id for message in self._in_flight.values()}
                for row in rows:
                    if row["retained"] or row["id"] not in under_way:
                        mid = self._session.publish(row["topic"], row["payload"], retained=bool(row["retained"]))
                        self._in_flight[mid] = _InFlight(row["id"], row["topic"])
                    self._sent_up_to = row["id"]
                if len(rows) < room:
                    return

    def publish_retained(self, topic: str, payload: str) -> None:
        """Publishes a retained message that is about this moment, and so is not stored."""
        with self._lock:
            mid = self._session.publish(topic, payload, retained=True)
            self._in_flight[mid] = _InFlight(_NOT_STORED, topic)

    def confirm(self, published: Published) -> None:
        with self._lock:
            message = self._in_flight.pop(published.mid, _InFlight(_NOT_STORED, ""))
            self._confirmed.add(message.row_id)
        self.flush()
        if published.refusal:
            log.error("the broker refused a message on %s: %s", message.topic, published.refusal)

    def forget_confirmed(self) -> None:
        with self._lock:
            if self._confirmed:
                with self._store.transaction():
                    for row_id in self._confirmed:
                        self._store.write("DELETE FROM outbox WHERE id = ? AND NOT retained", row_id)
                self._confirmed.clear()

    @property
    def in_flight(self) -> int:
        return len(self._in_flight)
