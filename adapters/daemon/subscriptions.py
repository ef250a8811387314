"""The filters that the broker's session holds, and how they follow the plant file with no gap and no doubles.

A new filter is subscribed before an old one is given up. While both stand, the broker may send a message once for each.
Each filter has a subscription identifier, by which `Copies` tells them apart. An old filter is retired once a probe has
come back behind all that was queued for it alone, and the broker has had time to save the new one.
"""

import secrets
import sqlite3
import time
from contextlib import suppress
from dataclasses import astuple, dataclass

from adapters.daemon.copies import Copies
from adapters.daemon.strays import Strays
from adapters.mqtt.session import Connected, Delivery, Granted, Session
from adapters.store.database import Store
from schemas.mappings import merged_filters

# Identifiers are drawn at random, so that those of a database that was lost or restored are not taken for ours.
_LARGEST_IDENTIFIER = 268_435_455
# Our configuration has Mosquitto save its state every 5 s.
_SAVED_SECONDS = 7.0


@dataclass
class _Held:
    """A row of the `subscriptions` table. A retired one is kept, since copies for it may still be queued."""

    identifier: int
    topic_filter: str
    retired: bool = False


class Subscriptions:
    def __init__(self, store: Store, session: Session, wanted: list[str]) -> None:
        self._store = store
        self._session = session
        self._wanted = wanted
        # Oldest first.
        self._held = [_Held(*row) for row in store.rows("SELECT * FROM subscriptions ORDER BY rowid")]
        self._unsaved = False
        self._to_unsubscribe: set[str] = set()
        self._connection: Connected | None = None
        self._unanswered: dict[int, _Held] = {}
        self._refusals: dict[str, str] = {}
        self._strays = Strays()
        self.copies = Copies(store)
        self._answered_at = 0.0
        self._caught_up = False

    @property
    def answered(self) -> bool:
        return self._connection is not None and not self._unanswered

    @property
    def refused(self) -> list[str]:
        return [f"{topic} ({cause})" for topic, cause in self._refusals.items() if topic in self._wanted]

    @property
    def _standing(self) -> list[_Held]:
        return [held for held in self._held if not held.retired]

    def open(self, connection: Connected) -> None:
        self._connection = connection
        if not connection.session_present:
            self._held = []
        self._to_unsubscribe = {held.topic_filter for held in self._held if held.retired}
        self._strays = Strays()
        self.subscribe()

    def close(self) -> None:
        self._connection = None

    def change(self, wanted: list[str]) -> None:
        if wanted != self._wanted:
            self._wanted = wanted
            self.subscribe()

    def subscribe(self) -> None:
        if self._connection is None:
            return
        standing = {held.topic_filter for held in self._standing}
        for topic in self._wanted:
            if topic not in standing:
                self._held.append(_Held(secrets.randbelow(_LARGEST_IDENTIFIER) + 1, topic))
                self._unsaved = True
        self._save()
        self._caught_up = False
        self._unanswered = {}
        self._refusals = {}
        for held in self._standing:
            if not self._connection.limits.wildcards and {"+", "#"} & set(held.topic_filter):
                self._refusals[held.topic_filter] = "it offers no wildcards"
            else:
                identifier = held.identifier if self._connection.identifiers else None
                self._unanswered[self._session.subscribe(held.topic_filter, identifier)] = held

    def note_answer(self, answer: Granted) -> bool:
        """Returns whether it was the last that was awaited."""
        held = self._unanswered.pop(answer.mid, None)
        if held is None or self._connection is None:
            return False
        if answer.refusal:
            self._refusals[held.topic_filter] = answer.refusal
        if self._unanswered:
            return False
        self._answered_at = time.monotonic()
        for old in self._unwanted():
            overlaps = any(len(merged_filters([old.topic_filter, topic])) == 1 for topic in self._wanted)
            if not (overlaps and self._connection.identifiers) or old.topic_filter in self._refusals:
                self._retire(old)
        return True

    def note_caught_up(self) -> None:
        """Call it when all that was published before the last answer has been delivered."""
        self._caught_up = True

    def tidy(self) -> None:
        """Call it when all that has come is journalled. A filter is given up only once that is on record."""
        if self.answered and self._caught_up and time.monotonic() - self._answered_at > _SAVED_SECONDS:
            for old in self._unwanted():
                self._retire(old)
        self._save()
        if self.answered and not self._unsaved and not self.refused and self._to_unsubscribe:
            if topics := self._to_unsubscribe - {held.topic_filter for held in self._standing}:
                self._session.unsubscribe(sorted(topics))
            self._to_unsubscribe = set()

    def is_copy(self, delivery: Delivery) -> bool:
        """Whether the broker sends this message for another filter too, and that copy is the one to count."""
        if delivery.retained or self._connection is None or not self._connection.identifiers:
            return False
        own = [held for held in self._held if held.identifier in delivery.identifiers]
        if own and self.copies.is_further_copy(delivery):
            return True
        if not own and self.answered:
            self._to_unsubscribe |= self._strays.suspects(delivery.topic)
        return self._strays.is_twin(delivery, stray=not own, subscribed=self.answered)

    def save_copies(self) -> None:
        """Call it in the transaction that journals what has come. Without old filters there are no copies."""
        if len(self._held) > len(self._wanted):
            self.copies.save()

    def _unwanted(self) -> list[_Held]:
        """None while a filter that should take their place is refused."""
        return [] if self.refused else [held for held in self._standing if held.topic_filter not in self._wanted]

    def _retire(self, held: _Held) -> None:
        held.retired = True
        self._unsaved = True
        self._to_unsubscribe.add(held.topic_filter)

    def _save(self) -> None:
        if self._unsaved:
            # The inbox reports a database that cannot be written, and `tidy` tries again.
            with suppress(sqlite3.DatabaseError):
                with self._store.transaction():
                    self._store.write("DELETE FROM subscriptions")
                    self._store.write_rows("INSERT INTO subscriptions", [astuple(held) for held in self._held])
                self._unsaved = False
