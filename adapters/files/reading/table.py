"""Finding the table in a grid: its header, the role of each column, and its rows."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from adapters.files.sheet_formats.grid import Grid
from schemas.errors import InputError


class NoHeader(InputError):
    pass


@dataclass(frozen=True)
class Heading:
    index: int
    text: str
    name: str
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Row:
    number: int
    cells: Sequence[object]


@dataclass(frozen=True)
class PassedOver:
    row: int
    why: str
    cells: Sequence[object]
    hidden: bool = False


@dataclass(frozen=True)
class Table:
    name: str | None
    separator: str | None
    header_row: int
    headings: list[Heading]
    columns: dict[str, Heading]
    rows: list[Row]
    passed_over: list[PassedOver] = field(default_factory=list)
    unused: list[tuple[Heading, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def missing(self, role: str) -> str:
        """The message for a role that is needed and has no column."""
        found = ", ".join(repr(heading.text) for heading in self.headings if heading.text)
        return f"has no column for {role}; the headings are {found}; name yours with --column {role}=HEADING"


def find_tables(
    grids: Sequence[Grid], roles: Collection[str], chosen: Mapping[str, str], *, read_hidden: bool = False
) -> list[Table]:
    tables = []
    for grid in grids:
        for at, row in enumerate(grid.rows[:50]):
            headings = [
                Heading(index, text, re.sub(r"\(.*?\)|[\W_]", "", text).lower(), tuple(re.findall(r"\((.*?)\)", text)))
                for index, text in enumerate(str(cell or "").strip() for cell in row)
            ]
            columns = {
                role: heading
                for role in roles
                for heading in headings
                if (heading.text == chosen[role] if role in chosen else heading.name == role.replace("_", ""))
            }
            if len(columns) > 1:
                rows = [
                    Row(number, [None if cell == "" else cell for cell in cells] + [None] * (len(row) - len(cells)))
                    for number, cells in enumerate(grid.rows[at + 1 :], at + 2)
                    if cells
                ]
                tables.append(Table(grid.name, grid.separator, at + 1, headings, columns, rows))
                break
    if not tables:
        raise NoHeader("has no header row")
    return tables
