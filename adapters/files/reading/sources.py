"""Which of the files' tables hold the orders, and which their routings."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain

from adapters.files.reading.meanings import meaning_of
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.reading import Reading, Refusal
from adapters.files.reading.source import DURATIONS, MOMENTS, Source
from adapters.files.reading.table import NoHeader, find_tables
from adapters.files.reading.target import Clock, Names
from adapters.files.reading.vocabulary import ROLES
from adapters.files.sheet_formats.grid import Grid
from schemas.errors import InputError, shown, unknown

Files = Sequence[tuple[str, Sequence[Grid]]]

RUN_TIMES = ("time", "total_time", "duration", "fixed")
# Any event has these, but no heading means them unless the user says so.
_ONLY_BY_CHOICE = ("id", "at")
_TICK_HEADING = re.compile(r"(?i)((is|job|order) )?(completed?|closed|done|finished|cancell?ed|on hold|erledigt)\??")
# Not 0 and 1, which may be counts of pieces.
_TICKS = frozenset({"true", "false", "yes", "no", "y", "n", "x", "ja", "nein"})
_WITH_UNITS = (*DURATIONS, *MOMENTS, "penalty")


@dataclass
class Sources:
    orders: list[Source] = field(default_factory=list)
    routings: list[Source] = field(default_factory=list)
    reading: Reading = field(default_factory=Reading)

    @property
    def all(self) -> list[Source]:
        return [*self.orders, *self.routings]

    @property
    def headings(self) -> list[str]:
        return [heading.text for source in self.all for heading in source.table.headings if heading.text]

    def refuse_if_faulty(self) -> None:
        if any(source.faults for source in self.all):
            self.close(is_complete=False)

    def close(self, is_complete: bool = True) -> Reading:
        """Raises a Refusal if there is any fault."""
        for source in self.all:
            account = source.close(is_complete and not any(each.faults for each in self.all))
            self.reading.tables.append(account)
            shares_file = sum(each.account.file == account.file for each in self.all) > 1
            place = f"{account.file}, sheet {shown(account.sheet)}" if shares_file else account.file
            self.reading.faults += [f"{place}: {line}" for line in source.faults.lines()]
        if self.reading.faults:
            raise Refusal(self.reading)
        return self.reading


def open_sources(files: Files, roles: Collection[str], cells: Names, options: ReadingOptions, clock: Clock) -> Sources:
    """`roles` are those that can have an effect."""
    _require_known_fields(roles, options)
    wanted = [*roles, *(role for role in _ONLY_BY_CHOICE if role in options.columns)]
    sources = Sources()
    found: list[list[Source]] = []
    for file, grids in files:
        try:
            tables = find_tables(grids, wanted, options.columns, read_hidden=options.hidden_rows == "read")
        except InputError as error:
            raise (NoHeader if isinstance(error, NoHeader) else InputError)(f"{file}: {error}") from None
        found.append([Source(file, table, options, clock) for table in tables])
        headless = {grid.name for grid in grids if grid.name and any(grid.rows)} - {table.name for table in tables}
        for name in sorted(headless):
            sources.reading.notes.append(f"the sheet {shown(name)} has no header that is known, and is not read")
    for source in chain(*found):
        _let_parts_be_lines(source)
        _let_a_tick_be_the_status(source)
    has_plain_orders = any(_could_be_orders(source) and not _is_routing(source) for each in found for source in each)
    for in_file in found:
        routings = [each for each in in_file if _is_routing(each) and (has_plain_orders or not each.has("order"))]
        orders = _best([each for each in in_file if each not in routings], cells, sources.reading)
        sources.orders += orders
        sources.routings += routings
    if not sources.orders:
        sources.orders, sources.routings = sources.routings, []
    _require_columns(sources, options)
    return sources


def _require_known_fields(roles: Collection[str], options: ReadingOptions) -> None:
    for role, heading in options.columns.items():
        if role in ROLES and role not in roles and heading:
            raise InputError(f"--column: these orders have no use for {role}; --info {shown(heading)} passes it on")
        if role not in (*ROLES, *_ONLY_BY_CHOICE):
            raise InputError(f"--column: {unknown('field', role, roles)}")
    for role in options.units:
        if role not in _WITH_UNITS:
            raise InputError(f"--unit: {unknown('field with a unit', role, _WITH_UNITS)}")


def _require_columns(sources: Sources, options: ReadingOptions) -> None:
    for source in sources.all:
        for fault in source.table.faults:
            source.faults.of_table(fault)
    for source in sources.orders:
        if not source.has("order") and not source.faults:
            source.lacks("order")
    first = sources.orders[0]
    for role, heading in options.columns.items():
        if heading and not any(source.table.headed(heading) or source.faults for source in sources.all):
            first.faults.of_table(f"--column {role}: {unknown('heading', heading, sources.headings)}")
    for role in options.units:
        if not any(source.has(role) or source.faults for source in sources.all):
            first.lacks(role, ", or leave out its --unit")
    sources.refuse_if_faulty()


def _let_parts_be_lines(source: Source) -> None:
    """Where lines have no numbers, the user may tell them apart by their parts."""
    if source.has("line") and not source.has("part"):
        meaning = meaning_of(source.columns["line"])
        if meaning and meaning.role in ("part", "material"):
            source.take_also_as("line", "part")


def _let_a_tick_be_the_status(source: Source) -> None:
    """Some systems have no status, but a column such as Complete that says yes or no."""
    if source.has("status") or "status" in source.options.columns:
        return
    for heading, _ in source.table.unused:
        if _TICK_HEADING.fullmatch(heading.text):
            marks = {str(cell).casefold() for cell in source.cells(heading) if cell is not None}
            if marks and marks <= _TICKS:
                source.columns["status"] = heading
                return


def _could_be_orders(source: Source) -> bool:
    return source.has("order") and source.has("part", "quantity", "due")


def _is_routing(source: Source) -> bool:
    is_placed = source.has("work_centre", "sequence") or (source.has("machines") and not source.has("due"))
    is_whole_order = source.has("due") and not source.has("sequence", "step_name", "time", "total_time", "setup")
    return source.has("order", "part") and source.has(*RUN_TIMES) and is_placed and not is_whole_order


def _best(sheets: list[Source], cells: Names, reading: Reading) -> list[Source]:
    """Of one file's sheets, those that are named after cells, or else the one that says most about orders."""
    if len(sheets) < 2:
        return sheets
    best = [each for each in sheets if each.has("order") and cells.get(each.table.name or "")]
    if len(best) > 1:
        for source in best:
            source.cell = cells.get(source.table.name or "")
    else:
        best = [max(sheets, key=lambda each: (each.has("order"), bool(each.rows), len(each.columns)))]
        alike = [each for each in sheets if each.columns.keys() == best[0].columns.keys() and each.rows]
        if len(alike) > 1:
            names = ", ".join(shown(each.table.name) for each in alike)
            raise InputError(f"{best[0].account.file}: has orders on several sheets ({names}); choose one with --sheet")
    reading.notes += [
        f"the sheet {shown(each.table.name)} is not read; --sheet reads it" for each in sheets if each not in best
    ]
    return best
