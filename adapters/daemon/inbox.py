"""Commits what has come to the journal, and only then acknowledges it."""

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
_FLOOD_MESSAGES, _FLOOD_SECONDS = 100, 0.1


class Inbox:
    def __init__(self, store: Store, plant: Plant, session: Session) -> None:
        self._store, self._session = store, session
        self.intake = Intake(store, plant)
        self.trouble: str | None = None
        # None marks the start of a new session with the broker.
        self._waiting: list[Delivery | None] = []
        self._notes: list[tuple[str, Event]] = []
        self._retry_at = 0.0
        self._arrivals: deque[float] = deque(maxlen=_FLOOD_MESSAGES)

    def receive(self, delivery: Delivery | None) -> None:
        self._waiting.append(delivery)
        self._arrivals.append(time.monotonic())

    @property
    def flooded(self) -> bool:
        return len(self._arrivals) == _FLOOD_MESSAGES and time.monotonic() - self._arrivals[0] < _FLOOD_SECONDS

    def note(self, cell: str, event: Event) -> None:
        self._notes.append((cell, event))

    def commit(self) -> Admitted | None:
        """Journals all that is waiting in one transaction. If that fails, it stays waiting and unacknowledged."""
        if not (self._waiting or self._notes) or time.monotonic() < self._retry_at:
            return None
        try:
            with self._store.transaction():
                admitted = self._journal()
        except sqlite3.DatabaseError as error:
            if self.trouble is None:
                log.error("cannot write to the database (%s); events wait unacknowledged until it can", error)
            self.trouble, self._retry_at = f"cannot write to the database: {error}", time.monotonic() + _RETRY_SECONDS
            return None
        if self.trouble is not None:
            log.info("the database can be written again")
        self.trouble = None
        return admitted

    def acknowledge(self) -> None:
        """Follows a successful `commit`."""
        for delivery in filter(None, self._waiting):
            self._session.acknowledge(delivery)
        self._waiting, self._notes = [], []

    def _journal(self) -> Admitted:
        for cell, event in self._notes:
            self.intake.note(cell, event, time.time())
        messages = []
        for new_session, group in groupby(self._waiting, lambda delivery: delivery is None):
            if new_session:
                redeliveries.forget_all(self._store)
            batch = list(filter(None, group))
            for each, repeat in zip(batch, redeliveries.repeats(self._store, batch), strict=True):
                if not repeat:
                    messages.append(Incoming(each.topic, each.payload, each.received, each.retained))
        admitted = self.intake.admit(messages)
        admitted.cells.update(cell for cell, _ in self._notes)
        return admitted
