"""The fields of one order for one cell."""

import re
from collections.abc import Sequence
from datetime import date

from adapters.files.reading.drafts import Draft
from adapters.files.reading.ids import to_id
from adapters.files.reading.operations import duration_of, steps_of, total_role
from adapters.files.reading.placing import WorkCentres
from adapters.files.reading.source import BadCell, Source
from adapters.files.reading.sources import RUN_TIMES, Sources
from adapters.files.reading.table import Heading
from adapters.files.reading.target import Fields, Target
from schemas.errors import InputError, shown, unknown

_AS_READ = (
    "id",
    "at",
    "part",
    "quantity",
    "due",
    "penalty",
    "earliest_start",
    "revenue",
    "material",
    "material_quantity",
)
_ONE_PIECE = ", or say with --column quantity= that each order is one piece"
_CAUSE = re.compile(r"; (?=[a-z_]+(?:\[\d+\])?: )")

# By key in `info`, the column of each table that has it.
InfoColumns = dict[str, dict[Source, Heading]]


def info_columns(sources: Sources, wanted: Sequence[str]) -> InfoColumns:
    """Each of `wanted` is a heading, or `KEY=HEADING`."""
    columns: InfoColumns = {}
    for text in wanted:
        key, _, name = text.partition("=")
        if not name or any(source.heading_named(text) for source in sources.all):
            key = name = text
        found = {source: heading for source in sources.all if (heading := source.heading_named(name.strip()))}
        if not found:
            raise InputError(f"--info: {unknown('heading', name, sources.headings)}")
        of_orders = {source: heading for source, heading in found.items() if source in sources.orders}
        columns[key.strip()] = of_orders or found
        for source, heading in columns[key.strip()].items():
            source.use(heading, "info")
    return columns


