"""What a cell expects of its machines: when they work, when their jobs end, and how long they can be counted on."""

from functools import cached_property, lru_cache
from typing import Generic, NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats
from dispatcher.floor.calendars import HORIZON_SECONDS, windows_of, without
from dispatcher.floor.floor import Floor
from dispatcher.floor.jobs import Job
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Bookkeeping
from dispatcher.solvers.hours import NEVER, Hours, always, new_hours, work_through, work_together, worked_between

_always = lru_cache(maxsize=None)(always)


class Hindrance(NamedTuple):
    """Why a machine cannot be given work."""

    reason: str
    # Nobody knows when it ends, so the machine is left out of the plan.
    open_ended: bool


class Forecast(Generic[OrderT]):
    """It holds for the moment at which it is made. Make another once the floor has changed."""

    def __init__(self, floor: Floor[OrderT], bookkeeping: Bookkeeping[OrderT]) -> None:
        self._floor = floor
        self._clock = floor.clock
        self._bookkeeping = bookkeeping

    @cached_property
    def hours(self) -> Hours:
        """When each machine works, and then each worker: its calendars, less its breakdowns."""
        floor = self._floor
        machines = floor.machines.by_name
        has_calendar = floor.plant.calendar or floor.settings.calendar or floor.settings.calendars
        if not has_calendar and not any(machine.is_down or machine.outages for machine in machines.values()):
            return _always(len(floor.calendar_number))
        return new_hours([self._windows(name) for name in floor.calendar_number])

    def after_work(self, name: str, start: float, length: float) -> float:
        """The instant at which a machine or a worker has done `length` time units of work, ready at `start`.

        An outside firm's time runs through nights and weekends.
        """
        if name not in self._floor.calendar_number:
            return start + length * self._clock.unit_seconds
        _, end = work_through(self.hours, self._floor.calendar_number[name], self._clock.offset(start), length)
        return self._clock.instant(end)

    def worked_since(self, machine: str, start: float) -> float:
        """The time units for which the machine could work between the instant `start` and now."""
        if machine not in self._floor.calendar_number:
            return -self._clock.offset(start)
        return worked_between(self.hours, self._floor.calendar_number[machine], self._clock.offset(start), 0.0)

    def opens(self, machine: str) -> float:
        return self.after_work(machine, self._clock.now, 0.0)

    def hindrance(self, name: str) -> Hindrance | None:
        machine = self._floor.machines[name]
        if machine.is_down and machine.down_until is not None:
            return Hindrance(f"machine {name} is down until {self._clock.spoken(machine.down_until)}", open_ended=False)
        if machine.is_down:
            return Hindrance(f"machine {name} is down", open_ended=True)
        if machine.unreachable:
            return Hindrance(f"machine {name} is unreachable: {machine.unreachable}", open_ended=True)
        if self.hours.limited and self.opens(name) > self._clock.now + HORIZON_SECONDS:
            return Hindrance(f"machine {name} has no shift", open_ended=True)
        return None

    def start_of(self, job: Job) -> float:
        return self._floor.jobs.start_of(job, self._clock.now)

    def due_back(self, job: Job) -> float:
        """When the machine should report that it is done with the job."""
        return self._end_from(job, job.release.at if job.started is None else job.started)

    def planned_end(self, job: Job) -> float:
        """When the machine is done with the job if it takes its planned time."""
        return self._end_from(job, self.start_of(job))

    def setup_end(self, job: Job) -> float:
        begun = job.release.at if job.started is None else job.started
        return self._with_worker(job, begun, job.pace * (job.release.setup or 0.0))

    def expected_end(self, job: Job) -> float:
        """Where other machines could take its work, a job that overruns is expected to be as long over again."""
        overrun_end = self._as_long_again(job.release.machine, self.due_back(job))
        return max(self.planned_end(job), overrun_end, self._clock.now)

    def free_in(self, name: str) -> float:
        """Time units until a machine is expected to take new work. The longer it is silent, the longer that is."""
        floor = self._floor
        machine = floor.machines[name]
        if (hindrance := self.hindrance(name)) and hindrance.open_ended:
            return NEVER
        if machine.job:
            return self._clock.offset(max(map(self.expected_end, floor.jobs.on_machine(name))))
        if floor.is_ready(machine) or not floor.book.open:
            return 0.0
        oldest_order = next(iter(floor.book.open.values()))
        silent_since = max(oldest_order.arrived, machine.idle_since or 0.0)
        return max(0.0, self._clock.offset(self._as_long_again(name, silent_since)))

    def counted_on_until(self, name: str) -> float:
        """Other machines may wait for this one until then."""
        machine = self._floor.machines[name]
        if self._floor.is_ready(machine):
            return INFINITY
        if machine.is_down or machine.unreachable:
            return -INFINITY
        report_due = max(map(self.due_back, self._floor.jobs.on_machine(name))) if machine.job else machine.idle_since
        return report_due + self._floor.settings.grace_s if report_due else -INFINITY

    def end_after(self, job: Job, start: float, length: float) -> float:
        """When the job ends if it takes `length` time units of work, with its setup."""
        if job.attended:
            return self._with_worker(job, start, length)
        setup = min(length, job.pace * (job.release.setup or 0.0))
        set_up = self._with_worker(job, start, setup) if setup else start
        return self.after_work(job.release.machine, set_up, length - setup)

    def _end_from(self, job: Job, start: float) -> float:
        return self.end_after(job, start, job.pace * self._bookkeeping.length_of(self._floor, job))

    def _with_worker(self, job: Job, start: float, length: float) -> float:
        """Work goes on only while the machine and the job's worker, if it has one, are both in a shift."""
        number = self._floor.calendar_number
        machine = job.release.machine
        if job.release.worker not in number or machine not in number:
            return self.after_work(machine, start, length)
        _, end = work_together(
            self.hours, number[machine], number[job.release.worker], self._clock.offset(start), length
        )
        return self._clock.instant(end)

    def _windows(self, name: str) -> Floats:
        floor = self._floor
        now = self._clock.now
        machine = floor.machines[name]
        stops = list(machine.outages)
        if machine.down_since is not None:
            stops.append((machine.down_since, max(now, machine.down_until or 0.0)))
        calendars = (floor.plant.calendar, floor.settings.calendar, floor.settings.calendars.get(name))
        instants = without(windows_of(calendars, floor.plant.timezone, now), stops)
        return np.asarray(np.round(instants - now, 6) / self._clock.unit_seconds)

    def _as_long_again(self, name: str, since: float) -> float:
        now = self._clock.now
        if since >= now or (len(self._floor.machines.by_name) == 1 and name in self._floor.machine_number):
            return now
        return self.after_work(name, now, self.worked_since(name, since))
