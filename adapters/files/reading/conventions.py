"""What a whole file tells about its decimal mark and the order of its dates."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime

from adapters.files.reading.column import YEAR_IN_DOUBT, Column, Conventions, Finding, distinct_texts
from adapters.files.reading.dates import day_in
from adapters.files.reading.days import WrittenDay, order_of_pattern
from adapters.files.reading.numbers import digits_of, is_doubtful, mark_shown
from schemas.errors import shown

# Open orders are seldom due further from today than this.
_NEAR_DAYS = 730
# Begins what the file says against a given decimal mark.
OBJECTION = ", though "
_YEAR_FIRST = re.compile(r"\d{4}[-/.]")


def conventions_of(
    numbers: Sequence[Column],
    dates: Sequence[Column],
    separator: str | None,
    decimal: str | None = None,
    date_order: str | None = None,
    today: date | None = None,
) -> Conventions:
    """`decimal` and `date_order` are the user's options. `today` helps to tell a year of two digits from a day."""
    today = today or datetime.now(UTC).date()
    days = _days(dates)
    dotted = next((text for day, text in days.items() if day.is_dotted), None)
    return Conventions(
        _given_mark(decimal, numbers) if decimal else _decimal_mark(numbers, separator, dotted),
        Finding(date_order, "given by --date-order") if date_order else _date_order(dates, days, today),
        today,
    )


def order_shown_by(others: Sequence[Column], dates: Sequence[Column]) -> Finding | None:
    """The order that columns which are not read show, in dates of the same form as those in doubt."""
    forms = {_form(text) for text in _days(dates).values()}
    alike = [replace(each, cells=[text for text in distinct_texts(each) if _form(text) in forms]) for each in others]
    found = _date_order([], _days(alike), datetime.now(UTC).date())
    if not forms or found.value not in ("dmy", "mdy"):
        return None
    return Finding(found.value, f"{found.evidence}, in a column that is not used")


def _form(text: str) -> tuple[str, int] | None:
    """The mark between a date's numbers, and the length of its year."""
    found = re.search(r"\d([-/.])\d+\1(\d+)", text)
    return (found[1], max(len(found[2]), 2)) if found else None


def _given_mark(mark: str, columns: Sequence[Column]) -> Finding:
    """The evidence has an objection if the file shows only the other mark, and some number depends on it."""
    own = _decimal_mark(columns, None, None)
    numbers = (digits_of(text) for column in columns for text in distinct_texts(column))
    if own.value not in (None, mark) and any(digits and is_doubtful(digits) for digits in numbers):
        return Finding(mark, f"given by --decimal{OBJECTION}the other mark is {own.evidence}")
    return Finding(mark, "given by --decimal")


def _decimal_mark(columns: Sequence[Column], separator: str | None, dotted_date: str | None) -> Finding:
    shown_by: dict[str, str] = {}
    doubtful: list[str] = []
    like_thousands: list[str] = []
    for column in columns:
        numbers = {text: digits for text in distinct_texts(column) if (digits := digits_of(text))}
        has_whole_numbers = any(digits.isdigit() for digits in numbers.values())
        for text, digits in numbers.items():
            if digits.isdigit():
                continue
            if mark := mark_shown(digits):
                shown_by.setdefault(mark, f"{shown(text)} in column {column.heading}")
            elif is_doubtful(digits):
                doubtful.append(text)
                # A program that writes 250 without decimals does not write 1.000 with them.
                is_padded = digits.endswith("0")
                if (is_padded and has_whole_numbers) or (dotted_date and (is_padded or column.role == "quantity")):
                    like_thousands.append(text)
    if len(shown_by) > 1:
        return Finding(None, f"{shown_by['.']} has a decimal point, but {shown_by[',']} has a decimal comma")
    for mark, example in shown_by.items():
        return Finding(mark, f"shown by {example}")
    if not doubtful:
        return Finding(None, "no number depends on it")
    if separator == "," and not like_thousands and not any("," in text for text in doubtful):
        return Finding(".", "commas part the columns, and no number has one")
    return Finding(None, f"no number shows whether {shown((like_thousands or doubtful)[0])} has decimals or thousands")


def _days(columns: Sequence[Column]) -> dict[WrittenDay, str]:
    """The days whose form leaves their order open, each with a cell that has it."""
    days: dict[WrittenDay, str] = {}
    for column in columns:
        for text in distinct_texts(column):
            if not _YEAR_FIRST.match(text) and (day := day_in(text)) and len(day.orders) > 1:
                days.setdefault(day, text)
    # Dates that mean "no date" are written in any order.
    return {day: text for day, text in days.items() if any(each.year > 1970 for each in day.possible().values())}


def _date_order(columns: Sequence[Column], days: dict[WrittenDay, str], today: date) -> Finding:
    patterns = {order: column for column in columns for remark in column.remarks if (order := order_of_pattern(remark))}
    if len(patterns) == 1:
        [(order, column)] = patterns.items()
        return Finding(order, f"shown by the heading {shown(column.heading)}")
    if year_first := _year_first(days, today):
        return year_first
    shown_by: dict[str, str] = {}
    numeric = {day: text for day, text in days.items() if "mdy" in day.orders}
    for day, text in numeric.items():
        orders = day.possible().keys() - {"ymd"}
        if len(orders) == 1:
            by_weekday = day.on("dmy") and day.on("mdy")
            shown_by.setdefault(orders.pop(), f"the weekday in {shown(text)}" if by_weekday else shown(text))
    if len(shown_by) > 1:
        return Finding("mixed", f"{shown_by['dmy']} has the day first, but {shown_by['mdy']} has the month first")
    for order, example in shown_by.items():
        return Finding(order, f"shown by {example}")
    if numeric and all(day.is_dotted for day in numeric):
        return Finding("dmy", f"dates with dots, such as {shown(next(iter(numeric.values())))}, have the day first")
    if doubtful := [text for day, text in numeric.items() if day.numbers[0] != day.numbers[1]]:
        return Finding(None, f"no date shows whether {shown(doubtful[0])} has the day or the month first")
    return Finding(None, "no date depends on it")


def _year_first(days: dict[WrittenDay, str], today: date) -> Finding | None:
    """A finding if dates such as 26-03-16 have, or may well have, the year first."""
    possible = {day: day.possible() for day in days}
    if not days or not all("ymd" in each for each in possible.values()):
        return None
    for day, each in possible.items():
        if len(each) == 1 and abs((each["ymd"] - today).days) < 5 * _NEAR_DAYS:
            return Finding("ymd", f"shown by {shown(days[day])}")
    first = max(abs((each["ymd"] - today).days) for each in possible.values())
    last = max(
        min((abs((day - today).days) for order, day in each.items() if order != "ymd"), default=0)
        for each in possible.values()
    )
    # The year is the number that varies least.
    varies_last = len({day.numbers[0] for day in days}) == 1 and len({day.numbers[2] for day in days}) > 1
    if (first < last and last > _NEAR_DAYS) or (varies_last and first <= _NEAR_DAYS):
        return Finding(YEAR_IN_DOUBT, f"{shown(next(iter(days.values())))} could have the year first or last")
    return None