class OrderMaker:
    def __init__(self, target: Target, centres: WorkCentres, info: InfoColumns) -> None:
        self._target = target
        self._centres = centres
        self._info = info
        self._roles = [role for role in _AS_READ if role in target.fields]
        self._names_machines: dict[Source, bool] = {}

    def make(self, draft: Draft, after: Sequence[str]) -> Fields:
        """Raises a BadCell once every fault of the order is on record."""
        fields: Fields = {"order": draft.name}
        is_bad = False
        for role in self._roles:
            try:
                fields[role] = draft.value(role)
            except BadCell:
                is_bad = True
        fields |= self._work(draft, fields.get("part"), is_bad)
        if is_bad:
            raise BadCell
        info = self._info_of(draft)
        if "steps" in fields and fields.get("part") and fields["part"] not in self._target.parts:
            draft.source.note("a part that the plant file does not have goes into info")
            info.setdefault("part", fields.pop("part"))
        fields |= {"after": list(after) or None, "info": info or None}
        try:
            return self._target.build({name: value for name, value in fields.items() if value is not None})
        except InputError as error:
            for fault in _CAUSE.split(str(error)):
                self._report(draft, fault)
            raise BadCell from None

    def _work(self, draft: Draft, part: str | None, is_bad: bool) -> Fields:
        """Its steps, or its duration and machines, or nothing if its part tells them."""
        target, source = self._target, draft.source
        routing, rows = (draft.routing, draft.operations) if draft.routing else (source, draft.rows)
        if target.takes_duration and (draft.routing is None or (routing is not source and source.has("duration"))):
            work: Fields = {"duration": draft.value("duration"), "machines": self._machines(source, draft.rows[0])}
        elif target.takes_duration:
            quantity = self._quantity(draft, routing, is_per_piece=not routing.has("duration", "total_time"))
            work = {"duration": duration_of(routing, rows, quantity), "machines": self._machines(routing, rows[0])}
        elif target.takes_steps and self._has_own_steps(draft, part):
            quantity = self._quantity(draft, routing, is_per_piece=routing.has("time"))
            if routing.has(total_role(routing)) and not routing.has("time") and source.has("quantity"):
                heading = routing.columns[total_role(routing)].text
                routing.note(f"{heading} is for the whole quantity; if it is for one piece, add --column time=HEADING")
            return {"steps": steps_of(routing, rows, quantity, self._centres)}
        else:
            work = {}
            for role in ("sequence", "step_name", "work_centre", "machines", "duration", "time", "total_time", "setup"):
                routing.set_aside(role, "the orders' parts have their routes and times in the plant file")
        if work.get("duration") is None and part in target.parts and not is_bad:
            work["quantity"] = self._required_quantity(draft)
        return work

    def _has_own_steps(self, draft: Draft, part: str | None) -> bool:
        is_known = part in self._target.parts
        if draft.routing is None:
            return not is_known and draft.source.has("duration") and draft.source.has("work_centre", "machines")
        routing = draft.routing
        if is_known and routing is draft.source and not routing.has_routes:
            return False
        if not routing.has("work_centre", "machines") and routing.has("step_name") and not is_known:
            names = set(routing.peek("step_name")) - {None}
            if any(map(self._centres.find, names)):
                routing.take_also_as("step_name", "work_centre")
        return routing.has("work_centre", "machines") or not is_known

    def _quantity(self, draft: Draft, routing: Source, is_per_piece: bool) -> float | None:
        source = draft.source
        quantity: float | None = draft.value("quantity") if is_per_piece or self._target.takes_steps else None
        if quantity is not None and not (isinstance(quantity, int | float) and quantity > 0):
            draft.fault("quantity", f"must be a number above zero, not {shown(quantity)}")
            raise BadCell
        if quantity is None and is_per_piece and routing.has("time"):
            # With nothing else that could be it, the quantity is not missed.
            if source.has("quantity") or source.unused_may_be_quantity or routing.has("quantity"):
                self._required_quantity(draft)
            source.note("there is no quantity, so each order is one piece")
        return quantity

    def _required_quantity(self, draft: Draft) -> object:
        source = draft.source
        if (quantity := draft.value("quantity")) is not None:
            return quantity
        if source.options.columns.get("quantity") != "":
            source.require(draft.rows[0], "quantity", _ONE_PIECE)
            raise BadCell
        source.note("there is no quantity, so each order is one piece")
        return 1

    def _machines(self, source: Source, row: int) -> list[str] | None:
        if "machines" not in self._target.fields or not source.has("work_centre", "machines"):
            return None
        if source not in self._names_machines:
            self._names_machines[source] = self._settle_machines(source)
        if not self._names_machines[source]:
            return None
        names = self._centres.take(source, row)
        is_whole_cell = self._target.name in names and self._target.name not in (self._target.work_centres or ())
        return None if is_whole_cell else names or None

    def _settle_machines(self, source: Source) -> bool:
        """Whether the orders are bound to the machines that the table names."""
        if source.has("machines"):
            source.drop("work_centre", "another column has the machines")
            return True
        centres = {centre for names in source.centres for centre in names}
        source.set_aside("work_centre", "it names no machine of the cell; --work-centre NAME=MACHINE says which")
        return "work_centre" in source.options.columns or any(map(self._centres.find, centres))

    def _info_of(self, draft: Draft) -> Fields:
        info = {}
        for key, headings in self._info.items():
            source, rows = (draft.source, draft.rows)
            if source not in headings and draft.routing:
                source, rows = draft.routing, draft.operations
            elif draft.head is not None:
                rows = [*rows, draft.head]
            if source in headings:
                cells = (source.rows[row].cells[headings[source].index] for row in rows)
                if (cell := next((cell for cell in cells if cell is not None), None)) is not None:
                    info[key] = _as_text(cell)
        return info

    def _report(self, draft: Draft, fault: str) -> None:
        """Puts the cell's complaint at its column, or says once that there is no such column."""
        source = draft.source
        name, _, cause = fault.partition(": ")
        lacks_work = name in ("part or steps", "part", "duration") and cause.startswith(("one of", "is req", "unknown"))
        if lacks_work and draft.routing is None and draft.routings_searched:
            draft.fault("order", f"has no operations in {draft.routings_searched}")
            return
        if name == "part or steps" and source.lists_operations and not source.has("part", *RUN_TIMES):
            source.lacks("time", ", or total_time=HEADING if it is for the whole quantity")
            return
        if name == "part or steps":
            name, cause = "part", "is required, unless there are operations with work centres and times"
        role = name.partition("[")[0]
        if not role.isidentifier():
            draft.fault("", fault)
        elif cause.startswith("is required") and not source.has(role):
            if role == "duration" and source.has("time", "total_time"):
                source.require(draft.rows[0], "time" if source.has("time") else "total_time")
            elif role == "duration" and self._target.parts and source.has("part"):
                source.require(draft.rows[0], "part")
            else:
                remark = cause.removeprefix("is required").lstrip(", ")
                source.lacks(role, f". It is required, {remark}" if remark else "")
        else:
            draft.fault(role, cause)


def _as_text(cell: object) -> str:
    """The same from a workbook as from a text file."""
    if isinstance(cell, date):
        return cell.isoformat().removesuffix("T00:00:00")
    try:
        return to_id(cell)
    except ValueError:
        return str(cell)
