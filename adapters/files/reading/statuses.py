"""Whether an order is still to be made."""

from collections.abc import Collection

from adapters.files.reading.column import Column, ReadColumn, read_cells


def read_statuses(column: Column, closed: Collection[str] = (), opened: Collection[str] = ()) -> ReadColumn:
    ended = {"cancelled", "done", *map(str.casefold, closed)} - set(map(str.casefold, opened))
    return read_cells(column, lambda cell, _: "closed" if str(cell).casefold() in ended else "open")
