"""What closes or holds a row besides its status: a column of yes and no, or the heading of its group."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass

from adapters.files.reading.column import is_no_value
from adapters.files.reading.furniture import GROUP_HEADING, REMARK
from adapters.files.reading.source import Source
from adapters.files.reading.statuses import answer_of, flag_of, status_of_group
from schemas.errors import shown

_COUNT = re.compile(r"\((\d{1,9})\)$")
# On a row of an operation, these speak of the operation.
_OF_WORK = re.compile(r"(?i)compl|done|finish|fertig|erledigt|termin|gereed|wykon|zako")
_NEVER_A_COUNT = re.compile(r"(?i)^is|flag|job|clos|hold|activ|aktiv|delet|void|block|sperr|lösch")
_STILL_OPEN = ("open", "isopen", "active", "isactive", "aktiv")


@dataclass(frozen=True)
class Stop:
    # "closed" or "held".
    status: str
    sign: str
    # It holds for the order's other rows too.
    is_of_order: bool = True


def stops_of(source: Source) -> dict[int, Stop]:
    """By index of the row. Of two, the one that closes it counts."""
    stops: dict[int, Stop] = {}
    for row, stop in (*_of_groups(source), *_of_flags(source)):
        if row not in stops or stop.status == "closed":
            stops[row] = stop
    return stops


def _of_flags(source: Source) -> Iterator[tuple[int, Stop]]:
    for heading, _ in source.table.unused:
        status = flag_of(heading.text, source.options.closed, source.options.opened)
        closes_by_no = heading.name in _STILL_OPEN
        status = "closed" if closes_by_no else status
        if status is None or source.options.columns.get("status") == "":
            continue
        cells = source.cells(heading)
        answers = {cell: answer_of(cell) for cell in set(cells) - {None}}
        if not answers or None in answers.values():
            continue
        # Under `Completed` or `Shipped`, a 1 may as well be one piece.
        if not _NEVER_A_COUNT.search(heading.text) and source.has("quantity") and all(map(_is_count, answers)):
            option = "--column " + shlex.quote(f"status={heading.text}")
            source.unused[heading.index] = f"it may count pieces; if 1 means yes, add {option}"
            continue
        source.use(heading, "status")
        if closes_by_no:
            answers = {cell: not answer for cell, answer in answers.items() if not is_no_value(cell)}
        marks = [answers.get(cell) for cell in cells]
        is_of_step = source.lists_operations and (_OF_WORK.search(heading.text) or _varies_in_an_order(source, marks))
        stop = Stop(status, f"column {shown(heading.text)}", is_of_order=not is_of_step)
        yield from ((row, stop) for row, mark in enumerate(marks) if mark)


def _is_count(cell: object) -> bool:
    return str(cell)[0].isdigit()


def _varies_in_an_order(source: Source, marks: list[bool | None]) -> bool:
    """An empty cell counts as a no, except in a further row that does not repeat the order's id."""
    first: dict[object, bool] = {}
    order = None
    for name, mark in zip(source.peek("order"), marks, strict=True):
        order = name or order
        if (name is not None or mark is not None) and first.setdefault(order, bool(mark)) != bool(mark):
            return True
    return False


def _of_groups(source: Source) -> Iterator[tuple[int, Stop]]:
    """A group has as many orders as its heading counts, or else ends at the next heading."""
    headings = [each for each in source.table.passed_over if each.why in (GROUP_HEADING, REMARK)]
    if not headings or source.options.columns.get("status") == "":
        return
    # Where blocks have titles, that of the first stands above the header.
    titles = [each for each in source.table.passed_over if each.row == source.table.header_row - 1]
    headings = [*reversed(headings), *titles]
    stop, count, order = None, None, None
    orders = 0
    for row, (name, own) in enumerate(zip(source.peek("order"), source.peek("status"), strict=True)):
        while headings and headings[-1].row < source.rows[row].number:
            text = str(next(cell for cell in headings.pop().cells if cell is not None))
            if status := status_of_group(text, source.options.closed, source.options.opened):
                stop = None if status == "open" else Stop(status, f"under {shown(text)}")
                count = int(found[1]) if (found := _COUNT.search(text)) else None
                orders, order = 0, None
            elif count is None:
                stop = None
        if name is not None and (name != order or not source.lists_operations):
            orders, order = orders + 1, name
        if stop and own is None and name is not None and (count is None or orders <= count):
            yield row, stop
