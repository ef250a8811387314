"""A cell's own time. It moves only when the cell is told of an event, so a fold of history finds the same times."""

from dataclasses import dataclass
from typing import Self
from zoneinfo import ZoneInfo

from dispatcher.floor.saving import Saved, Setting, restore
from dispatcher.floor.wording import clock_time
from schemas.events import Event
from schemas.plant import PlantSettings

SAME_INSTANT_SECONDS = 1e-4

_DAY = 86_400.0
# A device whose time is further back than this is taken to have a wrong clock.
_OLDEST_BELIEVED = 30 * _DAY


@dataclass
class Clock:
    # Now is the latest `at` seen, and not the time of receipt.
    follows_events: Setting[bool] = False
    unit_seconds: Setting[float] = 60.0
    timezone: Setting[str] = "UTC"
    now: float = 0.0
    latest_at: float | None = None

    @classmethod
    def of(cls, plant: PlantSettings, saved: Saved) -> Self:
        follows_events = plant.clock == "events"
        return restore(
            cls, saved, follows_events=follows_events, unit_seconds=plant.unit_seconds, timezone=plant.timezone
        )

    def advance(self, at: float | None, received: float) -> None:
        if not self.follows_events:
            # Time stands still through a step back of the wall clock, unless the step shows that it was far wrong.
            was_far_ahead = received < self.now - _DAY
            self.now = received if was_far_ahead else max(self.now, received)
            return
        if at is not None:
            self.latest_at = at if self.latest_at is None else max(self.latest_at, at)
        self.now = received if self.latest_at is None else self.latest_at

    def would_move_on(self, event: Event) -> bool:
        """Whether the event begins a new instant on the events clock."""
        if not self.follows_events or event.at is None or self.latest_at is None:
            return False
        return event.at > self.latest_at

    def stamp(self, event: Event) -> float | None:
        """The event's `at`, where that can be believed."""
        if event.at is None or self.follows_events:
            return event.at
        return event.at if self.now - _OLDEST_BELIEVED <= event.at <= self.now else None

    def when(self, event: Event) -> float:
        stamp = self.stamp(event)
        return self.now if stamp is None else stamp

    def offset(self, instant: float) -> float:
        """An instant as time units from now, rounded so that whole numbers stay whole."""
        return round(instant - self.now, 6) / self.unit_seconds

    def instant(self, offset: float) -> float:
        return self.now + offset * self.unit_seconds

    def spoken(self, instant: float) -> str:
        """An instant as it is said in the plant today."""
        return clock_time(instant, self.now, ZoneInfo(self.timezone))
