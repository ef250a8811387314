"""Weeks from Monday 00:00 in the plant's zone. One with a clock change is an hour longer or shorter."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

_WEEK = timedelta(weeks=1)


@dataclass(frozen=True)
class Week:
    monday: date
    start: float
    end: float

    @property
    def name(self) -> str:
        """As ISO 8601 has it, such as 2026-W09."""
        return f"{self.monday:%G-W%V}"


def weeks_until(day: date, count: int, zone: tzinfo) -> list[Week]:
    """Oldest first. The last one holds the day."""
    last = day - timedelta(days=day.weekday())
    mondays = [last - back * _WEEK for back in reversed(range(count))]
    return [Week(monday, _midnight(monday, zone), _midnight(monday + _WEEK, zone)) for monday in mondays]


def _midnight(day: date, zone: tzinfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()
