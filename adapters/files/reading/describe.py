"""A reading in lines for the user. They hold the file's own text, which whoever shows them must make harmless."""

from collections.abc import Iterator, Mapping, Sequence

from adapters.files.reading.reading import ColumnUse, Convention, Reading, TableReading
from dispatcher.floor.wording import counted

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_DECIMAL_MARKS = {".": "point", ",": "comma"}
_MOST_LISTED = 12
_WIDEST_HEADING = 32


def describe(reading: Reading) -> list[str]:
    """Faults are left to the refusal that follows."""
    lines = [line for table in reading.tables for line in _table(table)]
    if renamed := [f"{name} -> {to or 'left out'}" for name, to in reading.work_centres.items() if name != to]:
        lines.append(f"Work centres: {', '.join(renamed)}")
    lines += [f"Note: {note}" for note in reading.notes]
    if not reading.faults:
        lines += outcome(reading)
    return lines


def leaves_out(reading: Reading) -> bool:
    """Whether any column or row of the file has no effect."""
    return any(table.unused or table.passed_over for table in reading.tables)


def place_of(table: TableReading) -> str:
    place = table.file if table.sheet is None else f"{table.file}, sheet {table.sheet}"
    layout = f"header in row {table.header_row}"
    if table.separator:
        layout += f", parted by {_SEPARATORS.get(table.separator, repr(table.separator))}"
    return f"{place}: {counted(table.row_count, 'row')}, each {table.row_is} ({layout})"


def _table(table: TableReading) -> Iterator[str]:
    yield f"Reading {place_of(table)}"
    width = min(max((len(column.heading) for column in table.columns), default=0), _WIDEST_HEADING)
    for column in table.columns:
        yield f"  {column.heading:<{width}} -> {column_use(column)}"
    for why in dict.fromkeys(why for _, why in table.unused):
        headings = ", ".join(heading for heading, its in table.unused if its == why)
        yield f"  Not used: {headings} ({why})" if why else f"  Not used: {headings}"
    for remark in remarks_on(table):
        yield f"  {remark}"


def remarks_on(table: TableReading) -> Iterator[str]:
    yield from _convention("Dates", table.date_order, _DATE_ORDERS)
    yield from _convention("Decimal mark", table.decimal, _DECIMAL_MARKS)
    reasons = sorted(table.passed_over.items(), key=lambda each: min(each[1], default=0))
    for why, rows in reasons[: 2 * _MOST_LISTED]:
        yield f"Passed over {_rows(rows)}: {why}"
    if rest := [row for _, rows in reasons[2 * _MOST_LISTED :] for row in rows]:
        yield f"Passed over {_rows(rest)} for further reasons"
    for note in table.notes:
        yield f"Note: {note}"


def column_use(column: ColumnUse) -> str:
    role = column.role if column.unit is None else f"{column.role}, {_in(column.unit)}"
    return "; ".join([role, *column.notes])


def _in(unit: str) -> str:
    return unit if unit.startswith(("per ", "in ", "by ", "as ", "for ")) else f"in {unit}"


def _convention(label: str, convention: Convention | None, words: dict[str, str]) -> Iterator[str]:
    if convention is None:
        return
    if convention.value is not None:
        yield f"{label}: {words.get(convention.value, convention.value)} ({convention.evidence})"
    elif convention.evidence:
        yield f"{label}: {convention.evidence}"


def _rows(numbers: Sequence[int]) -> str:
    """For example, "rows 4, 7-9"."""
    runs: list[list[int]] = []
    rows = sorted(set(numbers))
    for row in rows:
        if runs and runs[-1][1] == row - 1:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:_MOST_LISTED])
    if len(runs) > _MOST_LISTED:
        return f"{len(rows):,} rows ({listed}, ...)"
    return f"row {listed}" if len(rows) == 1 else f"rows {listed}"


def outcome(reading: Reading) -> Iterator[str]:
    for cell in {**reading.orders, **reading.closed, **reading.left_out}:
        orders = reading.orders.get(cell, [])
        operations = sum(len(order.get("steps") or ()) for order in orders)
        line = counted(len(orders), "order")
        if operations:
            line += f" with {counted(operations, 'operation')}"
        if cell:
            line += f" for {cell}"
        for ids, state in ((reading.closed.get(cell), "closed"), (reading.left_out.get(cell), "left out")):
            if ids:
                line += f"; {len(ids):,} {state} ({_some(ids)})"
        yield f"Read {line}"
        if instant := [order["order"] for order in orders if any(map(_has_no_run_time, order.get("steps") or ()))]:
            yield f"Note: an operation has no run time in {counted(len(instant), 'order')} ({_some(instant)})"
    if reading.due_range is not None:
        first, last = reading.due_range
        line = f"Due {first}" if first == last else f"Due from {first} to {last}"
        yield line + (f"; no due date for {counted(reading.without_due, 'order')}" if reading.without_due else "")
    elif reading.without_due:
        yield "No order has a due date"


def _has_no_run_time(step: Mapping[str, object]) -> bool:
    return step.get("time") == 0 and not step.get("fixed")


def _some(ids: Sequence[str]) -> str:
    return ", ".join(ids[:5]) + (", ..." if len(ids) > 5 else "")
