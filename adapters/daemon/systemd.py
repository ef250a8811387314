"""The sd_notify protocol: a datagram to the socket that systemd names. Outside systemd it does nothing."""

import logging
import os
import socket
import time

log = logging.getLogger(__name__)


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        self.watchdog_seconds = int(microseconds) / 1e6 if ours and microseconds.isdecimal() else 0.0
        self._last_fed = 0.0

    def send(self, field: str) -> None:
        """A line break in a status would begin another field, so it becomes a space."""
        if not self._address:
            return
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            try:
                channel.sendto(" ".join(field.splitlines()).encode(errors="replace"), self._address)
            except OSError as error:
                log.debug("cannot notify systemd: %s", error)

    def feed_watchdog(self) -> None:
        now = time.monotonic()
        if self.watchdog_seconds and now - self._last_fed >= self.watchdog_seconds / 4:
            self._last_fed = now
            self.send("WATCHDOG=1")

    def ask_for_more_time(self) -> None:
        """Keeps systemd from giving up on a long start for another ten minutes."""
        self.send("EXTEND_TIMEOUT_USEC=600000000")
