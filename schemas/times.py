"""Instants and durations as devices write them.

Inside the program an instant is seconds since 1970 in UTC, to the microsecond, and a duration is a number of the
plant's time units. Validators read the plant's zone and unit from the context that `Plant.context` builds.
"""

import re
from datetime import UTC, date, datetime, tzinfo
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


def to_instant(value: object, zone: tzinfo = UTC) -> float:
    """Reads RFC 3339, or an epoch count whose unit (s, ms, µs or ns) follows from its size."""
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
        seconds = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    except (ValueError, OverflowError):
        raise ValueError(f"must be a time such as 2026-03-02T14:30:00Z or an epoch, not {shown(value)}") from None
    # Planning systems write year 1 or 9999 for "no date"; the bounds keep later arithmetic inside the calendar.
    return min(max(seconds, 0.0), _YEAR_9000)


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
Duration = Annotated[float, BeforeValidator(_duration, json_schema_input_type=str | float)]
# An instant that we wrote ourselves. It is rounded as its text is, so it is the same after a trip through the store.
Stamp = Annotated[float, BeforeValidator(_stamp), PlainSerializer(_stamp_text, return_type=str)]
