"""Counts and sums of money. What a cell such as 1,500 leaves open is settled by the file, and never guessed."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from adapters.files.reading import units
from adapters.files.reading.column import (
    Column,
    Conventions,
    ReadColumn,
    distinct_texts,
    is_no_value,
    listed,
    note_of_gaps,
    note_of_remarks,
    read_cells,
)
from schemas.errors import shown

_AMOUNT = re.compile(
    r"([-+]?)([^\d.,+-]*(?:(?<=[^\W\d])\. ?)?)([-+]?)([0-9][0-9.,]*|[.,][0-9]+)([eE][-+]?\d+)?(-?) ?(.*)"
)
_BARE = re.compile(r"[0-9][0-9.,]*")
_GROUPING = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_NO_CENTS = re.compile(r"(?<=\d)([.,])[-\u2013]+")
_DOUBTFUL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"\d{1,3}([.,]\d{2,3})*[.,]\d{3}")
_WITHOUT_DIGITS = str.maketrans("", "", "0123456789")
_LONGEST = 100


def read_counts(column: Column, conventions: Conventions) -> ReadColumn:
    """Pieces. Dozens and thousands are multiplied out; a measure such as kg is named, and its number kept."""
    sizes = [size for remark in column.remarks if (size := units.multiple(remark))]
    measures = [remark for remark in column.remarks if units.is_measure(remark)]
    heading_size = max(sizes, default=1)
    others = dict.fromkeys(measures)
    multiples = {heading_size}

    def read(cell: object, beside: object) -> float | None:
        if is_no_value(cell):
            return None
        number, word = to_amount(cell, conventions.decimal.value)
        if word and not (units.multiple(word) or units.is_measure(word)):
            raise ValueError(f"must be a number, not {shown(cell)}")
        unit = word or ("" if beside is None or is_no_value(beside) else str(beside))
        size = units.multiple(unit) if unit else 1
        if size is None:
            if (of_time := units.time_unit(unit)) and of_time.seconds and (of_time.pieces or of_time.is_total):
                raise ValueError(
                    f"its unit {shown(unit)} is a time's; name that column with --column time_unit=HEADING"
                )
            others[unit] = None
        size = size if size and (size > 1 or word) else heading_size
        multiples.add(size)
        return scaled(number, size)

    result = read_cells(column, read)
    unknown = [r for r in column.remarks if not (units.multiple(r) or r in measures or units.is_qualifier(r))]
    notes = [*note_of_gaps(column, result), *note_of_marks(column, conventions), *note_of_remarks(unknown)]
    notes += [f"numbers in units of {size:,} pieces are multiplied out" for size in sorted(multiples - {1})]
    if others:
        notes.append(f"the unit {listed(others)} is not converted: each number is taken as it stands")
    return replace(result, unit=", ".join(others) or ("pieces" if sizes else None), notes=notes)


def read_money(column: Column, conventions: Conventions) -> ReadColumn:
    """Sums in one currency."""
    said = {remark: units.money_unit(remark) for remark in column.remarks}
    rates = [remark for remark, unit in said.items() if (unit.seconds if unit else units.has_per(remark))]
    heading = money_of_heading(said.values())
    purse = Purse(heading.currency)

    def read(cell: object, _: object) -> float | None:
        if is_no_value(cell):
            return None
        if rates:
            raise ValueError(f"the heading says {listed(rates)}, but this must be a sum for the whole order")
        number, own = to_money(cell, conventions.decimal.value)
        if own.seconds:
            raise ValueError(f"must be a sum for the whole order, not {shown(cell)}")
        purse.admit(own.currency, cell)
        return scaled(number, max(own.multiple, heading.multiple))

    result = read_cells(column, read)
    notes = [*note_of_gaps(column, result), *note_of_marks(column, conventions)]
    notes += note_of_remarks([remark for remark, unit in said.items() if unit is None and remark not in rates])
    if heading.multiple > 1:
        notes.append(f"each number is multiplied by {heading.multiple:,}, as the heading says")
    return replace(result, unit=purse.currency, notes=notes)


class Purse:
    """Holds a column to the first currency that it names."""

    def __init__(self, currency: str | None) -> None:
        self.currency = currency

    def admit(self, currency: str | None, cell: object) -> None:
        both = {self.currency, currency}
        if None in both or len(both) == 1:
            self.currency = self.currency or currency
        elif both.isdisjoint(units.SHARED_SIGNS) or not both.isdisjoint({"EUR", "GBP", "PLN", "CHF"}):
            raise ValueError(f"{shown(cell)} is in {currency}, but the column is in {self.currency}; convert it")


def money_of_heading(said: Iterable[units.MoneyUnit | None]) -> units.MoneyUnit:
    known = [unit for unit in said if unit]
    return units.MoneyUnit(
        next((unit.currency for unit in known if unit.currency), None),
        max((unit.multiple for unit in known), default=1),
        next((unit.seconds for unit in known if unit.seconds), None),
    )


def to_money(cell: object, mark: str | None) -> tuple[float, units.MoneyUnit]:
    number, word = to_amount(cell, mark)
    if (unit := units.money_unit(word)) is None:
        raise ValueError(f"must be a number, not {shown(cell)}")
    return number, unit


def to_amount(cell: object, mark: str | None) -> tuple[float, str]:
    """The cell's number, and the text around it."""
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool) and math.isfinite(cell):
        return _simplest(float(cell)), ""
    if not isinstance(cell, str) or (parts := _parts(cell)) is None:
        raise ValueError(f"must be a number, not {shown(cell)}")
    sign, digits, exponent, word = parts
    number = float(f"{sign}{_pointed(digits, mark, cell)}{exponent}")
    if not math.isfinite(number):
        raise ValueError(f"must be a number, not {shown(cell)}")
    return _simplest(number), word


