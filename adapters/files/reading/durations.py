"""Lengths of time, and amounts for each unit of time."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import time, timedelta

from adapters.files.reading import units
from adapters.files.reading.column import (
    Column,
    Conventions,
    ReadColumn,
    folded,
    is_no_value,
    listed,
    note_of_gaps,
    note_of_remarks,
    read_cells,
)
from adapters.files.reading.numbers import (
    Purse,
    digits_of,
    money_of_heading,
    note_of_marks,
    scaled,
    to_amount,
    to_money,
)
from adapters.files.reading.units import TimeUnit
from schemas.errors import InputError, shown
from schemas.times import to_duration

# With the days that Python, pandas and .NET write first.
_CLOCK = re.compile(r"(?:(\d+)(?: ?d(?:ays?)?,? |\.(?=\d\d:\d\d:)))?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)? ?(\D*)")
_TERM = re.compile(r"(\d[\d.,]*) ?([^\W\d]+)\.?(?:,? (?:and |und |et )?)?")
# A range of weights, such as 1-5.
_SCALE = re.compile(r"\d+ ?(?:[-\u2013]|\.\.|to) ?\d+")
_HOURS_AND_MINUTES = re.compile(r"(\d+ ?h) ?([0-5]\d)")
_FOR_WHOLE_QUANTITY = ("duration", "total_time", "setup", "fixed", "wait")
# These often share a unit column with the run time.
_BESIDE_RUN_TIME = ("setup", "fixed", "wait")
_LONGEST = 64


def read_durations(
    column: Column, conventions: Conventions, unit_seconds: float, unit: str | None = None
) -> ReadColumn:
    """Floats in units of `unit_seconds`. A cell's own unit goes before its row's, and that before the column's.

    `unit` is the user's word for the column's unit. A time for 100 pieces, or pieces an hour, becomes a piece's time.
    """
    times = _Times(column, conventions.decimal.value, unit_seconds, unit)
    result = read_cells(column, times.read)
    notes = [*note_of_gaps(column, result), *note_of_marks(column, conventions)]
    if unit is None and not result.faults:
        notes += note_of_remarks(times.unknown)
    if times.not_times:
        notes.append(f"{listed(times.not_times)} beside it is a unit of quantity, and has no effect on the time")
    return replace(result, unit=", ".join(times.used) or None, notes=notes)


def read_rates(column: Column, conventions: Conventions, unit_seconds: float, unit: str | None = None) -> ReadColumn:
    """Amounts for each unit of `unit_seconds`. `unit` is the user's word for the time that the column's are for."""
    said = {remark: units.money_unit(remark) for remark in column.remarks}
    unknown = [remark for remark, found in said.items() if found is None and not _SCALE.fullmatch(remark)]
    heading = money_of_heading(said.values())
    if unit is not None:
        chosen = units.money_unit(unit)
        if chosen is None or chosen.seconds is None:
            raise InputError(f"--unit {column.role}: {shown(unit)} is not a unit of time such as min, h or day")
        heading = money_of_heading([chosen, heading])
    purse = Purse(heading.currency)
    used: dict[str, None] = {}

    def read(cell: object, _: object) -> float | None:
        if is_no_value(cell):
            return None
        number, own = to_money(cell, conventions.decimal.value)
        purse.admit(own.currency, cell)
        seconds = own.seconds or heading.seconds
        if unknown and unit is None and (seconds is None or any(map(units.has_per, unknown))):
            raise ValueError(
                f"the unit {listed(unknown)} in the heading is not understood; "
                f"say what time the amount is for, as with --unit {column.role}=h"
            )
        used[f"per {units.time_name(seconds or unit_seconds)}".replace("days", "day").replace("weeks", "week")] = None
        amount = scaled(number, max(own.multiple, heading.multiple))
        return amount if seconds in (None, unit_seconds) else amount * unit_seconds / (seconds or unit_seconds)

    result = read_cells(column, read)
    notes = [*note_of_gaps(column, result), *note_of_marks(column, conventions)]
    if unit is None and not result.faults:
        notes += note_of_remarks(unknown)
    return replace(result, unit=f"{purse.currency or ''} {', '.join(used)}".strip() or None, notes=notes)


class _Times:
    """Reads the cells of one column, and remembers the units that it met."""

    def __init__(self, column: Column, mark: str | None, unit_seconds: float, chosen: str | None) -> None:
        self._role = column.role
        self._mark = mark
        self._unit_seconds = unit_seconds
        self._is_chosen = chosen is not None
        self._rows_have_units = any(_is_of_time(text) for text in set(column.beside or ()))
        self._unit = TimeUnit()
        self._units: dict[tuple[str, object], TimeUnit] = {}
        self.unknown: list[str] = []
        self.used: dict[str, None] = {}
        self.not_times: dict[object, None] = {}
        measures = set()
        for remark in column.remarks:
            if found := units.time_unit(remark):
                self._unit = self._unit.over(found)
                measures.add(found.seconds)
            else:
                self.unknown.append(remark)
        if len(measures - {None}) > 1:
            self.unknown, self._unit = list(column.remarks), TimeUnit()
        if chosen is not None:
            found = units.time_unit(chosen)
            if found is None or not (found.seconds or found.clock):
                raise InputError(
                    f"--unit {column.role}: {shown(chosen)} is not a unit of time such as s, min, h, days, h:mm, "
                    "mm:ss, 'min/100 pcs' or pcs/h"
                )
            self._unit = found.over(self._unit)

    def read(self, cell: object, beside: object) -> float | None:
        if is_no_value(cell):
            return None
        if not isinstance(cell, time | timedelta | str) or (isinstance(cell, str) and digits_of(cell)):
            return self._number(cell, beside)
        seconds, name = self._spelled(cell, beside)
        unit = self._said(beside)
        if unit.is_output:
            raise ValueError(f"must be a number of {unit}, not {shown(cell)}")
        self._admit(replace(unit, clock=name))
        return seconds / self._unit_seconds / (unit.pieces or 1)

    def _number(self, cell: object, beside: object) -> float:
        number, word = to_amount(cell, self._mark)
        if (own := units.time_unit(word)) is None:
            raise _no_duration(cell)
        if number == 0 and not own.over(self._said(beside)).is_output:
            return 0.0
        if (word, beside) not in self._units:
            self._units[word, beside] = self._unit_of_number(own, cell, beside)
        unit = self._units[word, beside]
        if unit.seconds is None:
            return number / (unit.pieces or 1)
        if unit.is_output and number <= 0:
            raise ValueError(f"must be more than zero {unit}, not {shown(cell)}")
        seconds = unit.seconds / number if unit.is_output else number * unit.seconds
        return seconds / self._unit_seconds / (unit.pieces or 1)

    def _unit_of_number(self, own: TimeUnit, cell: object, beside: object) -> TimeUnit:
        unit = own.over(self._said(beside) if own.seconds else self._unit_of_row(beside))
        if unit.clock and not unit.seconds:
            raise ValueError(f"{shown(cell)} is not written as {unit.clock}; add its unit, or {self._option('h')}")
        self._admit(replace(unit, seconds=unit.seconds or self._unit_seconds))
        return unit

    def _said(self, beside: object) -> TimeUnit:
        """What the row and the heading say, for a cell that does not depend on their measure."""
        row = self._row(beside)
        return row.over(self._unit) if row else self._unit

    def _row(self, beside: object) -> TimeUnit | None:
        row = units.time_unit(str(beside)) if _is_of_time(beside) else None
        if row is None or self._role not in _BESIDE_RUN_TIME:
            return row
        if self._unit.seconds or self._unit.clock:
            return self._unit
        return row if row.is_output else replace(row, pieces=None)

    def _unit_of_row(self, beside: object) -> TimeUnit:
        """The unit of a number that names none."""
        column = self._unit
        if row := self._row(beside):
            if column.seconds in (None, row.seconds) or self._is_chosen:
                return row.over(column)
            raise ValueError(
                f"the heading says {column}, but the row's unit is {shown(beside)}; "
                f"to go by each row's unit where it has one, {self._option('min')}"
            )
        is_known = bool(column.seconds or column.clock)
        if beside is not None and (units.is_pieces(beside) or units.is_measure(beside)):
            self.not_times[beside] = None
        elif beside is not None and not is_no_value(beside) and not self._is_chosen:
            raise ValueError(f"the row's unit {shown(beside)} is not understood; {self._option('h')}")
        if self._rows_have_units and not is_known:
            raise ValueError(f"the row has no unit of time, though others have; {self._option('min')}")
        if self.unknown and not self._is_chosen and (not is_known or any(map(units.has_per, self.unknown))):
            raise ValueError(f"the unit {listed(self.unknown)} in the heading is not understood; {self._option('h')}")
        return column

    def _spelled(self, cell: time | timedelta | str, beside: object) -> tuple[float, str]:
        """The seconds in a cell that is not one number, and the name of its form."""
        if isinstance(cell, timedelta):
            return cell.total_seconds(), "h:mm:ss"
        if isinstance(cell, time):
            return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6, "h:mm:ss"
        text = folded(cell)
        if len(text) > _LONGEST:
            raise _no_duration(cell)
        if clock := _CLOCK.fullmatch(text):
            return self._on_clock(cell, clock, beside)
        if text.startswith("p"):
            with suppress(ValueError):
                return to_duration(text, 1.0), "as each cell says"
        text = _HOURS_AND_MINUTES.sub(r"\1 \2min", text) if _HOURS_AND_MINUTES.fullmatch(text) else text
        terms = [(digits, units.seconds_in(word)) for digits, word in _TERM.findall(text)]
        if _TERM.sub("", text) or not all(size for _, size in terms):
            raise _no_duration(cell)
        return sum(to_amount(digits, self._mark)[0] * (size or 0) for digits, size in terms), "as each cell says"

    def _on_clock(self, cell: str, clock: re.Match[str], beside: object) -> tuple[float, str]:
        days, first, second, third, decimals, word = clock.groups("")
        if (own := units.time_unit(word)) is None:
            raise _no_duration(cell)
        fraction = float(f"0.{decimals[1:]}0")
        start = int(days or 0) * units.DAY
        if third:
            return start + int(first) * 3600 + int(second) * 60 + int(third) + fraction, "h:mm:ss"
        unit = own if own.seconds else self._unit_of_row(beside)
        form = unit.clock or {3600.0: "h:mm", 60.0: "mm:ss"}.get(unit.seconds or 0)
        if days or (form == "h:mm" and not decimals) or int(first) == int(second) == fraction == 0:
            return start + int(first) * 3600 + (int(second) + fraction) * 60, "h:mm"
        if form == "mm:ss" or decimals:
            return int(first) * 60 + int(second) + fraction, "mm:ss"
        raise ValueError(
            f"{shown(cell)} could be hours and minutes, or minutes and seconds; "
            f"say which with --unit {self._role}=h:mm or --unit {self._role}=mm:ss"
        )

    def _admit(self, unit: TimeUnit) -> None:
        if unit.pieces and self._role in _FOR_WHOLE_QUANTITY:
            advice = "" if self._role in _BESIDE_RUN_TIME else "; name the column with --column time=HEADING"
            raise ValueError(f"is in {unit}, but the {self._role.replace('_', ' ')} is for the whole quantity{advice}")
        if unit.is_total and self._role == "time":
            raise ValueError("is for all pieces, not for one piece; name the column with --column total_time=HEADING")
        self.used[str(unit)] = None

    def _option(self, example: str) -> str:
        return f"give the column's unit, as with --unit {self._role}={example}"


def _is_of_time(text: object) -> bool:
    unit = units.time_unit(text) if isinstance(text, str) else None
    return unit is not None and bool(unit.seconds or unit.clock)


def _no_duration(cell: object) -> ValueError:
    return ValueError(f"must be a duration such as 12, '90 s' or 'PT1H30M', not {shown(cell)}")
