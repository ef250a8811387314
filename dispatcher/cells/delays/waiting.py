"""Shares out the time in which nobody works on an order. Each moment goes to the first thing that explains it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from dispatcher.cells.delays.spans import Span, length, less, merged, overlap
from dispatcher.floor.calendars import windows_of
from schemas.cells import DispatchingSettings
from schemas.plant import PlantSettings
from schemas.views import CauseKind


class Work(NamedTuple):
    """A job, real or planned. A step that only waits, such as drying, has no machine."""

    start: float
    end: float
    order: str
    machine: str | None
    worker: str | None = None


class Shifts(NamedTuple):
    plant: PlantSettings
    settings: DispatchingSettings

    def breaks(self, name: str | None, start: float, end: float) -> list[Span]:
        """When a machine or a worker does not work. An outside firm has no breaks."""
        if name is None or name not in (*self.settings.machines, *self.settings.worker_names()):
            return []
        calendars = (self.plant.calendar, self.settings.calendar, self.settings.calendars.get(name))
        windows = windows_of(calendars, self.plant.timezone, start)
        return less([(start, end)], windows[(windows[:, 1] > start) & (windows[:, 0] < end)].tolist())


@dataclass
class Obstacles:
    """All that may keep one order waiting."""

    shifts: Shifts
    earliest_start: float | None
    holds: Sequence[Span]
    # When each of its components ends.
    components: Mapping[str, float]
    outages: Mapping[str, Sequence[Span]]
    absences: Mapping[str, Sequence[Span]]
    # Until when it has no material.
    no_material_until: float | None
    other_work: Sequence[Work]


@dataclass
class Wait:
    seconds: float = 0.0
    # The seconds that it spends behind each other order.
    behind: dict[str, float] = field(default_factory=lambda: defaultdict(float))


class Reason(NamedTuple):
    kind: CauseKind
    # The machine, the worker or the component.
    subject: str | None = None


def waits_of(own_work: Iterable[Work], since: float, obstacles: Obstacles) -> dict[Reason, Wait]:
    waits: dict[Reason, Wait] = defaultdict(Wait)
    free_from = since
    for work in sorted(own_work, key=lambda work: work.start):
        if work.start > free_from:
            _share_out((free_from, work.start), work, obstacles, waits)
        if work.machine and (outages := obstacles.outages.get(work.machine)):
            running = less([(work.start, work.end)], obstacles.shifts.breaks(work.machine, work.start, work.end))
            waits[Reason("machine", work.machine)].seconds += length(running) - length(less(running, outages))
        free_from = max(free_from, work.end)
    return waits


def working_seconds(own_work: Iterable[Work], obstacles: Obstacles) -> float:
    """For how long some step is under way, less breaks and breakdowns."""
    spans = []
    for work in own_work:
        breaks = obstacles.shifts.breaks(work.machine, work.start, work.end)
        spans += less([(work.start, work.end)], [*breaks, *obstacles.outages.get(work.machine or "", ())])
    return length(merged(spans))


def _share_out(gap: Span, work: Work, obstacles: Obstacles, waits: dict[Reason, Wait]) -> None:
    start, end = gap
    left = [gap]

    def take(reason: Reason, spans: Iterable[Span]) -> None:
        nonlocal left
        rest = less(left, spans)
        waits[reason].seconds += length(left) - length(rest)
        left = rest

    def take_behind(reason: Reason, jobs: list[Work]) -> None:
        for job in jobs:
            waits[reason].behind[job.order] += overlap(left, job.start, job.end)
        take(reason, ((job.start, job.end) for job in jobs))

    take(Reason("start"), [(-inf, obstacles.earliest_start or -inf)])
    take(Reason("hold"), obstacles.holds)
    if obstacles.components:
        last = max(obstacles.components, key=obstacles.components.__getitem__)
        take(Reason("component", last), [(-inf, obstacles.components[last])])
    take(Reason("shift"), obstacles.shifts.breaks(work.machine, start, end))
    take(Reason("machine", work.machine), obstacles.outages.get(work.machine or "", ()))
    meanwhile = [job for job in obstacles.other_work if job.start < end and job.end > start]
    if work.machine:
        take_behind(Reason("queue", work.machine), [job for job in meanwhile if job.machine == work.machine])
    if work.worker:
        away = [*obstacles.absences.get(work.worker, ()), *obstacles.shifts.breaks(work.worker, start, end)]
        take(Reason("worker", work.worker), away)
        take_behind(Reason("worker", work.worker), [job for job in meanwhile if job.worker == work.worker])
    take(Reason("material"), [(-inf, obstacles.no_material_until or -inf)])
    take(Reason("idle", work.machine), [gap])