def scaled(number: float, size: int) -> float:
    return number if size == 1 else _simplest(float(Decimal(repr(number)) * size))


def digits_of(text: str) -> str | None:
    """The digits and marks of a cell that holds one number, with or without a unit."""
    parts = _parts(text)
    if parts is None:
        return None
    word = parts[3]
    is_unit = not word or units.multiple(word) or units.money_unit(word) or units.time_unit(word)
    return parts[1] if is_unit or units.is_measure(word) else None


def is_doubtful(digits: str) -> bool:
    """Whether the one mark could be for decimals or for thousands."""
    return _DOUBTFUL.fullmatch(digits) is not None


def mark_shown(digits: str) -> str | None:
    """The decimal mark that a number shows itself to have, if it does."""
    marks = digits.translate(_WITHOUT_DIGITS)
    if not marks or is_doubtful(digits):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return {".": ",", ",": "."}[marks[0]] if _GROUPED.fullmatch(digits) else None
    return marks[-1]


def note_of_marks(column: Column, conventions: Conventions) -> list[str]:
    """Shows how the first number that could be read in two ways was read."""
    mark = conventions.decimal.value
    for text in distinct_texts(column) if mark else ():
        if (digits := digits_of(text)) and is_doubtful(digits):
            return [f"{shown(text)} is read as {to_amount(text, mark)[0]}"]
    return []


@lru_cache(maxsize=1 << 17)
def _parts(text: str) -> tuple[str, str, str, str] | None:
    """The sign, digits, exponent and unit."""
    if len(text) > _LONGEST:
        return None
    if _BARE.fullmatch(text):
        return "", text, "", ""
    plain = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()
    plain = _NO_CENTS.sub(r"\g<1>00", _GROUPING.sub("", plain))
    # Accountants put a negative sum in brackets, and SAP puts its minus last.
    if plain.startswith("(") and plain.endswith(")"):
        plain = f"-{plain[1:-1]}"
    if (match := _AMOUNT.fullmatch(plain)) is None:
        return None
    first_sign, before, second_sign, digits, exponent, last_sign, after = match.groups("")
    sign = first_sign + second_sign + last_sign
    # A second number, as in 5-10, 3 x 1000 or 1/2, is not a unit.
    if len(sign) > 1 or (last_sign and after[:1].isdigit()) or re.match(r"[x*/:]? ?\d", after):
        return None
    if before.strip() and units.money_unit(before) is None and not units.is_pieces(before):
        return None
    return sign, digits, exponent, f"{before} {after}".strip()


def _pointed(digits: str, mark: str | None, cell: str) -> str:
    """The number as Python writes it."""
    if digits.isdigit():
        return digits
    mark = mark_shown(digits) or mark
    if mark is None and is_doubtful(digits):
        raise ValueError(
            f"{shown(cell)} could have decimals or thousands; say which with --decimal point or --decimal comma"
        )
    whole, _, decimals = digits.partition(mark or ".")
    if (decimals and not decimals.isdigit()) or (whole and not whole.isdigit() and not _GROUPED.fullmatch(whole)):
        raise ValueError(f"must be a number, not {shown(cell)}")
    return f"{whole.replace('.', '').replace(',', '')}.{decimals or 0}"


def _simplest(number: float) -> float:
    return int(number) if number.is_integer() else number
