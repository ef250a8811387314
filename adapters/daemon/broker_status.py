"""The state of the connection to the broker, in plain words, and the daemon's retained status message."""

import logging
import time
from collections.abc import Callable, Sequence

from adapters.daemon.outbox import Outbox
from adapters.files.version import VERSION
from adapters.mqtt.session import Connected, Lost, Session, Subscribed
from schemas.messages import Status
from schemas.plant import Plant

log = logging.getLogger(__name__)

_FIRST_ANSWER_SECONDS = 10.0
_RESUBSCRIBE_SECONDS = 5.0
# Not every broker says that another client has taken the session. This many short connections in a row show it.
_SHORT_CONNECTIONS = 2
_SHORT_SECONDS = 5.0


class BrokerStatus:
    def __init__(self, plant: Plant, session: Session, outbox: Outbox, *, had_session: bool) -> None:
        self.plant = plant
        self._session = session
        self._outbox = outbox
        self.had_session = had_session
        self.connected = False
        # Whether it failed or not, so that a missing broker does not hold up the start.
        self.first_attempt_ended = False
        self.trouble: str | None = f"connecting to {session.broker}"
        self._since = time.monotonic()
        self._short_connections = 0
        self._published_status: str | None = None

    def connect(self) -> None:
        self._since = time.monotonic()
        self._session.start(
            self.plant.mqtt.session_expiry_s, will_topic=self.plant.status_topic, will=self._status("offline")
        )

    def handle(self, event: Connected | Subscribed | Lost) -> None:
        if isinstance(event, Connected):
            if self.had_session and not event.session_present:
                log.warning("the broker has lost our session: events sent while we were away are gone")
            self.connected = True
            self.had_session = True
            self._published_status = None
            if caution := event.limits.caution(self.plant.mqtt.session_expiry_s):
                log.warning("%s", caution)
            self._outbox.open(event.limits)
        elif isinstance(event, Lost):
            self._on_lost(event)
        elif event.refused:
            self._set_trouble(f"the broker refused the subscription to {', '.join(event.refused)}")
        else:
            self.trouble = None
            self.first_attempt_ended = True
            log.info("online at %s, dispatching %s", self._session.broker, ", ".join(self.plant.cells))
        self._since = time.monotonic()

    def publish_status(self, troubles: list[str], waits: list[str], compiling: list[str], can_decide: bool) -> None:
        """Publishes the status when it has changed. `can_decide` is false while no cell could decide."""
        if self.connected and (self.trouble is None or "subscription" in self.trouble):
            state = "online" if can_decide and self.trouble is None else "unhealthy"
            status = self._status(state, troubles, waits, compiling)
            if status != self._published_status:
                self._published_status = status
                self._outbox.publish_retained(self.plant.status_topic, status)

    def check_timeouts(self, subscribe: Callable[[], None]) -> None:
        waited = time.monotonic() - self._since
        if waited > _FIRST_ANSWER_SECONDS:
            self.first_attempt_ended = True
        if self.connected and self.trouble and waited > _RESUBSCRIBE_SECONDS:
            self._since = time.monotonic()
            subscribe()

    def publish_offline(self) -> None:
        if self.connected:
            self._outbox.flush()
            self._outbox.publish_retained(self.plant.status_topic, self._status("offline"))

    def _on_lost(self, lost: Lost) -> None:
        cause = lost.cause
        short = self.connected and not lost.intended and time.monotonic() - self._since < _SHORT_SECONDS
        self._short_connections = self._short_connections + 1 if short else 0
        self.connected = False
        self._outbox.close()
        if lost.intended:
            self.trouble = f"connecting to {self._session.broker}"
            return
        if "taken over" in cause or self._short_connections >= _SHORT_CONNECTIONS:
            cause += (
                f"; another client seems to use the same client id, {self._session.client_id!r}."
                " Give each daemon its own plant name or client_id"
            )
        self._set_trouble(f"no connection to the broker at {self._session.broker}: {cause}")

    def _set_trouble(self, trouble: str) -> None:
        if trouble != self.trouble:
            log.error("%s; trying again", trouble)
        self.trouble = trouble
        self.first_attempt_ended = True

    def _status(
        self, state: str, troubles: Sequence[str] = (), waits: Sequence[str] = (), compiling: Sequence[str] = ()
    ) -> str:
        return Status(
            state=state,
            version=VERSION,
            cells=list(self.plant.cells),
            troubles=list(troubles),
            waits=list(waits) or None,
            compiling=list(compiling) or None,
        ).to_json()
