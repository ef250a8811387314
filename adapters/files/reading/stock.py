"""Stock levels and expected deliveries in a table. Numbers and dates are read as in a table of orders."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from adapters.files.reading.column import Column, ReadColumn, tidy
from adapters.files.reading.conventions import conventions_of
from adapters.files.reading.dates import read_moments
from adapters.files.reading.faults import Faults, printable
from adapters.files.reading.header import HEADER_WITHIN
from adapters.files.reading.headings import Heading, heading_of
from adapters.files.reading.ids import read_ids
from adapters.files.reading.numbers import read_counts
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.target import loosely
from adapters.files.sheet_formats.grid import Grid
from schemas.base import ValidationContext, to_name, to_number
from schemas.errors import InputError, shown
from schemas.times import to_instant, to_text

# By role, its headings, the likeliest first.
_HEADINGS = {
    "material": ("material", "item", "item code", "item number", "product", "part", "part number", "sku"),
    "quantity": ("quantity", "qty", "on hand", "quantity on hand", "qty on hand", "in stock", "stock", "level"),
    "arrives": ("arrives", "arrival", "eta", "expected date", "delivery date"),
    "delivery": ("delivery", "delivery id", "purchase order", "po"),
}


@dataclass
class MaterialStock:
    """What a source says of one material."""

    level: float | None = None
    # The quantity and the time of arrival of each delivery, by its id and that time.
    deliveries: dict[str, tuple[float, str]] = field(default_factory=dict)


@dataclass
class StockBook:
    materials: dict[str, MaterialStock] = field(default_factory=dict)
    # A sum without one of its rows would be wrong, so nothing is said of these.
    spoilt: set[str] = field(default_factory=set)
    # Listed, and of no use to any cell.
    unwanted: set[str] = field(default_factory=set)
    bad_rows: list[str] = field(default_factory=list)
    # A delivery that is not listed may still be coming.
    is_partial: bool = False


@dataclass(frozen=True)
class StockReader:
    """Adds tables to one book. Only the rows of `wanted` materials are judged."""

    wanted: Collection[str]
    options: ReadingOptions
    context: ValidationContext
    book: StockBook = field(default_factory=StockBook)

    def read(self, name: str, grids: Sequence[Grid], *, only_deliveries: bool = False) -> None:
        grid, start, headings = _find_header(name, grids, needs_arrival=only_deliveries)
        if grid.fault:
            raise InputError(f"{name}: {grid.fault}")
        rows = {number: row for number, row in enumerate(grid.rows[start + 1 :], start + 2) if _is_filled(row)}
        columns = self._columns(list(rows.values()), headings, grid.separator)
        width = len(grid.rows[start])
        faults = Faults()
        for index, (number, row) in enumerate(rows.items()):
            values = {role: column.values[index] for role, column in columns.items()}
            material = values["material"]
            if material is not None and material not in self.wanted:
                self.book.unwanted.add(str(material))
                continue
            causes = {role: column.faults[index] for role, column in columns.items() if index in column.faults}
            if grid.separator and _is_filled(row[width:]):
                causes = {"quantity": "the row has more cells than the header; is a decimal comma not in quotes?"}
            causes = causes or self._add(values, only_deliveries)
            for role, cause in causes.items():
                faults.of_row(number, f"column {printable(headings[role].text)}" if role in headings else role, cause)
            if causes and material is None:
                self.book.is_partial = True
            elif causes:
                self.book.spoilt.add(str(material))
        self.book.bad_rows += [f"{name}: {line}" for line in faults.lines()]

    def _columns(
        self, rows: list[list[object]], headings: dict[str, Heading], separator: str | None
    ) -> dict[str, ReadColumn]:
        columns = {
            role: Column(each.text, each.remarks, [_cell(row, each.index) for row in rows], role=role)
            for role, each in headings.items()
        }
        dates = [columns["arrives"]] if "arrives" in columns else []
        options = self.options
        conventions = conventions_of([columns["quantity"]], dates, separator, options.decimal, options.date_order)
        read = {role: read_ids(column) for role, column in columns.items() if role in ("material", "delivery")}
        read["quantity"] = read_counts(columns["quantity"], conventions)
        if dates:
            read["arrives"] = read_moments(dates[0], conventions)
        return read

    def _add(self, values: dict[str, Any], only_deliveries: bool) -> dict[str, str]:
        """Returns what is wrong with the row, by role."""
        is_delivery = only_deliveries or any(values.get(role) is not None for role in ("arrives", "delivery"))
        required = ("material", "quantity", "arrives") if is_delivery else ("material", "quantity")
        if missing := {role: "is required" for role in required if values.get(role) is None}:
            return missing
        try:
            quantity = to_number(values["quantity"])
        except ValueError as error:
            return {"quantity": str(error)}
        stock = self.book.materials.setdefault(values["material"], MaterialStock())
        if is_delivery:
            return self._add_delivery(stock, quantity, values["arrives"], values.get("delivery"))
        stock.level = round((stock.level or 0) + quantity, 9)
        return {}

    def _add_delivery(self, stock: MaterialStock, quantity: float, moment: object, name: str | None) -> dict[str, str]:
        if quantity < 0:
            return {"quantity": f"a delivery cannot be below zero, as {quantity:g} is"}
        try:
            written = moment.isoformat() if isinstance(moment, date) else moment
            arrives = to_text(to_instant(written, self.context["zone"]))
        except ValueError as error:
            return {"arrives": str(error)}
        try:
            # One purchase order may come in several deliveries.
            key = to_name(f"{name or ''} {arrives}")
        except ValueError as error:
            return {"delivery": str(error)}
        if quantity:
            earlier, _ = stock.deliveries.get(key, (0, arrives))
            stock.deliveries[key] = (round(earlier + quantity, 9), arrives)
        return {}


def _is_filled(cells: list[object]) -> bool:
    return any(tidy(cell) is not None for cell in cells)


def _cell(row: list[object], index: int) -> object:
    return tidy(row[index]) if index < len(row) else None


def _find_header(name: str, grids: Sequence[Grid], needs_arrival: bool) -> tuple[Grid, int, dict[str, Heading]]:
    needed = ["material", "quantity", *(["arrives"] if needs_arrival else [])]
    for grid in grids:
        for index, row in enumerate(grid.rows[:HEADER_WITHIN]):
            if (headings := _roles_in(row)).keys() >= set(needed):
                return grid, index, headings
    first_rows = [next(filter(None, grid.rows), []) for grid in grids]
    found = ", ".join(map(shown, max(first_rows, key=len, default=[])[:20]))
    raise InputError(f"{name}: needs the columns {', '.join(needed)}; its first row has {found or 'nothing'}")


def _roles_in(row: list[object]) -> dict[str, Heading]:
    headings = [heading_of(index, cell) for index, cell in enumerate(row)]
    by_name = {loosely(heading.name): heading for heading in reversed(headings)}
    found = {}
    for role, names in _HEADINGS.items():
        if name := next((name for name in map(loosely, names) if name in by_name), None):
            found[role] = by_name[name]
    return found
