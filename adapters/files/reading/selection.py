"""The conditions of `--where`, such as `Plant=1000,1100`, `Type!=Sample`, `Due<2026-04-01` or `Remark~urgent`."""

import operator
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from adapters.files.reading.column import Column, ReadColumn
from adapters.files.reading.conventions import conventions_of
from adapters.files.reading.dates import read_moments
from adapters.files.reading.faults import printable
from adapters.files.reading.ids import to_id
from adapters.files.reading.numbers import read_counts
from adapters.files.reading.source import Source
from adapters.files.reading.table import Heading
from adapters.files.reading.vocabulary import OPERATION_ROLES
from schemas.base import to_number
from schemas.errors import InputError, shown
from schemas.times import to_datetime, to_instant

_CONDITION = re.compile(r"(?s)(.+?)(!=|!~|<=|>=|==?|<|>|~)(.*)")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Condition:
    text: str
    heading: str
    sign: str
    value: str


def parse_condition(text: str) -> Condition:
    match = _CONDITION.fullmatch(text)
    if not match:
        raise InputError(f"--where: must be a heading, one of = != ~ !~ < <= > >=, and a value, not {shown(text)}")
    condition = Condition(text, match[1].strip(), match[2], match[3].strip())
    if condition.sign in _COMPARISONS:
        _bound(condition)
    return condition


def select(source: Source, condition: Condition, heading: Heading, *groupings: Iterable[Sequence[int]]) -> None:
    """Leaves out the rows that do not meet the condition. `groupings` has the rows of each order, and of each line."""
    source.use(heading, "where")
    cells = source.cells(heading)
    if all(source.columns[role].index != heading.index for role in OPERATION_ROLES if source.has(role)):
        for grouping in groupings:
            _fill_down(cells, list(grouping))
    if condition.sign in _COMPARISONS:
        meets = _compared(source, condition, Column(heading.text, heading.remarks, cells))
    else:
        matches = _matcher(condition)
        meets = [matches(_text(cell)) != condition.sign.startswith("!") for cell in cells]
    for row, is_met in enumerate(meets):
        if not is_met:
            source.skipped.setdefault(row, f"not selected by --where {shown(condition.text)}")


def _fill_down(cells: list[object], orders: Sequence[Sequence[int]]) -> None:
    """A column that is filled only in first rows speaks for whole orders."""
    if all(cells[row] is None for rows in orders for row in rows[1:]):
        for rows in orders:
            for row in rows[1:]:
                cells[row] = cells[rows[0]]


def _text(cell: object) -> str:
    if isinstance(cell, date):
        return str(cell).removesuffix(" 00:00:00")
    try:
        return "" if cell is None else to_id(cell).casefold()
    except ValueError:
        return str(cell).casefold()


def _matcher(condition: Condition) -> Callable[[str], bool]:
    whole = condition.value.casefold()
    values = {whole, *(value.strip() for value in whole.split(","))}
    if condition.sign.endswith("~"):
        return lambda text: any(value in text for value in values)
    return values.__contains__


def _bound(condition: Condition) -> float | date:
    """A date is without its time of day, unless one is written."""
    text = condition.value
    try:
        if not re.match(r"\d{4}-\d", text):
            return to_number(text)
        return date.fromisoformat(text) if len(text) <= len("2026-03-02") else datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"--where: {condition.sign} needs a number such as 12.5 or a date such as 2026-03-02, not {shown(text)}"
        ) from None


def _compared(source: Source, condition: Condition, column: Column) -> list[bool]:
    """An empty cell meets no comparison."""
    bound, options = _bound(condition), source.options
    settled = source.conventions
    decimal = options.decimal or settled.decimal.value
    date_order = options.date_order or settled.date_order.value
    read: ReadColumn
    if isinstance(bound, date):
        read = read_moments(column, conventions_of([], [column], source.table.separator, decimal, date_order))
    else:
        read = read_counts(column, conventions_of([column], [], source.table.separator, decimal, date_order))
    compare = _COMPARISONS[condition.sign]
    meets = []
    for row, value in enumerate(read.values):
        if row in read.faults and row not in source.skipped:
            source.faults.of_row(source.rows[row].number, f"column {printable(column.heading)}", read.faults[row])
        meets.append(value is not None and compare(_like(value, bound, source), bound))
    return meets


def _like(value: Any, bound: float | date, source: Source) -> Any:
    if not isinstance(bound, date):
        return value
    moment = _local_time(value, source)
    if not isinstance(bound, datetime):
        return moment.date()
    return moment if bound.tzinfo else moment.replace(tzinfo=None)


def _local_time(value: date | float, source: Source) -> datetime:
    zone = source.clock.zone
    return to_datetime(to_instant(value, zone), zone)
