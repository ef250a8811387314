"""Load against capacity by week, as a pure function of a timetable.

A plan never exceeds capacity: it makes orders late instead. So beside the planned load stands the load that due dates
ask for, with each job as late as its order's due date allows, and no regard to other orders.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import accumulate, chain, pairwise
from math import inf

import numpy as np

from adapters.web.pages.charts.hours import CellHours, OpenHours
from schemas.cells import DispatchingSettings
from schemas.conwip import ConwipSettings
from schemas.shop_model import ShopModel
from schemas.views import CellTimetable, TimedOrder, TimedStep

FEWEST_WEEKS, MOST_WEEKS = 4, 26
_HOUR = 3600
# Less than this many hours is rounding.
_NEGLIGIBLE = 0.005


@dataclass(frozen=True)
class WeekLoad:
    """In hours."""

    capacity: float
    planned: float
    asked: float
    # What is asked up to the end of this week, less the capacity up to then. Spare hours of earlier weeks help.
    short: float
    over: bool


@dataclass(frozen=True)
class GroupLoad:
    name: str
    machines: list[str]
    weeks: list[WeekLoad]

    @property
    def worst_week(self) -> int:
        return max(range(len(self.weeks)), key=lambda week: self.weeks[week].short)

    @property
    def short(self) -> float:
        return self.weeks[self.worst_week].short

    @property
    def planned(self) -> float:
        return sum(week.planned for week in self.weeks)

    @property
    def capacity(self) -> float:
        return sum(week.capacity for week in self.weeks)


@dataclass(frozen=True)
class Load:
    at: float
    weeks: list[str]
    # The tightest first.
    groups: list[GroupLoad]
    # Hours of work that fall after the last week.
    planned_later: float
    asked_later: float
    # Orders with work that the plan could not place, and that is therefore not counted.
    unplanned: list[str]
    down_with_no_date: list[str]

    @property
    def bottleneck(self) -> GroupLoad | None:
        return next((group for group in self.groups if group.planned or group.short), None)


@dataclass(slots=True)
class _Work:
    """It fills a `share` of its `hours` from `start` to `end`. Its `overdue` seconds should be done by now."""

    machine: str
    hours: OpenHours
    start: float
    end: float
    share: float = 1.0
    overdue: float = 0.0


def machine_groups(settings: DispatchingSettings) -> dict[str, list[str]]:
    """The plant file's groups of machines, and each machine that is in none as a group of its own."""
    stated: Mapping[str, list[str]] = settings.groups if isinstance(settings, ShopModel) else {}
    groups = {name: members for name, members in stated.items() if members[0] in settings.machines}
    grouped = {machine for members in groups.values() for machine in members}
    return groups | {machine: [machine] for machine in settings.machines if machine not in grouped}


def load_of(timetable: CellTimetable, hours: CellHours, groups: Mapping[str, list[str]]) -> Load:
    planned: list[_Work] = []
    asked: list[_Work] = []
    line = hours.settings if isinstance(hours.settings, ConwipSettings) else None
    for order in timetable.orders:
        by_step = [_works_of(order, step, hours, line) for step in order.steps]
        planned += chain.from_iterable(by_step)
        asked += _asked(order, by_step, hours.now)
    mondays, edges = _weeks(hours, until=max((work.end for work in [*planned, *asked]), default=hours.now))
    planned_hours = _by_machine_and_week(planned, edges)
    asked_hours = _by_machine_and_week(asked, edges)

    def group_load(name: str, machines: list[str]) -> GroupLoad:
        capacity = [sum(hours.of(each).between(*week) for each in machines) / _HOUR for week in pairwise(edges)]
        weeks = range(len(mondays))
        its_planned = [sum(planned_hours[each][week] for each in machines) for week in weeks]
        its_asked = [sum(asked_hours[each][week] for each in machines) for week in weeks]
        return GroupLoad(name, machines, list(_week_loads(capacity, its_planned, its_asked)))

    return Load(
        at=timetable.at,
        weeks=[f"W{monday.isocalendar().week} · {monday.day} {monday:%b}" for monday in mondays],
        groups=sorted((group_load(*group) for group in groups.items()), key=_tightness, reverse=True),
        planned_later=sum(weeks[-1] for weeks in planned_hours.values()),
        asked_later=sum(weeks[-1] for weeks in asked_hours.values()),
        unplanned=[order.order for order in timetable.orders if order.planned_end is None],
        down_with_no_date=[machine for machine, until in hours.down.items() if (until or 0) <= hours.now],
    )


