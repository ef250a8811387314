"""Each order's rows and operations, and whether it is still to be made."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

from adapters.files.reading.grouping import Groups, Key, group, is_operation, report_orphans
from adapters.files.reading.selection import parse_condition, select
from adapters.files.reading.source import BadCell, Source
from adapters.files.reading.sources import RUN_TIMES, Sources
from adapters.files.reading.stops import Stop, stops_of
from schemas.errors import InputError, shown, unknown

# What a line that leaves the order's cells empty takes from the order's first row.
_INHERITED = ("due", "earliest_start", "status", "cell", "parent", "penalty")
_REPEATED = (
    "; if they are lines of one order, name their column with --column line=HEADING,"
    " and if they are operations, with --column sequence=HEADING"
)


@dataclass(slots=True)
class Draft:
    # With its line, if lines are told apart.
    name: str
    order: str
    source: Source
    rows: list[int]
    head: int | None = None
    # The table that has its operations, and the rows of those that are left to do, in their sequence.
    routing: Source | None = None
    operations: list[int] = field(default_factory=list)
    # The name of a table of routings that has none for it.
    routings_searched: str | None = None
    state: Literal["open", "closed", "held", "left out", "bad"] = "open"

    def value(self, role: str) -> Any:
        """What its rows agree on. Of dates by operation, the last due date and the first start count."""
        source = self.source
        if role not in source.columns:
            return None
        found, found_in = None, 0
        for row in self.rows:
            value = source.value(role, row)
            if value is None or value == found:
                continue
            if found is not None:
                self._admit_difference(role, row, found_in)
            if found is None or role == "due":
                found, found_in = value, row
        if found is None and self.head is not None and role in _INHERITED:
            return source.value(role, self.head)
        return found

    def _admit_difference(self, role: str, row: int, first: int) -> None:
        source = self.source
        if role in ("due", "earliest_start"):
            source.note(
                "where operations have their own dates, the first one's start and the last one's due date count"
            )
        elif role == "quantity" and role in source.options.columns:
            source.note("where operations have their own quantities, an order has that of its first")
        else:
            advice = "; with --column quantity=HEADING the first operation's counts" if role == "quantity" else ""
            source.fault(row, role, f"differs from row {source.rows[first].number}, which is of the same order{advice}")
            raise BadCell

    def peek(self, role: str) -> Any:
        """The first value, whether or not the others agree or can be read."""
        values = self.source.peek(role)
        rows = self.rows if self.head is None or role not in _INHERITED else [*self.rows, self.head]
        return next((values[row] for row in rows if values[row] is not None), None)

    def fault(self, role: str, cause: str) -> None:
        self.source.fault(self.rows[0], role, cause)

    def pass_over(self, why: str) -> None:
        for row in self.rows:
            self.source.skipped.setdefault(row, why)
        if self.routing is not None and self.routing.has("order"):
            for row in self.operations:
                self.routing.skipped.setdefault(row, why)


def drafts_of(sources: Sources) -> list[Draft]:
    groups = {source: group(source) for source in sources.orders}
    with_lines = any(source.has("line") for source in sources.orders)
    for routing in sources.routings:
        _prepare(routing, sources, with_lines)
        groups[routing] = group(routing, _joined_by(routing), with_lines and routing.has("order"))
        routing.lists_operations = True
    _select(sources, groups)
    for source in sources.all:
        report_orphans(source, groups[source], _joined_by(source))
        source.account.row_is = _row_is(source)
    drafts = [draft for source in sources.orders for draft in _drafts(source, groups[source])]
    for routing in sources.routings:
        _join(drafts, routing, groups[routing])
    stops = {source: stops_of(source) for source in sources.all}
    for draft in drafts:
        try:
            _judge(draft, stops)
        except BadCell:
            draft.state = "bad"
    return drafts


def _joined_by(source: Source) -> str:
    return "order" if source.has("order") else "part"


def _row_is(source: Source) -> str:
    if source.lists_operations:
        return "an operation" if source.has("order") else "an operation of a part"
    return "an order line" if source.has("line") else "an order"


def _prepare(routing: Source, sources: Sources, with_lines: bool) -> None:
    if routing.has("status") and not routing.has("step_status"):
        routing.take_as("status", "step_status")
    if with_lines and routing.has("order") and not routing.has("line"):
        routing.lacks("line", ", since the orders have lines")
    for source in sources.orders:
        if not routing.has("order") and not source.has("part"):
            source.lacks("part", ", since the routings are by part")


def _select(sources: Sources, groups: dict[Source, Groups]) -> None:
    """A heading that the orders have is not looked for in the routings."""
    for condition in map(parse_condition, sources.orders[0].options.where):
        having = [source for source in sources.orders if source.heading_named(condition.heading)]
        having = having or [source for source in sources.routings if source.heading_named(condition.heading)]
        if not having:
            raise InputError(f"--where: {unknown('heading', condition.heading, sources.headings)}")
        for source in having:
            by_order: dict[str, list[int]] = {}
            for (order, _), rows in groups[source].rows.items():
                by_order.setdefault(order, []).extend(rows)
            if heading := source.heading_named(condition.heading):
                select(source, condition, heading, by_order.values(), groups[source].rows.values())


def _drafts(source: Source, groups: Groups) -> Iterator[Draft]:
    if source.has("line"):
        source.note("each line is an order, whose id is ORDER/LINE")
    is_timed = source.lists_operations and source.has(*RUN_TIMES)
    for key, rows in groups.rows.items():
        order, line = key
        name = order if line is None else f"{order}/{line}"
        if not source.lists_operations:
            # Only the rows that remain as work must have different ids.
            yield from (Draft(name, order, source, [row], groups.heads.get(key)) for row in rows)
        elif is_timed:
            # The order may have a row of its own, above its operations.
            operations = _in_sequence(source, [row for row in rows if is_operation(source, row)])
            rows = [*(row for row in rows if row not in operations), *operations]
            yield Draft(name, order, source, rows, groups.heads.get(key), source if operations else None, operations)
        else:
            yield Draft(name, order, source, rows, groups.heads.get(key))


def _in_sequence(source: Source, rows: list[int]) -> list[int]:
    numbers = source.peek("sequence")
    if len(rows) == 1 or any(numbers[row] is None for row in rows):
        return rows
    return sorted(rows, key=lambda row: _rank(numbers[row]))


@lru_cache(maxsize=4096)
def _rank(number: str) -> list[tuple[int, str]]:
    """So that 90 is before 100, and OP2 before OP10."""
    return [(int(digits or -1), letters) for digits, letters in re.findall(r"([0-9]{1,18})|([^0-9]+)", number)]


def _join(drafts: Sequence[Draft], routing: Source, groups: Groups) -> None:
    rows_of = {key: _in_sequence(routing, rows) for key, rows in groups.rows.items()}
    unclaimed = set(rows_of)
    for draft in drafts:
        key: Key = (draft.order, draft.peek("line") if routing.has("line") else None)
        if not routing.has("order"):
            draft.source.values("part")
            key = (draft.peek("part"), None)
        if key in rows_of and draft.routing is not None:
            routing.fault(rows_of[key][0], _joined_by(routing), "has operations in another table too")
        elif key in rows_of:
            draft.routing, draft.operations = routing, rows_of[key]
        else:
            draft.routings_searched = routing.table.name or routing.account.file
        unclaimed.discard(key)
    for key in unclaimed:
        for row in rows_of[key]:
            routing.skipped.setdefault(row, f"its {_joined_by(routing)} is not among the orders")


def _judge(draft: Draft, stops: dict[Source, dict[int, Stop]]) -> None:
    source, routing = draft.source, draft.routing
    if source.skipped and all(row in source.skipped for row in draft.rows):
        draft.state = "left out"
        draft.pass_over("its order is left out")
        return
    if (status := draft.value("status")) in ("closed", "held"):
        _stop(draft, status, _status_text(draft))
        return
    if stop := _stop_of_order(draft, stops[source]):
        _stop(draft, stop.status, stop.sign)
        return
    if routing is None:
        _judge_untimed(draft)
        return
    if routing is source and source.has("step_status"):
        # A status in the order's own row, above its operations, is the order's.
        for row in draft.rows[: len(draft.rows) - len(draft.operations)]:
            if (status := source.value("step_status", row)) in ("closed", "held"):
                _stop(draft, status, shown(source.rows[row].cells[source.columns["step_status"].index]))
                return
    _judge_operations(draft, routing, stops[routing])


def _stop_of_order(draft: Draft, stops: dict[int, Stop]) -> Stop | None:
    found = [stops[row] for row in draft.rows if row in stops]
    is_whole = len(found) == len(draft.rows) and draft.routing is not draft.source
    return next((stop for stop in found if is_whole or stop.is_of_order), None)


def _judge_operations(draft: Draft, routing: Source, stops: dict[int, Stop]) -> None:
    shown_rows = [row for row in draft.operations if row not in routing.skipped]
    if routing.hidden and shown_rows and routing.hidden.intersection(draft.operations):
        routing.note("some orders are read without their hidden operations; --hidden-rows read takes those too")
    statuses = [stops[row].status if row in stops else routing.value("step_status", row) for row in shown_rows]
    finished = [row for row, status in zip(shown_rows, statuses, strict=False) if status == "closed"]
    if not shown_rows:
        draft.state = "left out"
        draft.pass_over("all its operations are left out")
    elif len(finished) == len(shown_rows):
        # Operations that were not selected may still be open.
        draft.state = "closed" if len(finished) == len(draft.operations) else "left out"
        draft.pass_over("all its operations are finished")
    elif "held" in statuses:
        _stop(draft, "held", "an operation")
    else:
        routing.skipped.update(dict.fromkeys(finished, "a finished operation"))
        draft.operations = [row for row in shown_rows if row not in finished]


def _judge_untimed(draft: Draft) -> None:
    source = draft.source
    if source.has("step_status") and all(source.value("step_status", row) == "closed" for row in draft.rows):
        draft.state = "closed"
        draft.pass_over("all its operations are finished")
    elif source.has("step_status") and any(source.peek("step_status")[row] == "closed" for row in draft.rows):
        source.note("operations have no times here, so an order has its part's whole route, with finished operations")
    for row in draft.rows[1:]:
        source.skipped.setdefault(row, "a further operation of an order, with no times")


def _status_text(draft: Draft) -> str:
    source = draft.source
    cells = (source.rows[row].cells[source.columns["status"].index] for row in [*draft.rows, draft.head or 0])
    return shown(next(cell for cell in cells if cell is not None))


def _stop(draft: Draft, status: str, sign: str) -> None:
    draft.state = "closed" if status == "closed" else "held"
    draft.pass_over(f"{'finished or cancelled' if status == 'closed' else 'on hold'} ({sign})")


def report_repeats(drafts: Sequence[Draft]) -> None:
    """`drafts` are for one cell."""
    first: dict[str, Draft] = {}
    for draft in drafts:
        if (other := first.setdefault(draft.name, draft)) is not draft:
            place = f"row {other.source.rows[other.rows[0]].number}"
            if other.source is not draft.source:
                place += f" of {other.source.table.name or other.source.account.file}"
            advice = "" if draft.source.has("line") or other.source is not draft.source else _REPEATED
            draft.fault("order", f"{shown(draft.name)} is also in {place}{advice}")
