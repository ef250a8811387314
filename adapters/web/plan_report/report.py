"""What the report says: the plan, beside the same orders by due date order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isclose

from adapters.journal.copies.standing_copy import shared_timetable
from adapters.journal.sync.order_import import OrderBook
from adapters.studies.order_book_plan import PlannedBook
from adapters.web.pages.charts import questions
from adapters.web.pages.charts.load import GroupLoad, Load, machine_groups
from adapters.web.plan_report.finishes import Finish, Totals, finishes_of, left_out_of, timed_orders, totals_of
from adapters.web.words import duration
from dispatcher.cells.delays.causes import why_late
from dispatcher.cells.delays.waiting import Shifts
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.orders import Order
from dispatcher.floor.wording import counted, figure
from schemas.times import to_datetime

_MOST_NAMED = 3


@dataclass(frozen=True)
class Bottleneck:
    cell: str
    load: Load
    group: GroupLoad

    @property
    def tightness(self) -> tuple[float, float]:
        group = self.group
        return group.short / len(group.machines), group.planned / group.capacity if group.capacity else 0.0

    @property
    def reason(self) -> str:
        group = self.group
        if group.short:
            week = self.load.weeks[group.worst_week].partition(" · ")[2]
            return f"By the end of the week of {week}, due dates ask it for {_work(group.short)} more than it has."
        weeks = len(self.load.weeks)
        hours = f"{_work(group.planned)} planned of its {_work(group.capacity)}"
        busiest = f"It is the busiest, with {hours} in {weeks} weeks."
        if any(week.over for week in group.weeks):
            return f"{busiest} In some weeks more is due than it can do, so it must work ahead."
        return busiest


class PlanReport:
    def __init__(self, export: OrderBook, by_due_date: PlannedBook, searched: PlannedBook | None = None) -> None:
        """With no `searched` plan, the one by due date order stands in for it."""
        self.book = book = searched or by_due_date
        self.is_preliminary = searched is None
        self.reading = export.reading
        self.finishes = [*finishes_of(book, export.orders), *left_out_of(export)]
        self.by_due_date = {each.key: each for each in finishes_of(by_due_date, export.orders)}
        self.planned = [each for each in self.finishes if each.end is not None]
        self.unplanned = [each for each in self.finishes if each.end is None]
        late = (each for each in self.planned if each.status == "late")
        self.late = sorted(late, key=lambda each: (-each.penalty * each.late_seconds, -each.late_seconds))
        # An order that only one plan can place would make that plan look dearer.
        self.compared = [each for each in self.planned if self.by_due_date[each.key].end is not None]
        self.totals = self._totals(self.compared)
        self.totals_by_due_date = self._totals([self.by_due_date[each.key] for each in self.compared])
        self.failures = [
            f"In cell {cell} the search for {which} failed, so a simple rule stood in ({why})."
            for which, its in (("this plan", book), ("due date order", by_due_date))
            for cell, why in its.failures.items()
        ]

    @cached_property
    def busy_cells(self) -> dict[str, DispatchingCell[Order]]:
        cells = self.book.cells.items()
        return {name: cell for name, cell in cells if isinstance(cell, DispatchingCell) and cell.open_orders()}

    @cached_property
    def bottlenecks(self) -> list[Bottleneck]:
        """Each cell's, the tightest first."""
        loads = {name: questions.load(cell, machine_groups(cell.settings)) for name, cell in self.busy_cells.items()}
        found = [Bottleneck(name, load, load.bottleneck) for name, load in loads.items() if load.bottleneck]
        return sorted(found, key=lambda each: each.tightness, reverse=True)

    def causes(self, on_progress: Callable[[int, int], None]) -> dict[tuple[str, str], list[str]]:
        """Why each late order is late. A customer order has the causes of each cell on its way."""
        timed = timed_orders(self.book)
        causes: dict[tuple[str, str], list[str]] = {}
        for done, finish in enumerate(self.late, 1):
            causes[finish.key] = []
            for name in finish.way:
                cell = self.busy_cells[name]
                # Waits count up to the order's end even in a cell that knows no due date for it.
                order = timed[name, finish.order].model_copy(update={"due": finish.due})
                why = why_late(order, shared_timetable(cell), Shifts(cell.plant, cell.settings), duration=duration)
                causes[finish.key] += [each.words if name == finish.cell else f"{name}: {each.words}" for each in why]
            on_progress(done, len(self.late))
        return causes

    def when(self, instant: float) -> str:
        """The year is said only if it is not that of the start."""
        zone = self.book.plant.plant.zone
        moment = to_datetime(instant, zone)
        year = "" if moment.year == to_datetime(self.book.start, zone).year else f" {moment.year}"
        return f"{moment:%a} {moment.day} {moment:%b}{year} {moment:%H:%M}"

    @property
    def headline(self) -> str:
        if not self.finishes:
            return "The file has no open orders, so nothing is planned."
        if not self.planned:
            return "No order can be planned."
        dated = sum(each.due is not None for each in self.planned)
        if not dated:
            return f"{counted(len(self.planned), 'order')} planned, none with a due date."
        undated = f", {len(self.planned) - dated:,} with no due date" if dated < len(self.planned) else ""
        on_time = dated - len(self.late)
        return f"{counted(len(self.planned), 'order')} planned: {on_time:,} on time, {len(self.late):,} late{undated}."

    @property
    def answers(self) -> list[str]:
        """What follows the headline, in the report and on the terminal."""
        lines = []
        if self.planned:
            last = max(each.end or 0.0 for each in self.planned)
            lines.append(f"The plan starts {self.when(self.book.start)}, and the last order ends {self.when(last)}.")
        if self.unplanned:
            named = ", ".join(f"{each.order} ({each.status})" for each in self.unplanned[:_MOST_NAMED])
            more = " and more" if self.unplanned[_MOST_NAMED:] else ""
            lines.append(f"There is no plan for {counted(len(self.unplanned), 'order')}: {named}{more}.")
        if self.bottlenecks:
            tightest = self.bottlenecks[0]
            place = f" in cell {tightest.cell}" if len(self.busy_cells) > 1 else ""
            lines.append(f"The bottleneck is {tightest.group.name}{place}. {tightest.reason}")
        if self.is_preliminary:
            lines.append("This is a first plan, by due date order. The search for a better one has not run yet.")
        elif any(each.due is not None for each in self.compared):
            lines.append(self.verdict)
        return lines + self.failures

    @property
    def verdict(self) -> str:
        ours, theirs = self.totals, self.totals_by_due_date
        if not ours.late and not theirs.late:
            return "By due date order no order is late either, so this plan is no better."
        rival = f"By due date order {theirs.late:,} would be late, at a cost of {amount(theirs.cost)}."
        if isclose(ours.cost, theirs.cost, rel_tol=1e-6):
            return f"{rival} This plan costs the same, so it is no better."
        if ours.cost > theirs.cost:
            return f"{rival} This plan costs {amount(ours.cost)}, so due date order is better here."
        return f"{rival} This plan costs {amount(ours.cost)}, which is {_share(1 - ours.cost / theirs.cost)} less."

    def _totals(self, finishes: Sequence[Finish]) -> Totals:
        return totals_of(finishes, self.book.plant.plant.unit_seconds)


def amount(cost: float) -> str:
    return f"{cost:,.0f}" if cost >= 1000 else figure(cost)


def _share(share: float) -> str:
    """Rounded down, so that it never claims too much."""
    return f"{int(100 * share)}%" if share >= 0.01 else "under 1%"


def _work(hours: float) -> str:
    return f"{hours:,.1f} h" if hours >= 1 else duration(hours * 3600)
