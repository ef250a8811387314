"""What a column's first cells look like."""

import re
from collections.abc import Sequence
from datetime import date

_DATE = re.compile(
    r"(?i)\d{1,4}([./-])(\d{1,2}|[a-z]{3})\1\d{1,4}|\b[a-z]{3,9}\.? \d{1,2}, \d{4}|\d [a-z]{3,9}\.? \d{4}"
)
CLOCK = re.compile(r"(?i)\d{1,2}:\d\d(:\d\d)?( ?[ap]m)?")
NUMBER = re.compile(r"[-+]?\d[\d.,' ]*")
_CODE = re.compile(r"\S*\d{3}\S*|[^\W\d]\S*\d")
WHOLE = re.compile(r"\d{1,6}(\.0)?")
AMOUNT_OF_TIME = re.compile(r"(?i)[\d.,]+ ?(s|min|h|hrs?|std)\.?")

# A column's filled cells in the first rows.
Samples = Sequence[Sequence[object]]


def counts_rows(cells: Sequence[object]) -> bool:
    texts = [str(cell).removesuffix(".0").rstrip(".") for cell in cells]
    # Odoo's keys for importing the file again are no order numbers either.
    if texts and texts[0].startswith("__export__."):
        return True
    numbers = [text for text in texts if text.isdigit()]
    if not numbers or len(numbers) < len(texts) - 2:
        return False
    return any(numbers == [str(number) for number in range(first, first + len(numbers))] for first in (0, 1))


def are_codes(cells: Sequence[object]) -> bool:
    return mostly(_CODE, cells) and len(set(cells)) == len(cells) and not are_dates(cells)


def are_dates(cells: Sequence[object]) -> bool:
    return 2 * sum(isinstance(cell, date) or bool(_DATE.search(str(cell)[:24])) for cell in cells) > len(cells)


def mostly(pattern: re.Pattern[str], cells: Sequence[object]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(str(cell))) for cell in cells) > len(cells)


def have_digits(cells: Sequence[object]) -> bool:
    return any(sign.isdigit() for cell in cells for sign in str(cell))
