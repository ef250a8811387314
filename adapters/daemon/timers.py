"""The daemon's timers. A timer only puts a task on the main loop's queue."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from enum import Enum

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

_LONGEST_SILENCE_SECONDS = 2.0


class Task(Enum):
    """The value is the seconds between two runs of the task. A reload comes from a signal instead."""

    PULSE = 0.2
    ARCHIVE = 3600.0
    RELOAD = "reload"


class AfterPause(BaseTrigger):  # type: ignore[misc]
    """Counts from now. APScheduler's own interval would list every run that a step forward of the clock has skipped."""

    def __init__(self, seconds: float) -> None:
        self._pause = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self._pause


class Timers:
    def __init__(self, put: Callable[[Task], None]) -> None:
        self._put = put
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
        self._last_pulse = time.monotonic()

    def start(self) -> None:
        self._schedule()
        self._scheduler.start()
        self._put(Task.ARCHIVE)

    def stop(self) -> None:
        self._scheduler.shutdown(wait=False)

    def note_pulse(self) -> None:
        self._last_pulse = time.monotonic()

    def restart_if_stalled(self) -> None:
        """APScheduler waits for a time on the wall clock, so it would sleep through a step back of that clock."""
        if time.monotonic() - self._last_pulse > _LONGEST_SILENCE_SECONDS:
            self._schedule()

    def _schedule(self) -> None:
        self.note_pulse()
        for task in (Task.PULSE, Task.ARCHIVE):
            trigger = AfterPause(float(task.value))
            self._scheduler.add_job(self._put, trigger, [task], id=task.name, replace_existing=True)
