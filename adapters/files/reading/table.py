"""The table in a grid: its header, the role of each column, and its rows without the furniture."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from adapters.files.reading.furniture import Furniture, PassedOver, Row
from adapters.files.reading.header import HEADER_WITHIN, Header, find_header, headed, header_at, is_ruler, is_wordy
from adapters.files.reading.headings import Heading, heading_of, plain, tidy
from adapters.files.reading.meanings import meaning_of
from adapters.files.reading.roles import assign_columns
from adapters.files.sheet_formats.grid import Grid
from schemas.errors import InputError, shown

__all__ = ["Heading", "NoHeader", "PassedOver", "Row", "Table", "find_tables"]

_SAMPLE_ROWS = 200
_MOST_HEADINGS_LISTED = 40


class NoHeader(InputError):
    pass


@dataclass(frozen=True)
class Table:
    # The sheet's name.
    name: str | None
    separator: str | None
    header_row: int
    headings: list[Heading]
    # By role. These headings lack the remarks that have served to find the role, such as "ordered".
    columns: dict[str, Heading]
    rows: list[Row]
    passed_over: list[PassedOver] = field(default_factory=list)
    # The other columns, each with the reason.
    unused: list[tuple[Heading, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Reasons to refuse the table.
    faults: list[str] = field(default_factory=list)

    def missing(self, role: str) -> str:
        """The message for a role that is needed and has no column."""
        found = _listed(self.headings)
        return f"has no column for {role}; the headings are {found}; name yours with --column {role}=HEADING"

    def headed(self, text: str) -> list[Heading]:
        """The columns that an option's `text` names."""
        return headed(self.headings, text)


def find_tables(
    grids: Sequence[Grid], roles: Collection[str], chosen: Mapping[str, str], *, read_hidden: bool = False
) -> list[Table]:
    """A table for each sheet that has a header. Of the ways to split a text, only the best.

    `chosen` gives roles their headings, or places such as `#3`; an empty one leaves the role without a column. A
    table that lacks a chosen heading goes by the usual names, since the choice may be meant for another table.
    """
    headers = [(grid, find_header(grid.rows, chosen)) for grid in grids]
    found = [(grid, header) for grid, header in headers if header]
    if not found:
        raise _no_header(grids)
    if found[0][0].separator is not None:
        found = [max(found, key=lambda each: (len(each[1].roles), -each[1].start))]
    tables = [_table(grid, header, roles, chosen, read_hidden) for grid, header in found]
    tables[0].notes.extend(
        f"the sheet {shown(grid.name)} has no header that is known, and is not read"
        for grid, header in headers
        if not header and grid.name and any(grid.rows)
    )
    return tables


def _no_header(grids: Sequence[Grid]) -> InputError:
    rows = [row for grid in grids for row in islice(filter(None, grid.rows), HEADER_WITHIN) if is_wordy(row)]
    likeliest = max(rows, key=len, default=[])
    widest = [heading_of(*each) for each in enumerate(likeliest)]
    found = f"; the likeliest has {_listed(widest)}" if len(widest) > 1 else ""
    damage = next((f"; {grid.fault}" for grid in grids[:1] if grid.fault), "")
    return NoHeader(
        f"has no header row with names such as order, part, quantity, duration and due{found}; "
        f"name yours with --column order=HEADING and the like{damage}"
    )


def _listed(headings: Sequence[Heading]) -> str:
    texts = [shown(heading.text) for heading in headings if heading.text]
    unlisted = len(texts) - _MOST_HEADINGS_LISTED
    return ", ".join(texts[:_MOST_HEADINGS_LISTED]) + (f" and {unlisted} more" if unlisted > 0 else "")


