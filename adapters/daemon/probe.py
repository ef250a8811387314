"""A message from the daemon to itself, through the broker, which shows that events can still reach it.

The first on each connection goes at QoS 0. It passes a stuck queue, and is not sent again to a broker that hangs up on
it. So it shows whether the broker's access rules allow the probe at all. The others go at QoS 1, as events do.
"""

import json
import logging
import secrets

from adapters.mqtt.session import Delivery, Granted, Published, Session

log = logging.getLogger(__name__)

_INTERVAL_SECONDS = 30.0
_PATIENCE_SECONDS = 10.0
# Some brokers answer a forbidden topic by hanging up. After so many such ends in a row, the probe rests.
_HANG_UPS = 2
_REST_SECONDS = 3_600.0


class Probe:
    """Its times count only while the daemon listens; see `wait`."""

    def __init__(self, session: Session, topic: str) -> None:
        self._session = session
        self.topic = topic
        self.failed = False
        self._ever_heard = False
        self._warned = False
        self._hang_ups = 0
        self._rest = 0.0
        self._subscription: int | None = None
        self._allowed = False
        self._awaited: bytes | None = None
        self._unconfirmed: set[int] = set()
        self._silence = 0.0
        self._since_sent = 0.0

    def start(self) -> None:
        """Any probe that is under way no longer counts."""
        self._awaited = None
        self._since_sent = 0.0
        if self._allowed:
            self._send()
        elif self._rest <= 0:
            self._subscription = self._session.subscribe(self.topic)

    def close(self) -> None:
        asking = self._subscription is not None or self._awaited is not None
        if asking and not self._ever_heard:
            self._hang_ups += 1
            if self._hang_ups >= _HANG_UPS:
                self._rest = _REST_SECONDS
                self._do_without()
        self._subscription = None
        self._allowed = False
        self._awaited = None
        self._unconfirmed.clear()

    def note_answer(self, answer: Granted) -> None:
        if answer.mid == self._subscription:
            self._subscription = None
            if answer.refusal:
                self._do_without()
            else:
                self._send()

    def confirm(self, published: Published) -> bool:
        """Returns whether it was a probe that the broker answered."""
        if self._unconfirmed:
            self._silence = 0.0
        if published.mid not in self._unconfirmed:
            return False
        self._unconfirmed.remove(published.mid)
        if published.refusal:
            self._do_without()
        return True

    def note_message(self, delivery: Delivery) -> None:
        """A probe may be behind other messages. Once the broker has confirmed it, only those at QoS 1 can be ahead."""
        if delivery.qos or self._unconfirmed or not self._allowed:
            self._silence = 0.0
        if delivery.qos and not delivery.retained:
            self._recover()

    def hear(self, delivery: Delivery) -> bool:
        """Returns whether this is the awaited probe at QoS 1, which comes behind all that was queued before it."""
        if delivery.payload != self._awaited:
            return False
        self._awaited = None
        self._ever_heard = True
        if not self._allowed:
            self._allowed = True
            self._send()
            return False
        self._recover()
        return True

    def wait(self, seconds: float) -> bool:
        """Counts time in which the daemon listened. Returns whether the probe has now failed."""
        self._silence += seconds
        self._since_sent += seconds
        self._rest -= seconds
        if self._awaited is None:
            if self._since_sent > _INTERVAL_SECONDS:
                self.start()
        elif self._silence > _PATIENCE_SECONDS:
            self._awaited = None
            if self._allowed or self.failed:
                self.failed = True
                return True
            self._do_without()
        return False

    def _send(self) -> None:
        payload = json.dumps({"probe": secrets.token_hex(8)})
        self._awaited = payload.encode()
        self._silence = 0.0
        self._since_sent = 0.0
        if self._allowed:
            self._unconfirmed.add(self._session.publish(self.topic, payload, retained=False))
        else:
            self._unconfirmed.add(self._session.publish_once(self.topic, payload))

    def _recover(self) -> None:
        if self.failed:
            log.info("messages reach the daemon again")
        self.failed = False

    def _do_without(self) -> None:
        self._awaited = None
        self._allowed = False
        self.failed = False
        if not self._warned:
            log.warning("the daemon cannot check its own hearing: the broker must let it read and write %s", self.topic)
        self._warned = True
