"""Reads an export where there is no plant yet, and notes what it shows of the floor."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Literal

from adapters.files.reading.book import Progress, read_book
from adapters.files.reading.column import Column
from adapters.files.reading.ids import read_ids
from adapters.files.reading.meanings import meaning_of
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.placing import Placer
from adapters.files.reading.reading import Reading
from adapters.files.reading.source import DURATIONS, Source
from adapters.files.reading.sources import RUN_TIMES, Files, Sources, open_sources
from adapters.files.reading.table import Heading
from adapters.files.reading.target import Clock, Fields, Names, Target
from adapters.files.reading.vocabulary import ROLES
from schemas.errors import InputError, shown
from schemas.priority import PrioritySettings
from schemas.shop import ShopSettings
from schemas.times import to_instant

Kind = Literal["shop", "priority"]

_EVENTS = {"shop": ShopSettings.events, "priority": PrioritySettings.events}
_PLACES = ("work_centre", "machines")
_OF_STEPS = ("wait", "outside", "family", "by")
_CUSTOMER = frozenset({"customer", "customer name", "client", "kunde", "klient", "cliente", "klant"})
_NO_TIMES = (
    "has no column that says how long the work takes. If it has one under another heading, name that with"
    " --column duration=HEADING, or with --column time=HEADING if it is for one piece. Otherwise add --routings FILE,"
    " a table with a row for each operation and the columns Part (or Order), Work centre and Time per piece (min)"
)


@dataclass(frozen=True)
class Survey:
    """Names are the export's own."""

    kind: Kind
    # The options as they were given, and what the survey has added to them.
    options: ReadingOptions
    work_centres: list[str]
    # By a group's name, its machines. Work centres are either groups or machines.
    groups: dict[str, list[str]]
    # Where orders are bound to single machines of the groups: the heading of the column that has the groups.
    group_heading: str | None
    workers: list[str]
    firms: list[str]
    is_in_hours: bool
    dues: list[float]
    without_due: int


@dataclass(frozen=True)
class Surveyor:
    cell: str
    zone: tzinfo
    # Whether the user has said which unit a bare time has.
    knows_unit: bool
    # Whether some work centre is to be several machines, which only a shop can choose among.
    wants_groups: bool

    def survey(self, files: Files, options: ReadingOptions, progress: Progress | None = None) -> Survey:
        """Raises an InputError, or a Refusal with the reading so far."""
        sources = self._opened(files, options)
        if (completed := _completed(options, sources)) != options:
            options, sources = completed, self._opened(files, completed)
        self._require_times(sources, first_file=files[0][0])
        kind = self._kind(sources)
        fields = _EVENTS[kind]["order.arrived"].model_fields
        # Nameless where it can be, or a work centre that is called like the cell would be taken for it.
        cell = self.cell if options.cells else ""
        placer = Placer([Target(cell, fields, self._with_due_as_instant)], cell, options)
        reading = read_book(sources, placer, progress)
        orders = reading.orders[cell]
        steps = [step for order in orders for step in order.get("steps", ())]
        # Work that is closed or held today shows machines that tomorrow's export will need.
        rows = [] if options.where or options.cells else list(_rows_done_here(sources))
        centres = [*reading.work_centres, *(centre for source, row in rows for centre in source.centres[row])]
        workers = [*(step.get("by") for step in steps), *(source.peek("by")[row] for source, row in rows)]
        groups, group_heading = _groups(sources, set(centres)) if kind == "shop" else ({}, None)
        return Survey(
            kind=kind,
            options=options,
            work_centres=list(dict.fromkeys(centres)),
            groups=groups,
            group_heading=group_heading,
            workers=list(dict.fromkeys(filter(None, workers))),
            firms=list(dict.fromkeys(step["outside"] for step in steps if "outside" in step)),
            is_in_hours=_is_in_hours(reading),
            dues=[order["due"] for order in orders if "due" in order],
            without_due=reading.without_due,
        )

    def _opened(self, files: Files, options: ReadingOptions) -> Sources:
        return open_sources(files, ROLES, Names((), {}), options, Clock(60.0, self.zone))

    def _require_times(self, sources: Sources, first_file: str) -> None:
        first = sources.orders[0]
        if first.account.file != first_file:
            raise InputError(f"{first_file}: has routings and no orders, so name {first.account.file} first")
        if not any(source.has(*RUN_TIMES) for source in sources.all):
            first.faults.of_table(_NO_TIMES)
        for source in [] if self.knows_unit else sources.all:
            for role in DURATIONS:
                if source.has(role) and not source.states_unit(role):
                    source.faults.of_table(
                        f"column {shown(source.columns[role].text)}: its times have no unit; say which with"
                        f" --time-unit min, h or s for all such columns, or with --unit {role}=UNIT for this one"
                    )
        sources.refuse_if_faulty()

    def _kind(self, sources: Sources) -> Kind:
        """A shop if orders have steps, or need what only a step can have."""
        if sources.routings:
            return "shop"
        for source in sources.orders:
            is_placed = source.has(*_PLACES)
            is_numbered = source.has("sequence", "step_name")
            orders = list(zip(source.peek("order"), source.peek("line"), strict=True))
            has_several_rows = len(set(orders)) < len(orders) or None in source.peek("order")
            if is_placed and (is_numbered or has_several_rows or source.has(*_OF_STEPS) or self.wants_groups):
                return "shop"
            if is_numbered and has_several_rows:
                return "shop"
        return "priority"

    def _with_due_as_instant(self, fields: Fields) -> Fields:
        """The rest is checked when the export is read again, by the plant file."""
        try:
            return fields | {"due": to_instant(fields["due"], self.zone)} if "due" in fields else fields
        except ValueError as error:
            raise InputError(f"due: {error}") from None


