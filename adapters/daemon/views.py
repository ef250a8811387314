"""What the cells' threads leave for the board: their latest views, recent quotes, and counts.

A view is never changed, only replaced, so readers need no lock and can never hold a cell up.
"""

from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Histogram

from dispatcher.cells.state import remember
from dispatcher.cells.views import describe
from dispatcher.engine import AnyCell
from schemas.messages import Message, Plan, Quote, Rejected, Release
from schemas.views import CellView

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 1, 2.5, 10)


class Watch:
    def __init__(self) -> None:
        self.views: dict[str, CellView] = {}
        self.quotes: dict[str, Quote] = {}
        # Rises whenever there is something new to show.
        self.version = 0
        self.registry = registry = CollectorRegistry()
        labels = ["cell"]
        self.events = Counter("dispatcher_events", "Events that were valid and journalled", labels, registry=registry)
        self._rejections = Counter("dispatcher_rejections", "Messages rejected", labels, registry=registry)
        self._releases = Counter("dispatcher_releases", "Releases sent, with repeats", labels, registry=registry)
        self._seconds = Histogram(
            "dispatcher_decision_seconds", "Time to decide", labels, registry=registry, buckets=_BUCKETS
        )

    def begin(self, cell: str) -> None:
        """Counts show as zero from the start, so that a rate can be taken of the first event."""
        for metric in (self.events, self._rejections, self._releases, self._seconds):
            metric.labels(cell)

    def count(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, Rejected | Release):
                (self._rejections if isinstance(message, Rejected) else self._releases).labels(message.cell).inc()
            elif isinstance(message, Quote) and message.id:
                remember(self.quotes, message.id, message)
        self.version += 1

    def saw(self, cell: AnyCell, messages: list[Message], elapsed_ms: Iterable[float]) -> None:
        for milliseconds in elapsed_ms:
            self._seconds.labels(cell.name).observe(milliseconds / 1000)
        if plan := next((message for message in reversed(messages) if isinstance(message, Plan)), None):
            self.views[cell.name] = describe(cell, plan)
        self.count(messages)
