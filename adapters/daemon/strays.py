"""Subscriptions in the broker's session of which there is no record, left by an older release or another database.

MQTT cannot list a session's filters. A stray shows itself by a message that bears none of our subscription identifiers.
"""

from itertools import product

from adapters.mqtt.session import Delivery

# A topic of n levels is matched by some 3 * 2**n filters.
_MOST_LEVELS = 10
_MOST_TOPICS = 1_000


class Strays:
    def __init__(self) -> None:
        self._suspected: set[str] = set()
        # The last message that counted, while a copy of it may follow.
        self._last: Delivery | None = None
        self._last_was_stray = False

    def suspects(self, topic: str) -> set[str]:
        """Every filter that could have brought this topic; none if they have been named before."""
        levels = topic.split("/")
        if topic in self._suspected or len(levels) > _MOST_LEVELS or len(self._suspected) >= _MOST_TOPICS:
            return set()
        self._suspected.add(topic)
        filters = set()
        for choice in product(*[(level, "+") for level in levels]):
            filters.add("/".join(choice))
            filters.update("/".join([*choice[:depth], "#"]) for depth in range(len(levels) + 1))
        return filters

    def is_twin(self, delivery: Delivery, *, stray: bool, subscribed: bool) -> bool:
        """The copies of one message come one after the other. A stray with no twin is the only copy, and counts."""
        last = self._last
        if last and stray != self._last_was_stray and (last.topic, last.payload) == (delivery.topic, delivery.payload):
            if not stray:
                self._last = None
            return True
        # What was queued before our own filters stood has no twin.
        self._last = delivery if subscribed or not stray else None
        self._last_was_stray = stray
        return False
