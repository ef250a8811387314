"""What a whole file tells about its decimal mark and the order of its dates."""

from collections.abc import Sequence

from adapters.files import spellings
from adapters.files.reading.column import Column, Conventions, Finding


def conventions_of(
    numbers: Sequence[Column],
    dates: Sequence[Column],
    separator: str | None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Conventions:
    mark = decimal or spellings.decimal_mark((cell for column in numbers for cell in column.cells), separator)
    order = date_order or spellings.day_order(cell for column in dates for cell in column.cells)
    return Conventions(Finding(mark, "the file's numbers"), Finding(order, "the file's dates"))
