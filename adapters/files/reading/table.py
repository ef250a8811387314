"""The table in a grid: its header, the role of each column, and its rows without the furniture."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from adapters.files.reading.blocks import Layout, block_at, layout_of
from adapters.files.reading.furniture import GROUP_HEADING, REMARK, Furniture, PassedOver, Row
from adapters.files.reading.header import HEADER_WITHIN, Header, find_header, headed, header_at, is_ruler, is_wordy
from adapters.files.reading.headings import Heading, heading_of, tidy
from adapters.files.reading.roles import assign_columns
from adapters.files.reading.statuses import status_of_group
from adapters.files.sheet_formats.grid import Grid
from schemas.errors import InputError, shown

__all__ = ["Heading", "NoHeader", "PassedOver", "Row", "Table", "find_tables"]

_SAMPLE_ROWS = 200
_MOST_REMARKS_QUOTED = 5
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
    found = [(grid, header) for grid in grids if (header := find_header(grid.rows, chosen))]
    if not found:
        raise _no_header(grids)
    if found[0][0].separator is not None:
        found = [max(found, key=lambda each: (len(each[1].roles), -each[1].start))]
    return [_table(grid, header, roles, chosen, read_hidden) for grid, header in found]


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
    table.notes.extend(_quoted_remarks(table))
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
            text = header.headings[index].text if index < len(header.headings) else None
            values = (cell for cell in later if cell not in (None, text))
            sample.extend(islice((cell for cell in values if not is_ruler([cell])), _SAMPLE_ROWS))
    return samples


def _read_rows(table: Table, grid: Grid, header: Header, chosen: Mapping[str, str], read_hidden: bool) -> None:
    width = len(table.headings)
    furniture = Furniture(table.columns, [each.cells for each in table.passed_over], _first_ids(table, grid, header))
    read = {heading.index for heading in table.columns.values()}
    layout, block_end, foreign_from = Layout(width), header.end, None
    for at in range(header.end, len(grid.rows)):
        cells = list(map(tidy, grid.rows[at]))
        if cells.count(None) == len(cells):
            continue
        if at < block_end:
            table.passed_over.append(PassedOver(at + 1, "a repeated header", cells))
            continue
        if block := block_at(grid, at, cells, header, chosen):
            is_foreign = "order" in header.roles and "order" not in block.roles
            foreign_from = at + 1 if is_foreign else None
            if not is_foreign:
                _pass_over_title(table, grid, at)
                layout, block_end = layout_of(block, header, table.headings, read), block.end
                table.notes.extend(layout.notes)
                table.faults.extend(layout.faults)
                table.passed_over.append(PassedOver(at + 1, "a repeated header", cells))
                furniture.begin_group()
                continue
        if foreign_from:
            table.passed_over.append(PassedOver(at + 1, f"in another table, which begins in row {foreign_from}", cells))
            continue
        beyond = [cell for cell in cells[layout.width :] if cell is not None]
        cells = layout.arranged(cells, width)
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
    if groups := {row.number: row for row in furniture.headings_among(table.rows)}:
        table.rows[:] = [row for row in table.rows if row.number not in groups]
        table.passed_over.extend(PassedOver(row.number, GROUP_HEADING, row.cells) for row in groups.values())
        table.passed_over.sort(key=lambda each: each.row)
    elif len(table.rows) > 1 and furniture.sums_up_the_rest(table.rows[0].cells):
        total = table.rows.pop(0)
        table.passed_over.append(PassedOver(total.number, "a total", total.cells))
        table.passed_over.sort(key=lambda each: each.row)


def _pass_over_title(table: Table, grid: Grid, header_at: int) -> None:
    """Words alone between an empty row and a header are that block's title."""
    if not table.rows or table.rows[-1].number != header_at or any(map(tidy, grid.rows[header_at - 2])):
        return
    cells = table.rows[-1].cells
    if is_wordy(cells) and sum(cell is not None for cell in cells) == 1:
        table.passed_over.append(PassedOver(table.rows.pop().number, GROUP_HEADING, cells))


def _quoted_remarks(table: Table) -> list[str]:
    """A remark may be an order after all, or say something of the rows under it. A status has its effect."""
    remarks = (
        each
        for each in table.passed_over
        if each.why in (REMARK, GROUP_HEADING) and not status_of_group(str(next(filter(None, each.cells), "")))
    )
    return [
        f"row {each.row} is taken as {each.why}, and has no effect: {shown(next(filter(None, each.cells), ''))}"
        for each in islice(remarks, _MOST_REMARKS_QUOTED)
    ]


def _first_ids(table: Table, grid: Grid, header: Header) -> list[object]:
    """The ids in the first rows that are mostly filled."""
    if "order" not in table.columns:
        return []
    index = table.columns["order"].index
    rows = (list(map(tidy, row)) for row in grid.rows[header.end : header.end + _SAMPLE_ROWS] if len(row) > index)
    needed = {heading.index for heading in table.columns.values()}
    full = (row for row in rows if 3 * sum(at < len(row) and row[at] is not None for at in needed) > 2 * len(needed))
    return [row[index] for row in full if row[index] is not None and not is_wordy(row)]