def _table(grid: Grid, header: Header, roles: Collection[str], chosen: Mapping[str, str], read_hidden: bool) -> Table:
    headings = list(header.headings)
    if grid.separator is None:
        headings += [heading_of(index, None) for index in range(len(headings), max(map(len, grid.rows)))]
    samples = _samples(grid, header, len(headings), chosen)
    columns = assign_columns(headings, samples, roles, chosen, grid.hidden_columns)
    table = Table(
        grid.name,
        grid.separator,
        header.start + 1,
        headings,
        columns.roles,
        rows=[],
        unused=columns.unused,
        notes=[*grid.remarks, *columns.notes],
        faults=[f"row {header.start + 1}: {fault}" for fault in columns.faults],
    )
    for at, row in enumerate(grid.rows[: header.start]):
        if any(cell is not None for cell in map(tidy, row)):
            why = "a ruler line" if is_ruler(row) else "above the header"
            table.passed_over.append(PassedOver(at + 1, why, list(map(tidy, row))))
    if header.units_at is not None:
        table.passed_over.append(PassedOver(header.units_at + 1, "a row of units", grid.rows[header.units_at]))
    _read_rows(table, grid, header, chosen, read_hidden)
    table.faults.extend(filter(None, [grid.fault]))
    return table


def _samples(grid: Grid, header: Header, width: int, chosen: Mapping[str, str]) -> list[list[object]]:
    """Each column's filled cells in the first rows of the first block."""
    samples: list[list[object]] = [[] for _ in range(width)]
    filled = (at for at in range(header.end, len(grid.rows)) if grid.rows[at])
    for at in islice(filled, _SAMPLE_ROWS):
        cells = list(map(tidy, grid.rows[at]))
        if is_wordy(cells) and header_at(grid.rows, at, chosen):
            if any(samples):
                break
        elif sum(cell is not None for cell in cells) > 1 and not is_ruler(cells):
            for sample, cell in zip(samples, cells, strict=False):
                if cell is not None:
                    sample.append(cell)
    # A column may be filled only further down.
    for index, sample in enumerate(samples):
        if not sample:
            later = (tidy(row[index]) for row in islice(grid.rows, header.end, None) if len(row) > index and row[index])
            values = (cell for cell in later if cell not in (None, *(h.text for h in header.headings[index:][:1])))
            sample.extend(islice((cell for cell in values if not is_ruler([cell])), _SAMPLE_ROWS))
    return samples


def _read_rows(table: Table, grid: Grid, header: Header, chosen: Mapping[str, str], read_hidden: bool) -> None:
    width = len(table.headings)
    furniture = Furniture(table.columns, [each.cells for each in table.passed_over], _first_ids(table, grid, header))
    # For each of the table's columns, its place in the current block.
    places: list[int | None] | None = None
    block_width, block_end, foreign_from = width, header.end, None
    for at in range(header.end, len(grid.rows)):
        cells = list(map(tidy, grid.rows[at]))
        if cells.count(None) == len(cells):
            continue
        if at < block_end:
            table.passed_over.append(PassedOver(at + 1, "a repeated header", cells))
            continue
        if block := _block_at(grid, at, cells, header, chosen):
            is_foreign = "order" in header.roles and "order" not in block.roles
            foreign_from = at + 1 if is_foreign else None
            if not is_foreign:
                places = _places(table, header, block)
                block_width, block_end = len(block.headings), block.end
                table.passed_over.append(PassedOver(at + 1, "a repeated header", cells))
                furniture.begin_group()
                continue
        if foreign_from:
            table.passed_over.append(PassedOver(at + 1, f"in another table, which begins in row {foreign_from}", cells))
            continue
        beyond = [cell for cell in cells[block_width:] if cell is not None]
        if places is not None:
            cells = [cells[place] if place is not None and place < len(cells) else None for place in places]
        cells = cells[:width] + [None] * (width - len(cells))
        hidden = at in grid.hidden_rows
        is_empty = cells.count(None) == width
        if why := "outside the columns" if is_empty else furniture.why_not_an_order(cells, hidden):
            table.passed_over.append(PassedOver(at + 1, why, cells + beyond))
        elif hidden and not read_hidden:
            table.passed_over.append(PassedOver(at + 1, "hidden", cells, hidden=True))
        elif beyond and grid.separator:
            table.faults.append(
                f"row {at + 1}: it has more cells than the header; is a separator or decimal comma not in quotes?"
            )
        else:
            table.rows.append(Row(at + 1, cells))


