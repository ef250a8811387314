"""The daemon's standing with the broker: the status message, and plain words for what happens to the connection."""

import logging
import time

from adapters.daemon.outbox import Outbox
from adapters.files.version import VERSION
from adapters.mqtt.session import Connected, Lost, Session, Subscribed
from schemas.messages import Status
from schemas.plant import Plant

log = logging.getLogger(__name__)

_FIRST_ANSWER_SECONDS = 10.0
_RESUBSCRIBE_SECONDS = 5.0
# Not every broker says that another client has taken the session. This many short connections in a row show it.
_SHORT_CONNECTIONS, _SHORT_SECONDS = 2, 5.0


class BrokerStatus:
    def __init__(self, plant: Plant, session: Session, outbox: Outbox, had_session: bool) -> None:
        self.plant, self._session, self._outbox, self.had_session = plant, session, outbox, had_session
        self.connected = False
        # True once the first attempt has ended either way, so that a missing broker does not hold up the start.
        self.settled = False
        self.trouble: str | None = f"connecting to {session.broker}"
        self._since = time.monotonic()
        self._short_connections = 0
        self._announced: str | None = None

    def connect(self) -> None:
        self._since = time.monotonic()
        self._session.start(self.plant.mqtt.session_expiry_s, self.plant.status_topic, self._status("offline"))

    def hear(self, news: Connected | Subscribed | Lost) -> None:
        if isinstance(news, Connected):
            if self.had_session and not news.session_present:
                log.warning("the broker has lost our session: events sent while we were away are gone")
            self.connected = self.had_session = True
            self._announced = None
            self._outbox.open()
        elif isinstance(news, Lost):
            self._lose(news.cause)
        elif news.refused:
            self._complain(f"the broker refused the subscription to {', '.join(news.refused)}")
        else:
            self.trouble, self.settled = None, True
            log.info("online at %s, dispatching %s", self._session.broker, ", ".join(self.plant.cells))
        self._since = time.monotonic()

    def report(self, troubles: list[str], able: bool) -> None:
        """Publishes the status when it has changed. `able` is false while no cell could decide."""
        if self.connected and (self.trouble is None or "subscription" in self.trouble):
            status = self._status("online" if able and self.trouble is None else "unhealthy", troubles)
            if status != self._announced:
                self._announced = status
                self._outbox.announce(self.plant.status_topic, status)

    def pulse(self) -> None:
        waited = time.monotonic() - self._since
        self.settled |= waited > _FIRST_ANSWER_SECONDS
        if self.connected and self.trouble and waited > _RESUBSCRIBE_SECONDS:
            self._since = time.monotonic()
            self._session.subscribe()

    def say_goodbye(self) -> None:
        if self.connected:
            self._outbox.flush()
            self._outbox.announce(self.plant.status_topic, self._status("offline"))

    def _lose(self, cause: str) -> None:
        short = self.connected and time.monotonic() - self._since < _SHORT_SECONDS
        self._short_connections = self._short_connections + 1 if short else 0
        self.connected = False
        self._outbox.close()
        if "taken over" in cause or self._short_connections >= _SHORT_CONNECTIONS:
            cause += (
                f"; another client seems to use the same client id, {self._session.client_id!r}."
                " Give each daemon its own plant name or client_id"
            )
        self._complain(f"no connection to the broker at {self._session.broker}: {cause}")

    def _complain(self, trouble: str) -> None:
        if trouble != self.trouble:
            log.error("%s; trying again", trouble)
        self.trouble, self.settled = trouble, True

    def _status(self, state: str, troubles: list[str] | None = None) -> str:
        return Status(state=state, version=VERSION, cells=list(self.plant.cells), troubles=troubles or []).to_json()
