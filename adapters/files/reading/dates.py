"""Due dates and other moments."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from functools import lru_cache

from adapters.files.reading import units
from adapters.files.reading.clocks import Clock, looks_like_zone, split_clock, to_clock, zone_of_column
from adapters.files.reading.column import (
    YEAR_IN_DOUBT,
    Column,
    Conventions,
    ReadColumn,
    folded,
    is_no_value,
    listed,
    note_of_gaps,
    note_of_remarks,
    read_cells,
    rows,
)
from adapters.files.reading.days import WrittenDay, is_week_without_year, names_weeks, order_of_pattern, written_day
from adapters.files.reading.numbers import digits_of
from schemas.errors import InputError, shown

_SPREADSHEET_DAY_ZERO = datetime.fromisoformat("1899-12-30")
# 1990 to 2099. Any other number of five digits is more likely a count of minutes.
_LIKELY_SERIALS = range(32_874, 73_051)
_SERIAL_OF_LAST_DAY = "2958465"
# The first days of the calendars of .NET, SQL Server, Access, Excel and Unix, which they write for "no date".
_FIRST_DAYS = frozenset(
    {(1, 1, 1), (1753, 1, 1), (1899, 12, 30), (1899, 12, 31), (1900, 1, 0), (1900, 1, 1), (1901, 1, 1), (1904, 1, 1)}
    | {(1969, 12, 31), (1970, 1, 1)}
)
_NEVER_FROM_YEAR = 2999
_YEARS_BACK = 5
_YEARS_AHEAD = 10
_ZEROS = re.compile(r"0[0./: t-]*z?|no date|open|offen|ohne( termin)?|kein termin|sin fecha|sans date")
_ISO = re.compile(r"[2-9]\d{3}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_RUN_TOGETHER = re.compile(r"20\d{10}(\d\d)?")
_EPOCH = re.compile(r"(?!20\d{10}(?:\d\d)?$)(\d{9,19}(?:\.\d+)?)|/date\((\d{9,19})(?:[+-]\d{4})?\)/")
_PLAIN_REMARK = re.compile(r"local( time)?|ortszeit|date|datum|time|date ?[/&]? ?time|iso( ?8601)?|h+:mm(:ss)?")
_LONGEST = 80


def read_moments(column: Column, conventions: Conventions, zone: str | None = None) -> ReadColumn:
    """A date where no time is written; else a datetime, local unless a zone is named; or an epoch number.

    `zone` is the user's word for the zone of the column's times, and goes before the heading's.
    """
    moments = _Moments(column, conventions.date_order.value, zone)
    result = read_cells(column, moments.read)
    notes = [*note_of_gaps(column, result, "no date"), *note_of_remarks(moments.unknown), *moments.notes]
    notes += _notes_of_far_dates(column, result, conventions.today)
    return replace(result, unit=moments.zone_name, notes=notes)


def in_zones(read: ReadColumn, zones: Sequence[object], role: str) -> ReadColumn:
    """Gives each local time the zone that its row names."""
    known = {name: zone_of_column(str(name)) for name in set(zones) if name is not None and not is_no_value(name)}
    values, faults = list(read.values), dict(read.faults)
    for row, (moment, name) in enumerate(zip(read.values, zones, strict=True)):
        if not isinstance(moment, datetime) or moment.tzinfo or name not in known or folded(name) == "local":
            continue
        values[row] = moment.replace(tzinfo=known[name]) if known[name] else None
        if values[row] is None:
            faults[row] = (
                f"the row's zone {shown(name)} has no one meaning; write it as America/Chicago, "
                f"or name one for all rows, as with --unit {role}=local"
            )
    return replace(read, values=values, faults=faults)


def are_plain_numbers(column: Column) -> bool:
    """Whether the cells are lengths of time from a start, and not dates."""
    for cell in set(column.cells):
        if isinstance(cell, str):
            if not is_no_value(cell) and (digits_of(cell) is None or (day_in(cell) and not cell.isdigit())):
                return False
        elif isinstance(cell, date):
            return False
    filled = [str(cell) for cell in column.cells if cell is not None]
    return not (filled and all(re.fullmatch(r"20\d\d(0[1-9]|1[0-2])[0-3]\d", text) for text in filled))


def day_in(text: str) -> WrittenDay | None:
    return _written(text)[0]


@lru_cache(maxsize=1 << 17)
def _written(text: str) -> tuple[WrittenDay | None, Clock | None]:
    if len(text) > _LONGEST:
        return None, None
    plain = " ".join(text.lower().split()) if text.isascii() else folded(text)
    if not plain.isascii():
        plain = re.sub(r"(\d+) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?(?:t(?=\d))?", r"\1-\2-\3 ", plain).strip()
    if _RUN_TOGETHER.fullmatch(plain):
        plain = f"{plain[:8]}t{plain[8:]}"
    try:
        rest, clock = split_clock(plain)
    except ValueError:
        return None, None
    return written_day(rest), clock


class _Moments:
    """Reads the cells of one column, and remembers what there is to say about them."""

    def __init__(self, column: Column, order: str | None, zone: str | None) -> None:
        self._role = column.role
        self._order = order
        self._in_weeks = any(map(names_weeks, (column.heading, *column.remarks)))
        self._zone: tzinfo | None = None
        self._unknown_zone: str | None = None
        self._days: dict[WrittenDay, date | None] = {}
        self.zone_name: str | None = None
        self.unknown: list[str] = []
        self.notes: dict[str, None] = {}
        # In capitals, EST is a zone, though in any other heading it is an estimate.
        for remark in (*column.remarks, *re.findall(r"\bEST\b", "" if column.heading.isupper() else column.heading)):
            if found := zone_of_column(remark):
                self._zone, self.zone_name = found, remark
            elif looks_like_zone(remark):
                self._unknown_zone = remark
            elif not _is_understood(remark):
                self.unknown.append(remark)
        if zone is not None:
            self._zone, self.zone_name, self._unknown_zone = zone_of_column(zone), zone, None
            if self._zone is None and folded(zone) != "local":
                raise InputError(
                    f"--unit {column.role}: {shown(zone)} is not a time zone such as UTC, Europe/Warsaw or local"
                )
        # A workbook keeps a bare date as its midnight. Among times of another zone, a midnight is a time too.
        self._midnight_is_time = self._zone is not None and any(
            isinstance(cell, datetime) and cell.time() != time() for cell in column.cells
        )

    def read(self, cell: object, beside: object) -> object:
        moment = self._moment(cell)
        if not isinstance(moment, date):
            return moment
        if (moment.year, moment.month, moment.day) in _FIRST_DAYS:
            return None
        if moment.year < 1970:
            raise ValueError(f"{shown(cell)} is in the year {moment.year}; correct it, or leave it empty")
        if moment.year >= _NEVER_FROM_YEAR and self._role == "earliest_start":
            return None
        if beside is not None and not is_no_value(beside):
            moment = _with_time(moment, to_clock(beside), cell, beside)
        if not isinstance(moment, datetime):
            if self._zone:
                self.notes["a date without a time is a day at the plant, whatever the column's zone"] = None
            return moment
        if moment.tzinfo is None and self._unknown_zone:
            raise ValueError(
                f"the zone {shown(self._unknown_zone)} in the heading has no one meaning; "
                f"name it, as with --unit {self._role}=America/Chicago, or --unit {self._role}=local for the plant's"
            )
        return moment.replace(tzinfo=self._zone) if moment.tzinfo is None and self._zone else moment

    def _moment(self, cell: object) -> date | float | None:
        if isinstance(cell, datetime):
            return cell if self._midnight_is_time else _day_if_midnight(cell)
        if isinstance(cell, date):
            return cell
        # What a workbook makes of a zero that is formatted as a date.
        if cell == time() or is_no_value(cell):
            return None
        is_whole = isinstance(cell, float | Decimal) and cell % 1 == 0
        text = f"{cell:.0f}" if is_whole else str(getattr(cell, "text", cell))
        if _ISO.fullmatch(text):
            try:
                return date.fromisoformat(text) if len(text) == 10 else datetime.fromisoformat(text)
            except ValueError:
                raise _no_date(cell) from None
        if _ZEROS.fullmatch(text.lower()):
            return None
        if text in (_SERIAL_OF_LAST_DAY, "99999999", "99.99.9999", "99/99/9999"):
            return date.max
        if self._in_weeks and (week := day_in(f"week {text}")) and len(week.orders) == 1:
            return self._day(week, cell)
        if _SERIAL.fullmatch(text):
            return self._of_serial(float(text.replace(",", ".")), cell)
        if epoch := _EPOCH.fullmatch(text.lower()):
            self.notes["long numbers are read as time since 1970 in UTC"] = None
            return float(epoch[1] or epoch[2])
        written, clock = _written(text)
        if written is None:
            if is_week_without_year(folded(text)) or (self._in_weeks and re.fullmatch(r"\d\d?", text)):
                raise ValueError(f"the week {shown(cell)} has no year; write it as 2026-W12")
            raise _no_date(cell)
        if written not in self._days:
            self._days[written] = self._day(written, cell)
        day = self._days[written]
        return day if clock is None or day is None else _at(day, clock)

    def _of_serial(self, days: float, cell: object) -> date:
        moment = _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(86_400 * days))
        if int(days) not in _LIKELY_SERIALS:
            raise ValueError(f"{_no_date(cell)}, which as a spreadsheet's day number would be in {moment.year}")
        self.notes["numbers of five digits are read as a spreadsheet's day numbers, counted from 1900"] = None
        return _day_if_midnight(moment)

    def _day(self, written: WrittenDay, cell: object) -> date | None:
        if any(written.parts(order) in _FIRST_DAYS for order in written.orders):
            return None
        order = self._order_of(written, cell)
        if (day := written.on(order)) is None:
            month = written.parts(order)[1]
            if not 1 <= month <= 12 and written.possible():
                raise ValueError(f"{shown(cell)} has no month {month}; check --date-order")
            raise ValueError(f"{shown(cell)} is not a day of the calendar")
        if written.weekdays and day.weekday() not in written.weekdays:
            advice = "; check --date-order" if written.possible() else ""
            raise ValueError(f"{shown(cell)} names another weekday than {day}, which is a {day:%A}{advice}")
        if written.is_whole_week:
            self.notes["a calendar week is read as its Monday, by ISO 8601"] = None
        return day

    def _order_of(self, written: WrittenDay, cell: object) -> str:
        if self._order in written.orders:
            return str(self._order)
        possible = written.possible()
        if len(written.orders) == 1 or not possible or (len(set(possible.values())) == 1 and self._order != "mixed"):
            return next(iter(possible or written.orders))
        if self._order == YEAR_IN_DOUBT and "ymd" in possible:
            other = next(order for order in possible if order != "ymd")
            raise ValueError(
                f"{shown(cell)} could be {possible['ymd']} or {possible[other]}; "
                f"say which with --date-order ymd or --date-order {other}"
            )
        year_last = {order: day for order, day in possible.items() if order != "ymd"}
        # Dots are day first everywhere that they are used, and a month's name leaves no doubt.
        if self._order != "mixed" and (written.is_dotted or len(set(year_last.values())) == 1):
            return "dmy" if written.is_dotted else next(iter(year_last))
        if "mdy" not in written.orders or written.numbers[0] == written.numbers[1]:
            return "dmy"
        raise ValueError(
            f"{shown(cell)} could be day first or month first; say which with --date-order dmy or --date-order mdy"
        )


def _is_understood(remark: str) -> bool:
    known = order_of_pattern(remark) or names_weeks(remark) or _PLAIN_REMARK.fullmatch(folded(remark))
    return bool(known) or units.is_qualifier(remark)


def _day_if_midnight(moment: datetime) -> date:
    return moment.date() if moment.tzinfo is None and moment.time() == time() else moment


def _at(day: date, clock: Clock) -> datetime:
    # The calendar's last day has no 24:00.
    since_midnight = clock.since_midnight if day < date.max else timedelta()
    return datetime.combine(day, time(), clock.zone) + since_midnight


def _with_time(moment: date, clock: Clock, cell: object, beside: object) -> datetime:
    if not isinstance(moment, datetime):
        return _at(moment, clock)
    joined = _at(moment.date(), Clock(clock.since_midnight, clock.zone or moment.tzinfo))
    if moment.time() not in (time(), joined.time()):
        raise ValueError(f"{shown(cell)} has a time of its own, and the time beside it is {shown(beside)}")
    return joined


def _notes_of_far_dates(column: Column, read: ReadColumn, today: date) -> list[str]:
    counts: Counter[str] = Counter()
    examples: dict[str, object] = {}
    for cell, value in zip(column.cells, read.values, strict=True):
        if value is None:
            continue
        year = value.year if isinstance(value, date) else _year_of_epoch(float(str(value)))
        if year >= _NEVER_FROM_YEAR:
            remark = "stands for no date, and is kept as a date that never comes"
        elif not today.year - _YEARS_BACK <= year <= today.year + _YEARS_AHEAD:
            remark = f"is many years {'ago' if year < today.year else 'ahead'}; check the file and --date-order"
        else:
            continue
        counts[remark] += 1
        examples.setdefault(remark, f"{listed([cell])}, in the year {year},")
    return [f"{examples[remark]} {remark} ({rows(count)})" for remark, count in counts.items()]


def _year_of_epoch(count: float) -> int:
    while count >= 7_258_118_400:
        count /= 1000
    return datetime.fromtimestamp(count, UTC).year


def _no_date(cell: object) -> ValueError:
    return ValueError(f"must be a date such as 2026-03-02 14:30, not {shown(cell)}")
