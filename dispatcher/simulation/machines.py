"""Simulated machines, which work through breaks and breakdowns."""

from contextlib import nullcontext

import numpy as np
import simpy

from dispatcher.colony.kernels import Floats
from dispatcher.floor.calendars import windows_of
from dispatcher.simulation.context import Context, Process
from dispatcher.solvers.hours import new_hours, work_through, worked_between
from schemas.cells import DispatchingSettings

_CLOCK_STEP_SECONDS = 1e-6


class SimulatedMachines:
    def __init__(self, context: Context, settings: DispatchingSettings) -> None:
        self._context = context
        self._settings = settings
        self._workers = {worker: simpy.Resource(context.env) for worker in settings.worker_names()}
        self._down: set[str] = set()
        # For each machine, the event that fires when it next breaks down or is repaired.
        self._next_change = {machine: context.env.event() for machine in settings.machines}

    def is_down(self, machine: str) -> bool:
        return machine in self._down

    def break_down(self, machine: str) -> None:
        self._down.add(machine)
        self._announce_change(machine)

    def repair(self, machine: str) -> None:
        self._down.discard(machine)
        self._announce_change(machine)

    def occupy(self, machine: str, planned: float, job: tuple[object, ...], worker: str | None = None) -> Process:
        """Does `planned` time units of stated work at the machine's pace, pausing over breaks and breakdowns.

        A worker is in one place at a time, keeps their own hours, and is free for other work during a breakdown.
        """
        env = self._context.env
        seconds_left = self._context.seconds_for(planned * self._context.pace_of(machine), job)
        while seconds_left > _CLOCK_STEP_SECONDS:
            if self.is_down(machine):
                yield self._next_change[machine]
                continue
            with self._workers[worker].request() if worker else nullcontext() as turn:
                if turn is not None:
                    yield turn
                if self.is_down(machine):
                    continue
                began = env.now
                hours = new_hours([self._windows(machine, worker) - began])
                _, done_after = work_through(hours, 0, 0.0, seconds_left)
                yield env.timeout(round(done_after, 6)) | self._next_change[machine]
                seconds_left -= worked_between(hours, 0, 0.0, env.now - began) + _CLOCK_STEP_SECONDS

    def _windows(self, machine: str, worker: str | None) -> Floats:
        if worker is None:
            return self._own_windows(machine)
        # With both sets of times sorted, the two overlap wherever one opens before the one before has closed.
        opens, closes = np.sort(np.concatenate([self._own_windows(machine), self._own_windows(worker)]), axis=0).T
        return np.asarray(np.column_stack([opens[1:], closes[:-1]])[opens[1:] < closes[:-1]])

    def _own_windows(self, name: str) -> Floats:
        plant = self._context.plant
        calendars = (plant.calendar, self._settings.calendar, self._settings.calendars.get(name))
        return windows_of(calendars, plant.timezone, self._context.env.now)

    def _announce_change(self, machine: str) -> None:
        self._next_change[machine].succeed()
        self._next_change[machine] = self._context.env.event()
