"""What every reader gives, and the limits that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from adapters.files.sheet_formats.number_formats import NumberFormat
from schemas.errors import InputError, shown, unknown

# Empty rows and the empty cells that end a row count towards none of these.
MOST_ROWS = 250_000
MOST_CELLS = 10_000_000
MOST_COLUMNS = 500
# Room for a sheet that is formatted down to its last row.
LARGEST_UNPACKED_BYTES = 1 << 30
# The largest sheet of any spreadsheet program.
_LAST_ROW = 1 << 24
# Of a sheet over a limit, enough is kept to tell by its header whether it is the one that is meant.
_ROWS_KEPT = 60
_CELLS_LISTED = 5


@dataclass(frozen=True)
class Grid:
    """One way to read the file. Rows are as a spreadsheet would number them, from 1.

    Rows differ in length, and an empty one is `[]`. Equal rows may be one list, so change none in place. A merged
    cell has its value in its first cell only.
    """

    rows: list[list[object]]
    # A space for columns of fixed width; None for a workbook or a web page.
    separator: str | None = None
    # Why it could not be read to the end.
    fault: str | None = None
    # A workbook's name for the sheet.
    name: str | None = None
    # Indexes into `rows`, and into a row.
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    # What the user should know of how the file was opened.
    remarks: tuple[str, ...] = ()
    # The fault is a limit, and `rows` has only the first few.
    too_large: bool = False


@dataclass
class GridBuilder:
    """Takes a sheet's filled rows. Past a limit it only counts them."""

    name: str | None = None
    separator: str | None = None
    fault: str | None = None
    rows: list[list[object]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # The row and column of each formula that was saved without its result.
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    row_count: int = 0
    cell_count: int = 0
    too_wide: bool = False
    measures: set[str] = field(default_factory=set)

    def add(self, index: int, cells: list[object], hidden: bool = False, repeats: int = 1) -> None:
        if len(cells) > MOST_COLUMNS:
            self.too_wide |= any(cell not in (None, "") for cell in cells[MOST_COLUMNS:])
            cells = cells[:MOST_COLUMNS]
        while cells and cells[-1] is None:
            cells.pop()
        if not cells:
            return
        self.row_count += repeats
        self.cell_count += repeats * len(cells)
        if self.row_count > MOST_ROWS or self.cell_count > MOST_CELLS:
            return
        if index == len(self.rows) and repeats == 1:
            self.rows.append(cells)
        elif 0 <= index < _LAST_ROW and repeats > 0:
            self.rows += [[]] * (index - len(self.rows))
            if any(self.rows[index : index + repeats]):
                raise ValueError(f"row {index + 1} is there twice")
            self.rows[index : index + repeats] = [cells] * repeats
        else:
            raise InputError(f"has a row {index + 1}; the last row that can be read is {_LAST_ROW}")
        if hidden:
            self.hidden_rows.update(range(index, index + repeats))

    def number(self, value: float, shown_as: NumberFormat, from_1904: bool = False) -> object:
        if shown_as.measure:
            self.measures.add(shown_as.measure)
        return shown_as.read(value, from_1904)

    def grid(self) -> Grid:
        excess = self._excess()
        width = max(map(len, self.rows), default=0) if self.hidden_columns else 0
        return Grid(
            self.rows[:_ROWS_KEPT] if excess else self.rows,
            self.separator,
            excess or self.fault,
            self.name,
            frozenset(index for index in self.hidden_rows if not excess or index < _ROWS_KEPT),
            frozenset(index for index in self.hidden_columns if index < width),
            tuple(self._remarks()),
            too_large=excess is not None,
        )

    def _excess(self) -> str | None:
        sheet = f"sheet {shown(self.name)} " if self.name else ""
        if self.row_count > MOST_ROWS:
            return f"{sheet}has {self.row_count} rows that are not empty; the limit is {MOST_ROWS}"
        if self.cell_count > MOST_CELLS:
            return f"{sheet}has {self.cell_count} cells; the limit is {MOST_CELLS}"
        return None

    def _remarks(self) -> list[str]:
        remarks = list(self.remarks)
        if self.uncalculated:
            listed = ", ".join(_reference(*place) for place in self.uncalculated[:_CELLS_LISTED])
            unlisted = len(self.uncalculated) - _CELLS_LISTED
            more = f" and {unlisted} more" if unlisted > 0 else ""
            remarks.append(
                f"formulas saved without their values are read as empty ({listed}{more}); "
                "open the file in a spreadsheet program and save it again"
            )
        if self.too_wide:
            remarks.append(f"only the first {MOST_COLUMNS} columns are read")
        remarks += [f"numbers shown in {shown(unit)} are read without that unit" for unit in sorted(self.measures)]
        return remarks


def _reference(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(min(column, MOST_COLUMNS) + 1)}{row + 1}"


def choose_sheets(sheets: Sequence[tuple[str, bool]], wanted: str | None) -> tuple[list[int], list[str]]:
    """Given each sheet's name and whether it is hidden: the indexes of those to read, and remarks on the others."""
    names = [name for name, _ in sheets]
    if wanted is not None:
        if wanted not in names:
            raise InputError(f"--sheet: {unknown('sheet', wanted, names)}")
        return [names.index(wanted)], []
    visible = [index for index, (_, hidden) in enumerate(sheets) if not hidden]
    if not sheets:
        raise InputError("has no sheet with cells")
    if not visible:
        raise InputError(f"has only hidden sheets ({', '.join(map(shown, names))}); choose one with --sheet")
    return visible, [f"the hidden sheet {shown(name)} is not read; --sheet reads it" for name, hid in sheets if hid]


def chosen_grids(sheets: Sequence[tuple[GridBuilder, bool]], wanted: str | None) -> list[Grid]:
    """As `choose_sheets`, for a format whose sheets are all read in one pass."""
    chosen, remarks = choose_sheets([(sheet.name or "", hidden) for sheet, hidden in sheets], wanted)
    return remarked([sheets[index][0].grid() for index in chosen], remarks)


def remarked(grids: list[Grid], remarks: Sequence[str]) -> list[Grid]:
    return [replace(grid, remarks=(*remarks, *grid.remarks)) for grid in grids]
