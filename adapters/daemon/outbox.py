"""Publishes committed messages, in order, and forgets each only once the broker has it.

A retained message is never forgotten, only replaced, so that it can be published again on every connection.
"""

import logging
import threading

from adapters.mqtt.session import Published, Session
from adapters.store.database import Store

log = logging.getLogger(__name__)

_MOST_IN_FLIGHT = 500


class Outbox:
    def __init__(self, store: Store, session: Session) -> None:
        self._store, self._session = store, session
        self._lock = threading.Lock()
        self._open = False
        self._sent_up_to = 0
        self._in_flight: dict[int, tuple[int, str]] = {}
        self._confirmed: set[int] = set()

    def open(self) -> None:
        with self._lock:
            self._open, self._sent_up_to = True, 0
        self.flush()

    def close(self) -> None:
        self._open = False

    def flush(self) -> None:
        with self._lock:
            while self._open and (room := _MOST_IN_FLIGHT - len(self._in_flight)) > 0:
                rows = self._store.rows("SELECT * FROM outbox WHERE id > ? ORDER BY id LIMIT ?", self._sent_up_to, room)
                # What is in flight from before a reconnection, paho sends again by itself.
                under_way = self._confirmed | {number for number, _ in self._in_flight.values()}
                for row in rows:
                    if row["retained"] or row["id"] not in under_way:
                        mid = self._session.publish(row["topic"], row["payload"], bool(row["retained"]))
                        self._in_flight[mid] = (row["id"], row["topic"])
                    self._sent_up_to = row["id"]
                if len(rows) < room:
                    return

    def announce(self, topic: str, payload: str) -> None:
        """Publishes a retained message that is about this moment, and so is not stored."""
        with self._lock:
            self._in_flight[self._session.publish(topic, payload, True)] = (0, topic)

    def confirm(self, published: Published) -> None:
        with self._lock:
            number, topic = self._in_flight.pop(published.mid, (0, ""))
            self._confirmed.add(number)
        if published.refusal:
            log.error("the broker refused a message on %s: %s", topic, published.refusal)

    def forget_confirmed(self) -> None:
        with self._lock:
            if self._confirmed:
                with self._store.transaction():
                    for number in self._confirmed:
                        self._store.write("DELETE FROM outbox WHERE id = ? AND NOT retained", number)
                self._confirmed.clear()

    @property
    def in_flight(self) -> int:
        return len(self._in_flight)
