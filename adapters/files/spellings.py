"""Numbers, dates and ids as people write them in spreadsheets.

What one cell leaves open, such as 1,500 or 03/04/2026, is settled by the file's other cells or by an option, and is
never guessed.
"""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from dateutil import parser

from adapters.files.sheets import Padded
from schemas.errors import shown

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_MONEY = re.compile(r"^(?:[$€£¥]|EUR|USD|GBP|PLN|CHF)|(?:[$€£¥]|zł|EUR|USD|GBP|PLN|CHF)$")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?:[ T,]+(.+))?")
_WRITTEN_MIDNIGHT = re.compile(r"(?i)[:\uff1a]|\d ?a\.?m|[ T]0?0\.?00|\d{8}0000")
_SPREADSHEET_DAY_ZERO = datetime.fromisoformat("1899-12-30")
_DEFAULTS = (datetime.fromisoformat("2004-01-01"), datetime.fromisoformat("2008-03-03"))


def tidy(value: object) -> object:
    """Text without its wrapping of spaces and invisible marks; None for an empty cell."""
    if isinstance(value, str):
        return re.sub(r"^[\s\ufeff\u200b\u200e\u200f]+|[\s\ufeff\u200b\u200e\u200f]+$", "", value) or None
    return value


def to_id(value: object) -> object:
    if isinstance(value, Padded):
        return value.text
    if isinstance(value, date):
        raise ValueError(f"the spreadsheet has turned it into a date ({value}); format the column as text")
    if not isinstance(value, str):
        return str(value) if isinstance(value, float) and not value.is_integer() else value
    if "\ufffd" in value:
        raise ValueError(f"{shown(value)} has a letter that cannot be read; give the file's --encoding")
    if re.fullmatch(r"\d[.,]\d+E\+\d+", value):
        raise ValueError(f"the spreadsheet has rounded it to {value}; format the column as text")
    # Both are ways to make a spreadsheet keep leading zeros.
    return unicodedata.normalize("NFC", re.sub(r"""^="(.*)"$|^'(?=[\d=+@-])(.*)""", r"\1\2", value))


def _bare(text: str) -> str:
    text = _MONEY.sub("", unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")).strip()
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", text)


def _mark_shown(text: str) -> str | None:
    """The decimal mark that a number shows itself to have, if it does."""
    marks = re.findall("[.,]", text)
    if not marks or re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text):
        return None
    return {".": ",", ",": "."}[marks[0]] if len(marks) > 1 and len(set(marks)) == 1 else marks[-1]


def decimal_mark(cells: Iterable[object], separator: str | None) -> str | None:
    texts = [text for cell in cells if isinstance(cell, str) and _NUMBER.fullmatch(text := _bare(cell))]
    marks = {mark for text in texts if (mark := _mark_shown(text))}
    if not marks and separator == "," and not any("," in text for text in texts):
        return "."
    return marks.pop() if len(marks) == 1 else None


def to_plain_number(value: object, mark: str | None) -> object:
    """A number, where the cell holds one. Anything else, such as `90 min`, is left for the model to judge."""
    if not isinstance(value, str):
        return value
    if not _NUMBER.fullmatch(text := _bare(value)):
        return re.sub(r"(?<=\d),(?=\d\d?\s*[a-zA-Z])", ".", text)
    if (mark := _mark_shown(text) or mark) is None and re.search("[.,]", text):
        raise ValueError(
            f"{shown(value)} could have decimals or thousands; say which with --decimal point or --decimal comma"
        )
    whole, _, decimals = text.partition(mark or ".")
    if re.search("[.,]", decimals) or (
        re.search("[.,]", whole) and not re.fullmatch(r"[-+]?\d{1,3}([.,]\d{2,3})*[.,]\d{3}", whole)
    ):
        raise ValueError(f"must be a number, not {shown(value)}")
    digits = re.sub("[.,]", "", whole)
    number = float(f"{digits}.{decimals}" if decimals else digits)
    return int(number) if number.is_integer() else number


def day_order(cells: Iterable[object]) -> str | None:
    orders = set()
    for cell in cells:
        match = _NUMERIC_DATE.fullmatch(unicodedata.normalize("NFKC", cell)) if isinstance(cell, str) else None
        if match and len(match[1]) <= 2:
            orders |= {order for order, part in (("dmy", match[1]), ("mdy", match[3])) if int(part) > 12}
    return "mixed" if len(orders) > 1 else next(iter(orders), None)


def to_moment(value: object, order: str | None) -> object:
    """A datetime, local unless it says otherwise, or an epoch number."""
    if isinstance(value, date):
        return value
    text = unicodedata.normalize("NFKC", str(value))
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
    if re.fullmatch(r"\d{9,}(\.\d+)?", text) and not re.fullmatch(r"20\d{10}(\d\d)?", text):
        return float(text)
    text = re.sub(r"(\d+)年(\d+)月(\d+)日", r"\1-\2-\3 ", text).strip()
    if match := _NUMERIC_DATE.fullmatch(text):
        first, sign, second, third, clock = match.groups()
        # Dots are day first everywhere that they are used.
        order = "ymd" if len(first) > 2 else order or ("dmy" if sign == "." or int(first) == int(second) else None)
        if order not in ("dmy", "mdy", "ymd"):
            raise ValueError(
                f"{shown(value)} could be day first or month first; say which with --date-order dmy or --date-order mdy"
            )
        parts = dict(zip(order, map(int, (first, second, third)), strict=True))
        clock = re.sub(r"^(\d\d?)\.(\d\d)(?=$| )", r"\1:\2", clock or "")
        if not 1 <= parts["m"] <= 12:
            raise ValueError(f"{shown(value)} has no month {parts['m']}; check --date-order")
        year = parts["y"] + 2000 if parts["y"] < 100 else parts["y"]
        text = f"{year:04}-{parts['m']:02}-{parts['d']:02} {clock}"
    try:
        # What the text leaves out would be taken from the default, so two different defaults must give one answer.
        readings = {
            parser.parse(re.sub(r"(?:UTC|GMT) ?(?=[+-]\d)", "", text), default=day, tzinfos=_zone) for day in _DEFAULTS
        }
    except (ValueError, OverflowError):
        readings = set()
    if len(readings) != 1 or re.fullmatch(r"[\d.,]{1,7}", text):
        raise ValueError(f"must be a date such as 2026-03-02 14:30, not {shown(value)}")
    return readings.pop()


def to_day_or_moment(value: object, order: str | None) -> object:
    """As `to_moment`, but a date where no time is written. A workbook keeps a bare date as its midnight."""
    moment = to_moment(value, order)
    if not isinstance(moment, datetime) or moment.tzinfo or moment.time() != time():
        return moment
    return moment if isinstance(value, str) and _WRITTEN_MIDNIGHT.search(value) else moment.date()


def _zone(name: str | None, offset: int | None) -> int | None:
    """An abbreviation such as CST has several meanings."""
    if name and offset is None:
        raise ValueError(name)
    return offset