def _completed(options: ReadingOptions, sources: Sources) -> ReadingOptions:
    """All work goes to one cell, so the export's cells are work centres if it has no others. Customers are kept."""
    first = sources.orders[0]
    columns = dict(options.columns)
    if first.has("cell") and not options.cells and "cell" not in columns:
        columns["cell"] = ""
        if not any(source.has(*_PLACES) for source in sources.all):
            columns.setdefault("work_centre", first.columns["cell"].text)
    unused = [heading.text for heading, _ in first.table.unused]
    customers = [text for text in unused if text.casefold() in _CUSTOMER and unused.count(text) == 1]
    return replace(options, columns=columns, info=options.info or tuple(customers[:1]))


def _rows_done_here(sources: Sources) -> Iterator[tuple[Source, int]]:
    for source in sources.routings or sources.orders:
        firms = source.peek("outside")
        yield from ((source, row) for row in range(len(source.rows)) if firms[row] is None)


def _groups(sources: Sources, centres: set[str]) -> tuple[dict[str, list[str]], str | None]:
    """An export shows groups by a second column of work centres, of which one column sorts the other."""
    for source in sources.routings or sources.orders:
        for heading, _ in source.table.unused if source.has("work_centre") else ():
            meaning = meaning_of(heading)
            if meaning is None or meaning.role != "work_centre":
                continue
            rows = zip(source.peek("work_centre"), _names_under(source, heading), strict=True)
            pairs = list(dict.fromkeys((centre, other) for centre, other in rows if centre in centres and other))
            if groups := _sorted_into_groups(pairs):
                return groups, None
            if groups := _sorted_into_groups([(other, centre) for centre, other in pairs]):
                return groups, heading.text
    return {}, None


def _names_under(source: Source, heading: Heading) -> Sequence[str | None]:
    names = read_ids(Column(heading.text, heading.remarks, source.cells(heading))).values
    return [None if name is None else str(name) for name in names]


def _sorted_into_groups(pairs: list[tuple[str, str]]) -> dict[str, list[str]]:
    """`pairs` are a group and a machine. Empty unless each machine is in one group, and some group has several."""
    members: dict[str, list[str]] = defaultdict(list)
    for group, machine in pairs:
        members[group].append(machine)
    machines = {machine for _, machine in pairs}
    if len(machines) < len(pairs) or len(members) == len(pairs):
        return {}
    return {group: its for group, its in members.items() if group not in machines}


def _is_in_hours(reading: Reading) -> bool:
    units = {column.unit for table in reading.tables for column in table.columns if column.role in RUN_TIMES}
    return units == {"h"}
