"""Figures and times as a foreman would say them."""

from datetime import tzinfo

from schemas.times import to_datetime


def figure(value: float) -> str:
    if 0 < abs(value) < 0.1:
        return f"{value:.2g}"
    return f"{value + 0.0:,.2f}".rstrip("0").rstrip(".")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def span(seconds: float) -> str:
    for size, unit, least in ((86_400, "days", 2), (3600, "h", 2), (60, "min", 1)):
        if seconds >= size * least:
            return f"{figure(round(seconds / size, 1))} {unit}"
    return f"{figure(round(seconds, 1))} s"


def clock_time(instant: float, now: float, zone: tzinfo) -> str:
    """The time of day, with the date unless it is today."""
    moment, today = to_datetime(instant, zone), to_datetime(now, zone)
    if moment.date() == today.date():
        return f"{moment:%H:%M}"
    return f"{moment:%a} {moment.day} {moment:%b %H:%M}" if moment.year == today.year else f"{moment:%Y-%m-%d %H:%M}"


def lateness(end: float, due: float) -> str:
    if abs(end - due) < 0.05:
        return "just on time"
    return f"{span(end - due)} late" if end > due else f"with {span(due - end)} to spare"
