"""The Prometheus metrics that `/metrics` serves: counters that rise as things happen, and gauges read at a scrape."""

from collections.abc import Callable, Iterable, Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from schemas.messages import Message, Rejected, Release
from schemas.views import CellView, DaemonView, OutputView, SourceView

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 1, 2.5, 10)
_OUTPUT_GAUGES: list[tuple[str, str, Callable[[OutputView], float]]] = [
    ("dispatcher_output_healthy", "1 if nothing is wrong with the output", lambda view: view.trouble is None),
    ("dispatcher_output_waiting_messages", "Messages that are still to be sent", lambda view: view.waiting),
    ("dispatcher_output_set_aside_messages", "Messages that were refused", lambda view: view.set_aside),
    (
        "dispatcher_output_waiting_since_timestamp_seconds",
        "When the oldest message that waits was queued, or 0",
        lambda view: view.waiting_since or 0,
    ),
    (
        "dispatcher_output_last_success_timestamp_seconds",
        "When a message was last taken, or 0 if none was since the start",
        lambda view: view.last_success or 0,
    ),
]
_CELL_GAUGES: list[tuple[str, str, Callable[[CellView], float]]] = [
    ("dispatcher_backlog_orders", "Open orders", lambda view: view.plan.open_orders),
    ("dispatcher_wip_pieces", "Pieces released and not finished", lambda view: view.wip),
    ("dispatcher_at_risk_orders", "Orders expected to be late", lambda view: view.plan.at_risk_count),
    ("dispatcher_blocked_orders", "Orders that cannot go", lambda view: view.plan.blocked_count),
    ("dispatcher_expected_penalty", "Penalties expected of the open orders", lambda view: view.plan.expected_penalty),
]
_SOURCE_GAUGES: list[tuple[str, str, Callable[[SourceView], float]]] = [
    ("dispatcher_source_healthy", "1 unless the source has a trouble", lambda view: view.trouble is None),
    (
        "dispatcher_source_last_success_timestamp_seconds",
        "When the source was last read, or 0 if not since the start",
        lambda view: view.last_success or 0,
    ),
    ("dispatcher_source_warnings", "Faults of single rows in its last answer", lambda view: view.warning_count),
]


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self._events = self._counter("dispatcher_events", "Events that were valid and journalled")
        self._rejections = self._counter("dispatcher_rejections", "Messages rejected")
        self._releases = self._counter("dispatcher_releases", "Releases sent, with repeats")
        self._decision_seconds = Histogram(
            "dispatcher_decision_seconds", "Time to decide", ["cell"], registry=self.registry, buckets=_BUCKETS
        )

    def add_cell(self, cell: str) -> None:
        """Counts show as zero from the start, so that a rate can be taken of the first event."""
        for metric in (self._events, self._rejections, self._releases, self._decision_seconds):
            metric.labels(cell)

    def add_gauges(self, overview: Callable[[], DaemonView]) -> None:
        self.registry.register(_Gauges(overview))

    def count_events(self, cell: str, count: int) -> None:
        self._events.labels(cell).inc(count)

    def count_messages(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, Rejected):
                self._rejections.labels(message.cell).inc()
            elif isinstance(message, Release):
                self._releases.labels(message.cell).inc()

    def time_decisions(self, cell: str, elapsed_ms: Iterable[float]) -> None:
        for milliseconds in elapsed_ms:
            self._decision_seconds.labels(cell).observe(milliseconds / 1000)

    def _counter(self, name: str, meaning: str) -> Counter:
        return Counter(name, meaning, ["cell"], registry=self.registry)


class _Gauges(Collector):
    def __init__(self, overview: Callable[[], DaemonView]) -> None:
        self._overview = overview

    def collect(self) -> Iterator[GaugeMetricFamily]:
        overview = self._overview()
        yield GaugeMetricFamily("dispatcher_healthy", "1 if nothing is wrong", overview.healthy)
        yield GaugeMetricFamily("dispatcher_broker_connected", "1 while connected", overview.broker_connected)
        yield GaugeMetricFamily(
            "dispatcher_outbox_messages", "Messages that the broker has not confirmed", overview.outbox
        )
        for name, meaning, of_source in _SOURCE_GAUGES if overview.sources else ():
            gauge = GaugeMetricFamily(name, meaning, labels=["source"])
            for source in overview.sources:
                gauge.add_metric([source.name], of_source(source))
            yield gauge
        for name, meaning, of_output in _OUTPUT_GAUGES if overview.outputs else ():
            gauge = GaugeMetricFamily(name, meaning, labels=["output"])
            for output in overview.outputs:
                gauge.add_metric([output.name], of_output(output))
            yield gauge
        for name, meaning, reading in _CELL_GAUGES:
            gauge = GaugeMetricFamily(name, meaning, labels=["cell"])
            for view in overview.cells:
                gauge.add_metric([view.name], reading(view))
            yield gauge
