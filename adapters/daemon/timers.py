"""The daemon's timers. A timer only puts a word on the main loop's queue."""

import time
from collections.abc import Callable
from datetime import UTC
from enum import Enum

from apscheduler.schedulers.background import BackgroundScheduler

_LONGEST_SILENCE_SECONDS = 2.0


class Call(Enum):
    """The value is how often a timer makes the call, in seconds; the others come from signals."""

    PULSE = 0.2
    ARCHIVE = 3600.0
    RELOAD = "reload"


class Timers:
    def __init__(self, put: Callable[[Call], None]) -> None:
        self._put = put
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
        self._heard = time.monotonic()

    def start(self) -> None:
        self._schedule()
        self._scheduler.start()
        self._put(Call.ARCHIVE)

    def stop(self) -> None:
        self._scheduler.shutdown(wait=False)

    def heard(self) -> None:
        self._heard = time.monotonic()

    def keep_going(self) -> None:
        """APScheduler waits for a time on the wall clock, so it would sleep through a step back of that clock."""
        if time.monotonic() - self._heard > _LONGEST_SILENCE_SECONDS:
            self._schedule()

    def _schedule(self) -> None:
        self.heard()
        for call in (Call.PULSE, Call.ARCHIVE):
            self._scheduler.add_job(
                self._put, "interval", [call], seconds=call.value, id=call.name, replace_existing=True
            )
