"""What a cell expects of its machines: when they work, when their jobs end, and how long they can be counted on."""

from typing import TypeVar

import numpy as np

from dispatcher.cells.base import Cell
from dispatcher.cells.calendars import HORIZON_SECONDS, windows_of, without
from dispatcher.cells.state import FloorState, Job, Machine
from dispatcher.cells.wording import clock_time
from dispatcher.colony.kernels import INFINITY
from dispatcher.solvers.hours import NEVER, Hours, always, new_hours, work_through, worked_between
from schemas.cells import DispatchingSettings
from schemas.plant import PlantSettings

SAME_INSTANT_SECONDS = 1e-4

Settings = TypeVar("Settings", bound=DispatchingSettings)
State = TypeVar("State", bound=FloorState)


class ForecastingCell(Cell[Settings, State]):
    def __init__(self, name: str, plant: PlantSettings, settings: Settings, state: State) -> None:
        super().__init__(name, plant, settings, state)
        state.machines = {machine: state.machines.get(machine, Machine()) for machine in settings.machines}
        self.number_of = {machine: number for number, machine in enumerate(settings.machines)}
        self._always = always(len(settings.machines))

    def is_ready(self, machine: Machine) -> bool:
        return machine.ready or (self.plant.shadow and machine.job is None and machine.down_since is None)

    def has_started(self, job: Job) -> bool:
        return job.started is not None or job.moved_on is not None or self.settings.handshake == "ready-only"

    def start_of(self, job: Job) -> float:
        """When a job began, or the soonest that it can."""
        if job.started is not None:
            return job.started
        return job.release.at if self.has_started(job) else self.state.now

    def hours(self) -> Hours:
        """When each machine works: its calendars, less its breakdowns."""
        state, settings = self.state, self.settings
        steady = all(machine.down_since is None and not machine.outages for machine in state.machines.values())
        if steady and not (self.plant.calendar or settings.calendar or settings.calendars):
            return self._always
        windows = []
        for name, machine in state.machines.items():
            stops = list(machine.outages)
            if machine.down_since is not None:
                stops.append((machine.down_since, max(state.now, machine.down_until or 0.0)))
            calendars = (self.plant.calendar, settings.calendar, settings.calendars.get(name))
            instants = without(windows_of(calendars, self.plant.timezone, state.now), stops)
            windows.append(np.round(instants - state.now, 6) / self.plant.unit_seconds)
        return new_hours(windows)

    def after_work(self, hours: Hours, machine: str, start: float, length: float) -> float:
        """The instant at which `length` time units of work, ready at the instant `start`, are done."""
        return self.instant(work_through(hours, self.number_of[machine], self.offset(start), length)[1])

    def opens(self, hours: Hours, machine: str) -> float:
        return self.after_work(hours, machine, self.state.now, 0.0)

    def hindrance(self, hours: Hours, name: str) -> tuple[str, bool] | None:
        """Why a machine cannot be given work, and whether it is left out of the plan for that."""
        machine, now = self.state.machines[name], self.state.now
        if machine.down_since is not None and machine.down_until is not None:
            return f"machine {name} is down until {clock_time(machine.down_until, now, self.plant.zone)}", False
        if machine.down_since is not None:
            return f"machine {name} is down", True
        if hours.limited and self.opens(hours, name) > now + HORIZON_SECONDS:
            return f"machine {name} has no shift", True
        return None

    def length_of(self, job: Job) -> float:
        return job.release.duration

    def due_back(self, hours: Hours, job: Job) -> float:
        """When the machine should report that it is done with the job."""
        begun = job.release.at if job.started is None else job.started
        return self.after_work(hours, job.release.machine, begun, self.length_of(job))

    def expected_end(self, hours: Hours, job: Job) -> float:
        """Where other machines could take its work, a job that overruns is expected to be as long over again."""
        name, now = job.release.machine, self.state.now
        end = self.after_work(hours, name, self.start_of(job), self.length_of(job))
        return max(end, self._as_long_again(hours, name, self.due_back(hours, job)), now)

    def free_in(self, hours: Hours, name: str) -> float:
        """Time units until a machine is expected to take new work. The longer it is silent, the longer that is."""
        machine = self.state.machines[name]
        if (self.hindrance(hours, name) or ("", False))[1]:
            return NEVER
        if machine.job:
            return self.offset(self.expected_end(hours, self.state.jobs[machine.job]))
        if self.is_ready(machine) or not self.state.orders:
            return 0.0
        since = max(next(iter(self.state.orders.values())).arrived, machine.idle_since or 0.0)
        return max(0.0, self.offset(self._as_long_again(hours, name, since)))

    def counted_on_until(self, hours: Hours, name: str) -> float:
        """Other machines may wait for this one until then."""
        machine = self.state.machines[name]
        if self.is_ready(machine) or machine.down_since is not None:
            return INFINITY if self.is_ready(machine) else -INFINITY
        since = self.due_back(hours, self.state.jobs[machine.job]) if machine.job else machine.idle_since
        return since + self.settings.grace_s if since else -INFINITY

    def _as_long_again(self, hours: Hours, name: str, since: float) -> float:
        now = self.state.now
        if since >= now or len(self.state.machines) == 1:
            return now
        return self.after_work(hours, name, now, worked_between(hours, self.number_of[name], self.offset(since), 0.0))
