"""A table whose columns are read when they are first needed, with the account of what was used."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

from adapters.files.reading.column import Column, Conventions, ReadColumn
from adapters.files.reading.conventions import conventions_of, order_shown_by
from adapters.files.reading.dates import are_plain_numbers, in_zones, read_moments
from adapters.files.reading.durations import read_durations, read_rates
from adapters.files.reading.faults import Faults, printable
from adapters.files.reading.ids import read_ids, read_lists
from adapters.files.reading.numbers import read_counts, read_money
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.reading import ColumnUse, Convention, TableReading
from adapters.files.reading.samples import are_dates
from adapters.files.reading.statuses import read_statuses
from adapters.files.reading.table import Heading, Row, Table
from adapters.files.reading.target import Clock
from adapters.files.reading.vocabulary import ZONES
from schemas.errors import InputError, over_limit, shown
from schemas.limits import LARGEST_NUMBER, LONGEST_DURATION_SECONDS, MOST_ORDERS

DURATIONS = ("duration", "setup", "time", "total_time", "fixed", "wait")
MOMENTS = ("due", "earliest_start", "at")
_COUNTS = ("quantity", "material_quantity")
NUMBERS = (*DURATIONS, *_COUNTS, "penalty", "revenue")
# By role, the roles that may give its unit or its time of day.
_BESIDE = {
    **dict.fromkeys(("duration", "time", "total_time", "fixed", "wait"), ("time_unit",)),
    "setup": ("setup_unit", "time_unit"),
    "quantity": ("quantity_unit",),
    "due": ("due_time",),
    "earliest_start": ("earliest_start_time",),
}
_COUNT = re.compile(r"\d[\d.,'\s]*[^\W\d]*\.?")
_SAMPLE_CELLS = 50
_HIDDEN = "hidden; --hidden-rows read takes such rows"


class Source:
    """Rows are known by their indexes in `rows`."""

    def __init__(self, file: str, table: Table, options: ReadingOptions, clock: Clock) -> None:
        self.table = table
        self.options = options
        self.clock = clock
        self.columns = dict(table.columns)
        self.faults = Faults()
        # The cell that the sheet is named after.
        self.cell: str | None = None
        # Its rows are operations, with or without times.
        self.lists_operations = False
        # Its rows make whole routes, and are not one remark on a machine for each order.
        self.has_routes = False
        # Its predecessors are operations of the same order, not other orders.
        self.after_names_steps = False
        self.account = TableReading(file, table.name, table.separator, table.header_row, notes=list(table.notes))
        # By index, why a column has no effect.
        self.unused = {heading.index: why for heading, why in table.unused}
        # A hidden row may hold the cells of an order whose other rows are shown.
        hidden = {each.row: Row(each.row, each.cells) for each in table.passed_over if each.hidden}
        self.rows = sorted([*table.rows, *hidden.values()], key=lambda row: row.number)
        # By row, why it is left out.
        self.skipped = {index: _HIDDEN for index, row in enumerate(self.rows) if row.number in hidden}
        self.hidden = frozenset(self.skipped)
        self._read: dict[str, ReadColumn] = {}
        self._uses: dict[str, ColumnUse] = {}
        self._centres: list[Sequence[str]] | None = None
        self._selections: dict[tuple[str, ...], list[tuple[str, ReadColumn]]] = {}
        self._other_uses: list[tuple[Heading, str]] = []

    def has(self, *roles: str) -> bool:
        return not self.columns.keys().isdisjoint(roles)

    def cells(self, heading: Heading) -> list[object]:
        at = heading.index
        return [row.cells[at] if at < len(row.cells) else None for row in self.rows]

    def heading_named(self, name: str) -> Heading | None:
        """By its text, however it is spaced, or by its role."""
        found = self.table.headed(name)
        if len(found) > 1:
            places = " or ".join(f"#{heading.index + 1}" for heading in found)
            raise InputError(f"{self.account.file}: several columns are headed {shown(name)}; write {places}")
        return found[0] if found else self.table.columns.get(name)

    def peek(self, role: str) -> Sequence[Any]:
        """Each row's value, which is None if there is no such column."""
        if role not in self.columns:
            return self._nothing
        if role not in self._read:
            try:
                self._read[role] = self._read_column(role)
            except InputError as error:
                self._read[role] = ReadColumn(self._nothing, dict.fromkeys(range(len(self.rows)), str(error)))
        return self._read[role].values

    def values(self, role: str) -> Sequence[Any]:
        """As `peek`, for a column that has an effect."""
        values = self.peek(role)
        if role not in self._uses and role in self.columns:
            read = self._read[role]
            self._uses[role] = ColumnUse(self.columns[role].text, role, read.unit, tuple(read.notes))
            if beside := self._beside(role):
                self._uses[beside] = ColumnUse(self.columns[beside].text, beside)
        return values

    def value(self, role: str, row: int) -> Any:
        """Raises a BadCell if it cannot be read."""
        if role not in self.columns:
            return None
        read = self._read[role] if role in self._uses else self._first_use(role)
        if read.faults and row in read.faults:
            self.fault(row, role, read.faults[row])
            raise BadCell
        return read.values[row]

    def filled(self, row: int, roles: tuple[str, ...]) -> dict[str, Any]:
        """By role, the row's values. Every bad cell is reported before a BadCell is raised."""
        if roles not in self._selections:
            self._selections[roles] = [(role, self._first_use(role)) for role in roles if role in self.columns]
        values, is_bad = {}, False
        for role, read in self._selections[roles]:
            if (value := read.values[row]) is not None:
                values[role] = value
            elif row in read.faults:
                self.fault(row, role, read.faults[row])
                is_bad = True
        if is_bad:
            raise BadCell
        return values

    @property
    def centres(self) -> Sequence[Sequence[str]]:
        """Each row's work centre, or its list of machines."""
        if self._centres is None and self.has("work_centre"):
            self._centres = [() if name is None else (name,) for name in self.peek("work_centre")]
        if self._centres is None:
            self._centres = [names or () for names in self.peek("machines")]
        return self._centres

    def states_unit(self, role: str) -> bool:
        """Whether a column of times reads the same whatever bare numbers are taken to mean."""
        return self._seconds(role, 1.0) == self._seconds(role, 3600.0)

    def is_scaled(self, role: str) -> bool:
        """Whether a column's bare numbers are in another unit than the clock's, by its heading or an option."""
        column = self._column(role)
        one = read_durations(replace(column, cells=[1], beside=None), self.conventions, *self._units(role)).values[0]
        return one not in (None, 1)

    def use(self, heading: Heading, purpose: str) -> None:
        self._other_uses.append((heading, purpose))

    def take_as(self, role: str, other: str) -> None:
        """The column of `role` turns out to be that of `other`."""
        self.take_also_as(role, other)
        self._forget(role)

    def take_also_as(self, role: str, other: str) -> None:
        self.columns[other] = self.columns[role]
        self._centres = None

    def set_aside(self, role: str, why: str) -> None:
        """Gives the reason, in case nothing uses the column."""
        if role in self.columns:
            self.unused[self.columns[role].index] = why

    def drop(self, role: str, why: str) -> None:
        self.set_aside(role, why)
        if role in self.columns:
            self._forget(role)

    def note(self, note: str) -> None:
        if note not in self.account.notes:
            self.account.notes.append(note)

    def fault(self, row: int, role: str, cause: str) -> None:
        if role in self.columns:
            self.faults.of_row(self.rows[row].number, f"column {printable(self.columns[role].text)}", cause)
        else:
            self.faults.of_row(self.rows[row].number, role, cause)

    def lacks(self, role: str, advice: str = "") -> None:
        self.faults.of_table(f"row {self.table.header_row}: {self.table.missing(role)}{advice}")

    def require(self, row: int, role: str, advice: str = "") -> None:
        """Reports an empty cell, or else once that the column is missing."""
        if role in self.columns:
            self.fault(row, role, "is required")
        else:
            self.lacks(role, advice)

    def is_within_limit(self, cell: str, count: int) -> bool:
        if count > MOST_ORDERS:
            orders = f"open orders for {cell}" if cell else "orders"
            self.faults.of_table(f"{over_limit(count, orders, MOST_ORDERS)}; --where selects some")
        return count <= MOST_ORDERS

    @cached_property
    def has_plain_times(self) -> bool:
        moments = [self._column(role) for role in MOMENTS if role in self.columns]
        return self.clock.allows_plain and all(map(are_plain_numbers, moments))

    @cached_property
    def unused_may_be_quantity(self) -> bool:
        """Whether some column that is not understood holds only numbers."""
        for heading, _ in self.table.unused:
            cells = [str(cell) for cell in self.cells(heading) if cell is not None]
            if cells and all(_COUNT.fullmatch(cell) for cell in cells):
                return True
        return False

    @cached_property
    def conventions(self) -> Conventions:
        numbers = [self._column(role) for role in NUMBERS if role in self.columns]
        dates = [self._column(role) for role in MOMENTS if role in self.columns]
        if self.has_plain_times:
            numbers, dates = numbers + dates, []
        found = conventions_of(numbers, dates, self.table.separator, self.options.decimal, self.options.date_order)
        if dates and found.date_order.value is None:
            found = replace(found, date_order=order_shown_by(self._unused_dates(), dates) or found.date_order)
        if numbers:
            self.account.decimal = Convention(found.decimal.value, found.decimal.evidence)
        if dates:
            self.account.date_order = Convention(found.date_order.value, found.date_order.evidence)
        return found

    def close(self, is_complete: bool) -> TableReading:
        """The account. If the reading was broken off, columns that it did not come to are shown with their roles."""
        account = self.account
        account.row_count = len(self.rows)
        uses = [
            (heading, self._uses.get(role) or ColumnUse(heading.text, role))
            for role, heading in self.columns.items()
            if role in self._uses or not (is_complete or heading.index in self.unused)
        ]
        uses += [(heading, ColumnUse(heading.text, purpose)) for heading, purpose in dict.fromkeys(self._other_uses)]
        account.columns = [use for _, use in sorted(uses, key=lambda each: each[0].index)]
        idle = {each.index: f"as {role}, it has no effect on these orders" for role, each in self.columns.items()}
        for index, why in sorted((idle | self.unused).items()):
            if all(heading.index != index for heading, _ in uses):
                account.unused.append((self.table.headings[index].text or f"#{index + 1}", why))
        for each in self.table.passed_over:
            if not each.hidden:
                account.pass_over(each.row, each.why)
        for row, why in sorted(self.skipped.items()):
            account.pass_over(self.rows[row].number, why)
        return account

    @cached_property
    def _nothing(self) -> list[object]:
        return [None] * len(self.rows)

    def _unused_dates(self) -> list[Column]:
        columns = (Column(heading.text, heading.remarks, self.cells(heading)) for heading, _ in self.table.unused)
        return [each for each in columns if are_dates(list(islice(filter(None, each.cells), _SAMPLE_CELLS)))]

    def _moments(self, column: Column, zone: str | None) -> ReadColumn:
        """A zone in the cell, the heading or an option goes before that in the row's column of zones."""
        read = read_moments(column, self.conventions, zone)
        zones = next((heading for heading, _ in self.table.unused if heading.name in ZONES), None)
        if zones is None or zone is not None:
            return read
        self.use(zones, "time zone")
        return in_zones(read, self.cells(zones), column.role)

    def _forget(self, role: str) -> None:
        del self.columns[role]
        self._uses.pop(role, None)
        self._centres = None

    def _units(self, role: str) -> tuple[float, str | None]:
        return self.clock.unit_seconds, self.options.units.get(role)

    def _seconds(self, role: str, unit_seconds: float) -> list[float]:
        read = read_durations(self._column(role), self.conventions, unit_seconds, self.options.units.get(role))
        return [round(value * unit_seconds, 3) for value in read.values if isinstance(value, int | float)]

    def _first_use(self, role: str) -> ReadColumn:
        self.values(role)
        return self._read[role]

    def _beside(self, role: str) -> str | None:
        return next((other for other in _BESIDE.get(role, ()) if other in self.columns), None)

    def _column(self, role: str) -> Column:
        heading, beside = self.columns[role], self._beside(role)
        cells_beside = self.cells(self.columns[beside]) if beside else None
        return Column(heading.text, heading.remarks, self.cells(heading), cells_beside, role)

    def _within_range(self, read: ReadColumn) -> ReadColumn:
        # A problem's plain numbers may be in any unit.
        longest = LARGEST_NUMBER if self.clock.allows_plain else LONGEST_DURATION_SECONDS / self.clock.unit_seconds
        for row, value in enumerate(read.values):
            if isinstance(value, float) and not 0 <= value <= longest:
                read.faults[row] = f"must be between zero and ten years, not {value:g}"
                read.values[row] = None
        return read

    def _read_column(self, role: str) -> ReadColumn:
        column, unit = self._column(role), self.options.units.get(role)
        if role in DURATIONS:
            return self._within_range(read_durations(column, self.conventions, self.clock.unit_seconds, unit))
        if role in MOMENTS and not self.has_plain_times:
            return self._moments(column, unit)
        if role in MOMENTS and (unit or column.remarks):
            return read_durations(column, self.conventions, self.clock.unit_seconds, unit)
        if role in (*MOMENTS, "revenue"):
            return read_money(column, self.conventions)
        if role in _COUNTS:
            return read_counts(column, self.conventions)
        if role == "penalty":
            return read_rates(column, self.conventions, self.clock.unit_seconds, unit)
        if role in ("status", "step_status"):
            return read_statuses(column, self.options.closed, self.options.opened)
        return read_lists(column) if role in ("machines", "after") else read_ids(column)


class BadCell(Exception):
    """The fault is on record, and the order cannot be made."""
