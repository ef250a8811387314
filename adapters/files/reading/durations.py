"""Lengths of time, and amounts for each unit of time."""

from adapters.files import spellings
from adapters.files.reading.column import Column, Conventions, ReadColumn, read_cells
from schemas.times import to_duration


def read_durations(
    column: Column, conventions: Conventions, unit_seconds: float, unit: str | None = None
) -> ReadColumn:
    mark = conventions.decimal.value
    return read_cells(column, lambda cell, _: to_duration(spellings.to_plain_number(cell, mark), unit_seconds))


def read_rates(column: Column, conventions: Conventions, unit_seconds: float, unit: str | None = None) -> ReadColumn:
    return read_cells(column, lambda cell, _: spellings.to_plain_number(cell, conventions.decimal.value))
