"""Publishes committed messages within the broker's limits, and forgets each only once the broker has it.

Messages go in the order of their commits, but a retained one waits for all others. It is never forgotten, only
replaced, so that it can be published again on every connection.

MQTT 3.1.1 has no way to refuse a message but to hang up. So what was under way when a connection ended is sent again
one message at a time, which shows whether one of them is to blame.
"""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from adapters.daemon.setbacks import Lane, Setbacks
from adapters.daemon.shortening import LARGEST_RETAINED_BYTES, shortened
from adapters.mqtt.limits import BrokerLimits
from adapters.mqtt.session import Published, Session
from adapters.store.database import Store

log = logging.getLogger(__name__)

_NOT_STORED = 0
_PAGE = 50
_LOOK_BACK_SECONDS = 0.5
# How long the others wait for the answer to a message that was sent alone.
_ALONE_SECONDS = 2.0
_MOST_HELD_ON_A_TOPIC = 10_000


class _Outgoing(NamedTuple):
    row_id: int
    lane: Lane
    payload: str
    retained: bool


class _InFlight(NamedTuple):
    message: _Outgoing
    sent_bytes: int


class Outbox:
    def __init__(self, store: Store, session: Session, clock: Callable[[], float] = time.monotonic) -> None:
        self._store = store
        self._session = session
        self._clock = clock
        self._setbacks = Setbacks(clock)
        self._lock = threading.Lock()
        self._open = False
        self._limits = BrokerLimits()
        # Rows up to the first are dealt with for now. Rows up to the second have been read on this connection.
        self._passed = 0
        self._read = 0
        self._look_back_at = 0.0
        self._alone_until = 0.0
        self._backed_up = False
        # By topic.
        self._retained_to_send: dict[str, _Outgoing] = {}
        # By MQTT's message id.
        self._in_flight: dict[int, _InFlight] = {}
        # Not yet written to the database: the rows that can go, and why others were not taken.
        self._done: set[int] = set()
        self._refusals: dict[int, str] = {}

    def open(self, limits: BrokerLimits) -> None:
        with self._lock:
            self._open = True
            self._limits = limits
            self._passed = 0
            self._read = 0
            self._alone_until = 0.0
            self._in_flight.clear()
            self._retained_to_send.clear()
        self.flush()

    def close(self) -> None:
        with self._lock:
            self._open = False
            self._setbacks.note_loss({each.message.lane.topic for each in self._in_flight.values()})
            if len(self._in_flight) == 1:
                [(message, size)] = self._in_flight.values()
                if self._setbacks.note_hang_up(message.lane, message.row_id, size, can_be_cut=message.retained):
                    self._refusals[message.row_id] = "the broker hung up"
            self._in_flight.clear()

    def flush(self) -> None:
        with self._lock:
            if self._open:
                if self._setbacks.held() and self._look_back_at <= self._clock():
                    self._look_back_at = self._clock() + _LOOK_BACK_SECONDS
                    self._passed = 0
                self._backed_up = not (self._send_rows() and self._send_retained())

    def publish_retained(self, topic: str, payload: str) -> None:
        """Publishes a retained message that is about this moment, and so is not stored."""
        with self._lock:
            self._retained_to_send[topic] = _Outgoing(_NOT_STORED, Lane(topic), payload, retained=True)
        self.flush()

    def confirm(self, published: Published) -> None:
        with self._lock:
            if published.mid not in self._in_flight:
                return
            message = self._in_flight.pop(published.mid).message
            self._alone_until = 0.0
            if published.refusal:
                self._setbacks.note_refusal(message.lane, message.row_id, published.refusal)
                self._keep(message, published.refusal)
            elif message.retained:
                self._setbacks.note_taken(message.lane)
            else:
                self._done.add(message.row_id)
                if self._setbacks.note_taken(message.lane, message.row_id):
                    self._passed = 0
                    self._backed_up = True
        if self._backed_up:
            self.flush()

    def forget_confirmed(self) -> None:
        """Also writes down what was refused, which a later start must know."""
        with self._lock:
            if self._done or self._refusals:
                with self._store.transaction():
                    for row_id in self._done:
                        self._store.write("DELETE FROM outbox WHERE id = ?", row_id)
                    for row_id, cause in self._refusals.items():
                        self._store.write("UPDATE outbox SET refusal = ? WHERE id = ? AND NOT retained", cause, row_id)
                        self._trim_behind(row_id)
                self._done.clear()
                self._refusals.clear()

    def troubles(self) -> list[str]:
        return self._setbacks.troubles()

    @property
    def in_flight(self) -> int:
        return len(self._in_flight)

    def _send_rows(self) -> bool:
        """Returns whether it got to the end."""
        under_way = {each.message.row_id for each in self._in_flight.values()}
        while rows := self._store.rows("SELECT * FROM outbox WHERE id > ? ORDER BY id LIMIT ?", self._passed, _PAGE):
            for row in rows:
                message = _Outgoing(row["id"], Lane(row["topic"], row["release"]), row["payload"], row["retained"])
                if message.row_id > self._read:
                    self._read = message.row_id
                    self._setbacks.note_fault(row["topic"], row["fault"])
                    if message.retained:
                        self._retained_to_send[row["topic"]] = message
                if message.row_id not in under_way and self._is_due(row, message):
                    if not self._has_room_for(message):
                        return False
                    self._send(message)
                self._passed = message.row_id
            if len(rows) < _PAGE:
                break
        return True

    def _is_due(self, row: sqlite3.Row, message: _Outgoing) -> bool:
        if message.retained or message.row_id in self._done:
            return False
        if row["settled"] and (row["refusal"] or self._setbacks.holds(message.lane)):
            log.warning("%s is not tried again: it has been started, finished or withdrawn", message.lane)
            self._setbacks.lift(message.lane)
            repeats = self._store.rows("SELECT id FROM outbox WHERE topic = ? AND release = ?", *message.lane)
            self._done.update(repeat["id"] for repeat in repeats)
            return False
        return self._setbacks.allows(message.lane, message.row_id)

    def _send_retained(self) -> bool:
        """Returns whether it got to the end."""
        for topic, message in list(self._retained_to_send.items()):
            if self._setbacks.allows(message.lane):
                if not self._has_room_for(message):
                    return False
                del self._retained_to_send[topic]
                self._send(message)
        return True

    def _has_room_for(self, message: _Outgoing) -> bool:
        if not self._in_flight:
            return True
        if self._setbacks.suspects(message.lane.topic) or self._clock() < self._alone_until:
            return False
        # Plans leave the last place free for a release.
        places = self._limits.in_flight - 1 if message.retained else self._limits.in_flight
        return len(self._in_flight) < places

    def _send(self, message: _Outgoing) -> None:
        topic = message.lane.topic
        payload = message.payload
        if message.retained:
            most_bytes = self._setbacks.size_guess(topic) or LARGEST_RETAINED_BYTES
            payload = shortened(payload, min(most_bytes, self._limits.room_for_payload(topic)))
        encoded = payload.encode()
        if objection := self._limits.objection(topic, encoded, retained=message.retained):
            self._setbacks.note_objection(message.lane, message.row_id, objection)
            self._keep(message, objection)
            return
        if self._setbacks.suspects(topic):
            self._alone_until = self._clock() + _ALONE_SECONDS
        mid = self._session.publish(topic, payload, retained=bool(message.retained))
        self._in_flight[mid] = _InFlight(message, len(encoded))

    def _keep(self, message: _Outgoing, cause: str) -> None:
        if not message.retained:
            self._refusals[message.row_id] = cause
        elif all(each.message.lane != message.lane for each in self._in_flight.values()):
            self._retained_to_send.setdefault(message.lane.topic, message)

    def _trim_behind(self, row_id: int) -> None:
        """A topic that is refused for good must not fill the disk. The refused row stays, and so do the newest."""
        surplus = self._store.rows(
            "SELECT id, topic FROM outbox WHERE topic = (SELECT topic FROM outbox WHERE id = ?) AND id > ?"
            " AND release IS NULL AND NOT retained ORDER BY id DESC LIMIT -1 OFFSET ?",
            row_id,
            row_id,
            _MOST_HELD_ON_A_TOPIC,
        )
        for row in surplus:
            self._store.write("DELETE FROM outbox WHERE id = ?", row["id"])
        if surplus:
            log.error("dropped %d messages that had waited too long on %s", len(surplus), surplus[0]["topic"])