def _first_ids(table: Table, grid: Grid, header: Header) -> list[object]:
    """The ids in the first rows that are mostly filled."""
    if "order" not in table.columns:
        return []
    index = table.columns["order"].index
    rows = (list(map(tidy, row)) for row in grid.rows[header.end : header.end + _SAMPLE_ROWS] if len(row) > index)
    needed = {heading.index for heading in table.columns.values()}
    full = (row for row in rows if 3 * sum(at < len(row) and row[at] is not None for at in needed) > 2 * len(needed))
    return [row[index] for row in full if row[index] is not None and not is_wordy(row)]


def _block_at(grid: Grid, at: int, cells: list[object], first: Header, chosen: Mapping[str, str]) -> Header | None:
    """The header of a further block, if one begins in this row."""
    if not is_wordy(cells) and cells[0] != tidy(grid.rows[first.start][0]):
        return None
    if sum(cell is not None for cell in cells) < 2 or not (block := header_at(grid.rows, at, chosen)):
        return None
    own = {plain(heading.text) for heading in first.headings}
    texts = [heading for heading in block.headings if heading.text]
    known = [heading for heading in texts if plain(heading.text) in own or meaning_of(heading)]
    if any(heading.text.endswith(":") and plain(heading.text) not in own for heading in texts):
        return None
    # An order's row may have a word or two that are also headings, such as the operation Setup.
    if "order" in block.roles or "order" not in first.roles:
        return block if 2 * len(known) > len(texts) else None
    stands_apart = not any(map(tidy, grid.rows[at - 1])) or len(grid.rows[at - 1]) == 1
    return block if stands_apart and len(known) == len(texts) else None


def _places(table: Table, first: Header, block: Header) -> list[int | None] | None:
    """Where a further block has the table's columns; None if it has them in the same places."""
    if [_signature(heading) for heading in block.headings] == [_signature(heading) for heading in first.headings]:
        return None
    free = list(block.headings)
    places: list[int | None] = []
    where = f"row {block.start + 1}"
    for heading in table.headings:
        same = [other for other in free if plain(other.text) == plain(heading.text)]
        same = same or [other for other in free if _role(other) and _role(other) == _role(heading)]
        is_read = any(used.index == heading.index for used in table.columns.values())
        places.append(same[0].index if same else None)
        if same:
            free.remove(same[0])
        if is_read and not same:
            table.notes.append(f"{where}: the rows under this header have no column {shown(heading.text)}")
        elif is_read and _differ_in_unit(heading, same[0], first, block):
            table.faults.append(
                f"{where}: {shown(same[0].text)} has another unit than {shown(heading.text)} above; "
                "save each block as a file of its own"
            )
    for heading in free:
        if _role(heading):
            table.faults.append(
                f"{where}: this header has a column {shown(heading.text)} that the first lacks; "
                "save each block as a file of its own"
            )
        elif heading.text:
            table.notes.append(f"{where}: the column {shown(heading.text)} is not read")
    return None if places == list(range(len(block.headings))) else places


def _signature(heading: Heading) -> tuple[str, ...]:
    return (plain(heading.text), *map(plain, heading.remarks))


def _role(heading: Heading) -> str | None:
    meaning = meaning_of(heading)
    return meaning.role if meaning and not meaning.contrary else None


def _differ_in_unit(heading: Heading, other: Heading, first: Header, block: Header) -> bool:
    # A page need not repeat the row of units.
    if first.units_at is not None and block.units_at is None:
        heading = heading_of(heading.index, heading.text)
    units = [{plain(remark) for remark in each.remarks} for each in (heading, other)]
    return units[0] != units[1]
