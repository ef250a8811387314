"""The shape of a table: what one row is, and which rows belong to one order."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from adapters.files.reading.source import DURATIONS, BadCell, Source
from adapters.files.reading.sources import RUN_TIMES

# The order, or the part of a routing, and the line.
Key = tuple[str, str | None]

_OF_AN_ORDER = ("part", "quantity", "due", "penalty", "revenue")
_OF_AN_OPERATION = ("sequence", "work_centre", "machines", "step_name", *DURATIONS, "outside")


@dataclass
class Groups:
    rows: dict[Key, list[int]] = field(default_factory=dict)
    # For a line that leaves its order's cells empty, the row that has them.
    heads: dict[Key, int] = field(default_factory=dict)
    # Rows that say something of an order, and not which one.
    orphans: list[int] = field(default_factory=list)


def group(source: Source, by: str = "order", with_lines: bool | None = None) -> Groups:
    """`with_lines` is left to the table unless it is given."""
    names = source.values(by)
    source.lists_operations = _lists_operations(source, names)
    _settle_lines(source, names, with_lines)
    _settle_sequence(source)
    lines = source.values("line")
    own = [source.columns[role].index for role in _own_roles(source, by)]
    at = source.columns[by].index
    groups = Groups()
    key: Key | None = None
    head = 0
    for row, (name, line) in enumerate(zip(names, lines, strict=True)):
        cells = source.rows[row].cells
        if name is not None:
            goes_on = key is not None and key[0] == name and line is None and source.lists_operations
            key, head = key if key and goes_on else (name, line), row
        elif key is None or cells[at] is not None:
            groups.orphans.append(row)
            key = None
            continue
        elif line is not None:
            key = (key[0], line)
            groups.heads[key] = head
        elif _is_another_order(source, row, groups.rows[key][0], own):
            groups.orphans.append(row)
            continue
        elif not source.lists_operations or not is_operation(source, row):
            source.skipped.setdefault(row, f"has no {by} of its own, and nothing that is read")
            continue
        groups.rows.setdefault(key, []).append(row)
    _settle_status(source, groups)
    is_chosen = any(role in source.options.columns for role in ("work_centre", *RUN_TIMES))
    is_numbered = source.has("sequence", "step_name")
    source.has_routes = is_chosen or is_numbered or any(len(rows) > 1 for rows in groups.rows.values())
    return groups


def is_operation(source: Source, row: int) -> bool:
    cells = source.rows[row].cells
    return any(cells[source.columns[role].index] is not None for role in _OF_AN_OPERATION if role in source.columns)


def report_orphans(source: Source, groups: Groups, by: str = "order") -> None:
    for row in groups.orphans:
        if row not in source.skipped:
            with suppress(BadCell):
                source.value(by, row)
                source.require(row, by)


def _is_another_order(source: Source, row: int, first: int, own: Sequence[int]) -> bool:
    """A further operation may repeat what the order's first row says."""
    cells, above = source.rows[row].cells, source.rows[first].cells
    filled = [index for index in own if cells[index] is not None]
    return any(cells[index] != above[index] for index in filled) if source.lists_operations else bool(filled)


def _own_roles(source: Source, by: str) -> list[str]:
    """Those whose value in a row with no id would mean another order. An operation may have its own due date."""
    roles = [*_OF_AN_ORDER, "duration"]
    if source.lists_operations:
        roles = [role for role in _OF_AN_ORDER if role != "due"]
    return [role for role in roles if role in source.columns and role != by]


def _lists_operations(source: Source, names: Sequence[str | None]) -> bool:
    if source.has("sequence", "step_name", "time", "total_time", "fixed"):
        return True
    if source.has("duration") and source.has("setup", "wait"):
        return True
    return source.has("duration") and source.has("work_centre", "machines") and _has_repeats(source, names)


def _has_repeats(source: Source, names: Sequence[str | None]) -> bool:
    """Whether an order comes to a second work centre with the same part."""
    centres = source.cells(source.columns.get("work_centre") or source.columns["machines"])
    parts = source.peek("part")
    first: dict[str | None, int] = {}
    last = None
    for row, name in enumerate(names):
        last = name or last
        other = first.setdefault(last, row)
        if centres[row] not in (None, centres[other]) and parts[row] in (None, parts[other]):
            return True
    return False


def _settle_lines(source: Source, names: Sequence[str | None], with_lines: bool | None) -> None:
    if not source.has("line") or with_lines or (with_lines is None and source.options.columns.get("line")):
        return
    lines, parts = source.peek("line"), source.peek("part")
    lines_of: dict[str | None, list[str]] = defaultdict(list)
    parts_of: dict[str | None, set[str]] = defaultdict(set)
    last = None
    for name, line, part in zip(names, lines, parts, strict=True):
        last = name or last
        if line is not None:
            lines_of[last].append(line)
        if part is not None:
            parts_of[last].add(part)
    is_one_part = all(len(each) == 1 for each in parts_of.values())
    is_in_every_row = None not in lines and all(len(each) == len(set(each)) for each in lines_of.values())
    is_routed = source.lists_operations and source.has("work_centre", "machines") and source.has(*RUN_TIMES)
    if is_routed and is_one_part and is_in_every_row and not source.has("sequence"):
        source.take_as("line", "sequence")
    elif with_lines is False or all(len(set(each)) == 1 for each in lines_of.values()):
        source.drop("line", "no order has two lines; with --column line=HEADING an id always has its line")


def _settle_sequence(source: Source) -> None:
    """A column headed "Operation" may have numbers or names."""
    if source.has("sequence") == source.has("step_name"):
        return
    role = "sequence" if source.has("sequence") else "step_name"
    texts = {text for text in source.peek(role) if text is not None}
    if role in source.options.columns or not texts:
        return
    if role == "step_name" and all(text.isdecimal() for text in texts):
        source.take_as("step_name", "sequence")
    elif role == "sequence" and any(text[:1].isalpha() and len(text) > 1 and not text[-1].isdigit() for text in texts):
        source.take_as("sequence", "step_name")


def _settle_status(source: Source, groups: Groups) -> None:
    """A status that differs between the rows of an order is that of the operation."""
    if not source.lists_operations or not source.has("status") or source.has("step_status"):
        return
    if "status" in source.options.columns:
        return
    statuses = source.cells(source.columns["status"])
    repeated = [source.columns[role].index for role in _OF_AN_ORDER if role in source.columns]
    for first, *others in groups.rows.values():
        for row in others:
            if statuses[row] != statuses[first] and (
                statuses[row] is not None or any(source.rows[row].cells[index] is not None for index in repeated)
            ):
                source.take_as("status", "step_status")
                return
