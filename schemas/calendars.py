"""Working hours, as a plant file states them. All times are local to the plant."""

import re
from datetime import date
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from schemas.base import Model
from schemas.errors import shown, unknown
from schemas.times import Instant

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SHIFT = re.compile(r"(?:([a-z][a-z, -]*?) +)?(\d\d?):([0-5]\d) *- *(\d\d?):([0-5]\d)")
_DAY_MINUTES = 1440


class Shift(NamedTuple):
    """Minutes count from the midnight before the shift, so a night shift ends past 1,440."""

    weekdays: frozenset[int]
    start: int
    end: int


def parse_shift(text: str) -> Shift:
    match = _SHIFT.fullmatch(text.strip().lower().replace("\N{EN DASH}", "-"))
    if not match:
        raise ValueError(f"must look like 'mon-fri 06:00-14:00', not {shown(text)}")
    start = int(match[2]) * 60 + int(match[3])
    end = int(match[4]) * 60 + int(match[5])
    if start >= _DAY_MINUTES or end > _DAY_MINUTES:
        raise ValueError(f"{shown(text)} has a time past 24:00")
    weekdays: set[int] = set()
    for days in (match[1] or "mon-sun").split(","):
        first = _weekday(days.split("-")[0])
        last = _weekday(days.split("-", 1)[-1])
        weekdays.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return Shift(frozenset(weekdays), start, end if end > start else end + _DAY_MINUTES)


def _weekday(word: str) -> int:
    for number, name in enumerate(_DAYS):
        if len(word.strip()) >= 3 and name.startswith(word.strip()):
            return number
    raise ValueError(unknown("day", word.strip(), (name[:3] for name in _DAYS)))


def _valid_shift(text: str) -> str:
    parse_shift(text)
    return text


def _day(value: object) -> date:
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"must be a date such as 2026-12-25, not {shown(value)}") from None


class Window(Model):
    start: Instant
    end: Instant

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must be after start")
        return self


class Calendar(Model):
    shifts: Annotated[tuple[Annotated[str, AfterValidator(_valid_shift)], ...], Field(max_length=100)] | None = None
    holidays: tuple[Annotated[date, BeforeValidator(_day)], ...] = ()
    maintenance: tuple[Window, ...] = ()
