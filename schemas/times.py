"""Instants and durations as devices write them.

Inside the program an instant is seconds since 1970 in UTC, to the microsecond, and a duration is a number of the
plant's time units. Validators read the plant's zone and unit from the context that `Plant.context` builds.
"""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer, ValidationInfo

from schemas.base import to_number
from schemas.errors import shown
from schemas.limits import LONGEST_DURATION_SECONDS

UNIT_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}

_YEAR_2200 = 7_258_118_400
_YEAR_9000 = 221_845_392_000.0
_DECIMAL = r"\d+(?:\.\d+)?"
_EPOCH_TEXT = re.compile(rf"-?{_DECIMAL}")
_BARE_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{4}-?[Ww]\d\d(-?\d)?")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?|24:00(:00)?")
_ISO_DURATION = re.compile(
    rf"p(?=.)(?:({_DECIMAL})w)?(?:({_DECIMAL})d)?(?:t(?=.)(?:({_DECIMAL})h)?(?:({_DECIMAL})m)?(?:({_DECIMAL})s)?)?"
)
_CLOCK_DURATION = re.compile(rf"(\d+):([0-5]\d):({_DECIMAL})")
_DURATION_TERM = re.compile(rf"({_DECIMAL})\s*([a-z]+)\s*")
_SPELLINGS = {
    0.001: "ms",
    1.0: "s sec secs second seconds",
    60.0: "m min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86_400.0: "d day days",
}
_WORD_SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}


def to_instant(value: object, zone: tzinfo = UTC, time_of_day: timedelta = timedelta()) -> float:
    """Reads RFC 3339, an epoch count whose unit (s, ms, µs or ns) follows from its size, or a bare date."""
    if isinstance(value, str) and _EPOCH_TEXT.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        for per_second in (1, 10**3, 10**6, 10**9):
            if 0 <= value < _YEAR_2200 * per_second:
                return round(value / per_second, 6)
        raise ValueError(f"{shown(value)} is not an epoch time between 1970 and 2200")
    try:
        text = value.isoformat() if isinstance(value, date) else value
        if not isinstance(text, str):
            raise ValueError
        moment = datetime.fromisoformat(text.strip().upper())
        # The last day of the calendar has no end to move to.
        if time_of_day and _BARE_DATE.fullmatch(text.strip()) and moment.date() < date.max:
            moment += time_of_day
        seconds = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    except (ValueError, OverflowError):
        raise ValueError(f"must be a time such as 2026-03-02T14:30:00Z or an epoch, not {shown(value)}") from None
    # Planning systems write year 1 or 9999 for "no date"; the bounds keep later arithmetic inside the calendar.
    return min(max(seconds, 0.0), _YEAR_9000)


def to_time_of_day(value: object) -> str:
    text = value.isoformat() if isinstance(value, time) else value
    if not isinstance(text, str) or not _TIME_OF_DAY.fullmatch(text.strip()):
        raise ValueError(f'must be a time of day such as "16:00", not {shown(value)}')
    return text.strip()


def since_midnight(time_of_day: str) -> timedelta:
    hours, minutes, *seconds = map(int, time_of_day.split(":"))
    return timedelta(hours=hours, minutes=minutes, seconds=sum(seconds))


def to_text(instant: float) -> str:
    """RFC 3339 in UTC, with microseconds only where there are any."""
    return to_datetime(instant, UTC).isoformat().replace("+00:00", "Z")


def to_datetime(instant: float, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(min(instant, _YEAR_9000), zone)


def _seconds_in(text: str) -> float | None:
    if iso := _ISO_DURATION.fullmatch(text.replace(",", ".")):
        return sum(float(n or 0) * size for n, size in zip(iso.groups(), (604_800, 86_400, 3600, 60, 1), strict=True))
    if clock := _CLOCK_DURATION.fullmatch(text):
        return sum(float(n) * size for n, size in zip(clock.groups(), (3600, 60, 1), strict=True))
    terms = _DURATION_TERM.findall(text)
    if terms and not _DURATION_TERM.sub("", text) and all(word in _WORD_SECONDS for _, word in terms):
        return sum(float(n) * _WORD_SECONDS[word] for n, word in terms)
    return None


def to_duration(value: object, unit_seconds: float) -> float:
    """Reads a bare number of time units, `90 s`, `1h 30min`, `01:30:00` or `PT1H30M`, as time units."""
    seconds = _seconds_in(value.strip().lower()) if isinstance(value, str) and len(value) < 64 else None
    try:
        units = to_number(value) if seconds is None else seconds / unit_seconds
    except ValueError:
        raise ValueError(f"must be a duration such as 12, '90 s' or 'PT1H30M', not {shown(value)}") from None
    if not 0 <= units * unit_seconds <= LONGEST_DURATION_SECONDS:
        raise ValueError(f"must be between zero and ten years, not {shown(value)}")
    return units


def _instant(value: object, info: ValidationInfo) -> float:
    return to_instant(value, (info.context or {}).get("zone", UTC))


def _due(value: object, info: ValidationInfo) -> float:
    context = info.context or {}
    return to_instant(value, context.get("zone", UTC), context.get("due_time", timedelta()))


def _stamp(value: object) -> float:
    if isinstance(value, int | float):
        return round(min(float(value), _YEAR_9000), 6)
    return to_instant(value)


def _stamp_text(instant: float) -> str:
    return to_text(_stamp(instant))


def _duration(value: object, info: ValidationInfo) -> float:
    if info.context:
        return to_duration(value, info.context["unit_seconds"])
    # A problem file has no time unit, so its durations are plain numbers.
    if (number := to_number(value)) < 0:
        raise ValueError(f"must be zero or more, not {shown(value)}")
    return number


Instant = Annotated[
    float, BeforeValidator(_instant, json_schema_input_type=str | float), PlainSerializer(to_text, return_type=str)
]
# An instant whose bare date means the plant's `due_time`.
Due = Annotated[
    float, BeforeValidator(_due, json_schema_input_type=str | float), PlainSerializer(to_text, return_type=str)
]
TimeOfDay = Annotated[str, BeforeValidator(to_time_of_day)]
Duration = Annotated[float, BeforeValidator(_duration, json_schema_input_type=str | float)]
# An instant that we wrote ourselves. It is rounded as its text is, so it is the same after a trip through the store.
Stamp = Annotated[float, BeforeValidator(_stamp), PlainSerializer(_stamp_text, return_type=str)]
