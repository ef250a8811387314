"""Messages that have come and are not journalled yet. Each is acknowledged only after its commit."""

import logging
import sqlite3
import time
from collections import deque
from itertools import groupby

from adapters.daemon import redeliveries
from adapters.journal.intake import Admitted, Incoming, Intake
from adapters.mqtt.session import Delivery, Session
from adapters.store.database import Store
from schemas.events import Event
from schemas.plant import Plant

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
# A flood is this many messages within this time.
_FLOOD_MESSAGES = 100
_FLOOD_SECONDS = 0.1


class Inbox:
    def __init__(self, store: Store, plant: Plant, session: Session) -> None:
        self._store = store
        self._session = session
        self.intake = Intake(store, plant)
        self.trouble: str | None = None
        # None marks the start of a new session with the broker.
        self._waiting: list[Delivery | None] = []
        self._own_events: list[tuple[str, Event]] = []
        self._retry_at = 0.0
        self._arrivals: deque[float] = deque(maxlen=_FLOOD_MESSAGES)

    def receive(self, delivery: Delivery) -> None:
        self._waiting.append(delivery)
        self._arrivals.append(time.monotonic())

    def begin_session(self) -> None:
        """What follows comes from a new session with the broker, which numbers its packets afresh."""
        self._waiting.append(None)
        self._arrivals.append(time.monotonic())

    @property
    def flooded(self) -> bool:
        return len(self._arrivals) == _FLOOD_MESSAGES and time.monotonic() - self._arrivals[0] < _FLOOD_SECONDS

    def add_own_event(self, cell: str, event: Event) -> None:
        """A tick or new settings, to be journalled with the next commit."""
        self._own_events.append((cell, event))

    def commit(self) -> Admitted | None:
        """Journals all that is waiting in one transaction. If that fails, it stays waiting and unacknowledged."""
        if not (self._waiting or self._own_events) or time.monotonic() < self._retry_at:
            return None
        try:
            with self._store.transaction():
                admitted = self._journal()
        except sqlite3.DatabaseError as error:
            if self.trouble is None:
                log.error("cannot write to the database (%s); events wait unacknowledged until it can", error)
            self.trouble = f"cannot write to the database: {error}"
            self._retry_at = time.monotonic() + _RETRY_SECONDS
            return None
        if self.trouble is not None:
            log.info("the database can be written again")
        self.trouble = None
        return admitted

    def acknowledge(self) -> None:
        """Follows a successful `commit`."""
        for delivery in filter(None, self._waiting):
            self._session.acknowledge(delivery)
        self._waiting = []
        self._own_events = []

    def _journal(self) -> Admitted:
        for cell, event in self._own_events:
            self.intake.journal_own_event(cell, event, time.time())
        messages = []
        for new_session, group in groupby(self._waiting, lambda delivery: delivery is None):
            if new_session:
                redeliveries.forget_all(self._store)
                continue
            for delivery in redeliveries.without_repeats(self._store, list(filter(None, group))):
                messages.append(Incoming(delivery.topic, delivery.payload, delivery.received, delivery.retained))
        admitted = self.intake.admit(messages)
        admitted.cells.update(cell for cell, _ in self._own_events)
        return admitted