def _tightness(group: GroupLoad) -> tuple[float, float]:
    return group.short / len(group.machines), group.planned / group.capacity if group.capacity else 0.0


def _week_loads(capacity: Sequence[float], planned: Sequence[float], asked: Sequence[float]) -> Iterator[WeekLoad]:
    excess = [wanted - there for wanted, there in zip(asked, capacity, strict=True)]
    for week, short in enumerate(accumulate(excess)):
        yield WeekLoad(
            capacity=capacity[week],
            planned=planned[week],
            asked=asked[week],
            short=short if short > _NEGLIGIBLE else 0.0,
            over=excess[week] > _NEGLIGIBLE,
        )


def _weeks(hours: CellHours, until: float) -> tuple[list[date], list[float]]:
    """Their Mondays, and the instants around them. The first begins now."""
    zone = hours.plant.zone
    today = datetime.fromtimestamp(hours.now, zone).date()
    mondays = [today + timedelta(days=7 * week - today.weekday()) for week in range(MOST_WEEKS + 1)]
    edges = [hours.now, *(datetime.combine(monday, time(), zone).timestamp() for monday in mondays[1:])]
    count = max(FEWEST_WEEKS, sum(edge < until for edge in edges[:-1]))
    return mondays[:count], edges[: count + 1]


def _by_machine_and_week(works: list[_Work], edges: list[float]) -> defaultdict[str, list[float]]:
    """Hours, with one more entry for all that comes after the last week."""
    alike: defaultdict[tuple[str, OpenHours], list[tuple[float, ...]]] = defaultdict(list)
    for work in works:
        alike[work.machine, work.hours].append((work.start, work.end, work.share, work.overdue))
    totals: defaultdict[str, list[float]] = defaultdict(lambda: [0.0] * len(edges))
    for (machine, hours), rows in alike.items():
        starts, ends, shares, overdues = np.array(rows).T
        # In seconds of work since now: a row for each work, and a column for each edge of a week.
        reached = [*map(hours.worked_by, edges), np.inf]
        done = np.clip(reached, hours.worked_by_each(starts)[:, None], hours.worked_by_each(ends)[:, None])
        seconds = shares @ np.diff(done)
        seconds[0] += overdues.sum()
        totals[machine] = (totals[machine] + seconds / _HOUR).tolist()
    return totals


def _works_of(order: TimedOrder, step: TimedStep, hours: CellHours, line: ConwipSettings | None) -> list[_Work]:
    if step.kind != "job" or not step.machine:
        return []
    if line is not None:
        return list(_works_on_a_line(step, line, hours))
    worker = None if (order.order, step.step) in hours.unattended else step.worker
    return [_Work(step.machine, hours.of(step.machine, worker), step.start, step.end)]


def _works_on_a_line(step: TimedStep, line: ConwipSettings, hours: CellHours) -> Iterator[_Work]:
    """A line's job is the way through all machines. Each one's time for the pieces is spread evenly over it."""
    if part := line.parts.get(step.part or ""):
        for machine, piece_time in zip(line.machines, part.times, strict=True):
            seconds = piece_time * (step.quantity or 1) * hours.plant.unit_seconds
            if available := hours.of(machine).between(step.start, step.end):
                yield _Work(machine, hours.of(machine), step.start, step.end, share=min(1.0, seconds / available))


def _asked(order: TimedOrder, by_step: list[list[_Work]], now: float) -> Iterator[_Work]:
    """Backwards from the due date. A step must end before those of its sub-batch that the plan has after it."""
    if order.due is None:
        yield from chain.from_iterable(by_step)
        return
    # By sub-batch: the planned and the latest start of each step that has been placed.
    placed: defaultdict[int | None, list[tuple[float, float]]] = defaultdict(list)
    for step, planned in zip(reversed(order.steps), reversed(by_step), strict=True):
        later = placed[step.lot]
        end = inf
        for planned_start, latest_start in later:
            if planned_start >= step.end - 1 and latest_start < end:
                end = latest_start
        if end == inf:
            end = order.due
        start = inf if planned else end - (step.end - max(step.start, now))
        for work in planned:
            moved = _ending_by(work, end, now)
            if moved.start < start:
                start = moved.start
            yield moved
        later.append((step.start, start))


def _ending_by(work: _Work, end: float, now: float) -> _Work:
    seconds = work.hours.between(work.start, work.end)
    start = work.hours.latest_start(seconds, end)
    if start is None:
        overdue = work.share * (seconds - work.hours.worked_by(end))
        return _Work(work.machine, work.hours, now, max(now, end), work.share, overdue)
    return _Work(work.machine, work.hours, start, end, work.share)
