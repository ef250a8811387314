"""Counts and sums of money."""

from adapters.files import spellings
from adapters.files.reading.column import Column, Conventions, ReadColumn, read_cells


def read_counts(column: Column, conventions: Conventions) -> ReadColumn:
    return read_cells(column, lambda cell, _: spellings.to_plain_number(cell, conventions.decimal.value))


def read_money(column: Column, conventions: Conventions) -> ReadColumn:
    return read_counts(column, conventions)
