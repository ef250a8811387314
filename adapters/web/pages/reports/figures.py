"""The weekly figures, from the records."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from adapters.store.database import Store
from adapters.store.records import weekly_sums
from adapters.store.records.queries import outages_between
from adapters.store.records.weekly_sums import JobSums, LongJob
from adapters.web.pages.reports.weeks import Week
from dispatcher.colony.kernels import Floats
from dispatcher.floor.calendars import windows_of, without
from schemas.cells import DispatchingSettings
from schemas.plant import PlantSettings

# Calendars are worked out from 60 days before an instant to 369 days after it. From this far into the first week on,
# that covers MOST_WEEKS, with some weeks to spare on each side for the jobs that reach beyond them.
MOST_WEEKS = 53
_CALENDAR_OFFSET_SECONDS = 30 * 86_400


@dataclass(frozen=True, slots=True)
class Ratio:
    """Every figure is one sum over another, so those of weeks and of machines add up to that of the whole."""

    part: float = 0.0
    whole: float = 0.0
    # How many orders or jobs it rests on.
    count: int = 0

    @property
    def value(self) -> float | None:
        return self.part / self.whole if self.whole else None

    @classmethod
    def total(cls, ratios: Iterable[Self]) -> Self:
        each = list(ratios)
        return cls(sum(one.part for one in each), sum(one.whole for one in each), sum(one.count for one in each))


@dataclass(frozen=True)
class WeekFigures:
    week: Week
    # By the measure's key: the cell's figure and, for those that have them, each machine's.
    of_cell: dict[str, Ratio]
    of_machines: dict[str, dict[str, Ratio]]


class WeeklyFigures:
    def __init__(self, plant: PlantSettings, cell: str, settings: DispatchingSettings, now: float) -> None:
        self._plant = plant
        self._cell = cell
        self._settings = settings
        self._now = now

    def read(self, store: Store, weeks: Sequence[Week]) -> list[WeekFigures]:
        cell = self._cell
        machines = set(self._settings.machines)
        first = weekly_sums.first_arrival(store, cell)
        spells = np.array(weekly_sums.spells_in_work(store, cell, weeks[0].start, self._now)).reshape(-1, 2)
        shifts = {machine: self._shifts(machine, weeks[0]) for machine in self._measured_machines()}
        shared_work = self._work_across_weeks(store, weeks, shifts)
        figures = []
        for week in weeks:
            # Time before the first order and after now is in no figure.
            known = max(week.start, week.end if first is None else first), min(week.end, self._now)
            orders = weekly_sums.order_sums(store, cell, week.start, week.end)
            # The others are outside firms, or have left the plant file.
            jobs = [
                each for each in weekly_sums.job_sums(store, cell, week.start, week.end) if each.machine in machines
            ]
            of_machines = {
                "use": self._use(jobs, shared_work[week], known, shifts),
                "estimates": {each.machine: Ratio(each.actual, each.estimate, each.timed) for each in jobs},
                "advice": {each.machine: Ratio(each.followed, each.judged, each.judged) for each in jobs},
            }
            of_cell = {
                "on-time": Ratio(orders.on_time, orders.with_due_date, orders.with_due_date),
                "lead-time": Ratio(orders.lead_seconds, orders.finished, orders.finished),
                "wip": _work_in_progress(spells, *known),
                **{key: Ratio.total(ratios.values()) for key, ratios in of_machines.items()},
            }
            figures.append(WeekFigures(week, of_cell, of_machines))
        return figures

    def _use(
        self,
        jobs: Sequence[JobSums],
        shared: Sequence[tuple[str, float]],
        known: tuple[float, float],
        shifts: dict[str, Floats],
    ) -> dict[str, Ratio]:
        """A machine that stood while others worked was used 0%. Of a week in which none worked, nothing is known."""
        seconds: dict[str, float] = defaultdict(float, {each.machine: each.worked for each in jobs})
        counts: dict[str, int] = defaultdict(int, {each.machine: each.within for each in jobs})
        for machine, worked in shared:
            seconds[machine] += worked
            counts[machine] += 1
        if not any(counts[name] for name in shifts):
            return {}
        # Most machines share a calendar.
        own = self._settings.calendars
        windows = {own.get(name): each for name, each in shifts.items()}
        shift_seconds = {calendar: _overlap(each, *known) for calendar, each in windows.items()}
        return {name: Ratio(seconds[name], shift_seconds[own.get(name)], counts[name]) for name in shifts}

    def _work_across_weeks(
        self, store: Store, weeks: Sequence[Week], shifts: dict[str, Floats]
    ) -> dict[Week, list[tuple[str, float]]]:
        """The machine and the seconds that each week gets of jobs that cross a Monday or still run."""
        cell = self._cell
        jobs = weekly_sums.running_jobs(store, cell)
        for week in weeks:
            jobs += weekly_sums.jobs_begun_before(store, cell, week.start, week.end, before=week.start)
        jobs += weekly_sums.jobs_begun_before(store, cell, weeks[-1].end, math.inf, before=weeks[-1].end)
        jobs = [job for job in jobs if job.machine in shifts]
        stops = defaultdict(list)
        for outage in outages_between(store, cell, min((job.started for job in jobs), default=math.inf), math.inf):
            stops[outage.machine].append((outage.started, math.inf if outage.ended is None else outage.ended))
        shares: dict[Week, list[tuple[str, float]]] = defaultdict(list)
        for job in jobs:
            end = self._now if job.ended is None else job.ended
            own_stops = [stop for stop in stops[job.machine] if stop[0] < end and stop[1] > job.started]
            working = without(shifts[job.machine], own_stops)
            for week in weeks:
                if job.started < week.end and end > week.start:
                    shares[week].append((job.machine, _share(job, end, working, week)))
        return shares

    def _measured_machines(self) -> list[str]:
        """None on a line, whose machines do not each report their jobs."""
        return [] if self._settings.onward_machines() else self._settings.machines

    def _shifts(self, machine: str, first: Week) -> Floats:
        calendars = (self._plant.calendar, self._settings.calendar, self._settings.calendars.get(machine))
        return windows_of(calendars, self._plant.timezone, first.start + _CALENDAR_OFFSET_SECONDS)


def _share(job: LongJob, end: float, working: Floats, week: Week) -> float:
    """A job's worked time is spread evenly over the time in which its machine could work."""
    start_in_week, end_in_week = max(job.started, week.start), min(end, week.end)
    in_week = _overlap(working, start_in_week, end_in_week)
    if job.worked is None:
        return in_week
    if in_all := _overlap(working, job.started, end):
        return job.worked * in_week / in_all
    # It ran outside what are now the shifts.
    return job.worked * (end_in_week - start_in_week) / (end - job.started)


def _work_in_progress(spells: Floats, start: float, end: float) -> Ratio:
    count = int(np.count_nonzero((spells[:, 0] < end) & (spells[:, 1] > start)))
    return Ratio(_overlap(spells, start, end), end - start, count) if count and start < end else Ratio()


def _overlap(spans: Floats, start: float, end: float) -> float:
    """The seconds that these spans have between two instants."""
    return float(np.maximum(0.0, np.minimum(spans[:, 1], end) - np.maximum(spans[:, 0], start)).sum())
