"""Days and moments."""

import re

from adapters.files import spellings
from adapters.files.reading.column import Column, Conventions, ReadColumn, read_cells


def read_moments(column: Column, conventions: Conventions, zone: str | None = None) -> ReadColumn:
    return read_cells(column, lambda cell, _: spellings.to_day_or_moment(cell, conventions.date_order.value))


def are_plain_numbers(column: Column) -> bool:
    return all(re.fullmatch(r"[-+]?[\d\s]*[.,]?\d*", str(cell or "")) for cell in column.cells)
