"""Simulated machines, which work through breaks and breakdowns."""

from dispatcher.floor.calendars import windows_of
from dispatcher.simulation.context import Context, Process
from dispatcher.solvers.hours import new_hours, work_through, worked_between
from schemas.cells import DispatchingSettings

_CLOCK_STEP_SECONDS = 1e-6


class SimulatedMachines:
    def __init__(self, context: Context, settings: DispatchingSettings) -> None:
        self._context = context
        self._settings = settings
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

    def occupy(self, machine: str, planned: float, job: tuple[object, ...]) -> Process:
        """Works for about `planned` time units, pausing over breaks and breakdowns.

        How long it really takes depends on what `job` names and not on when it runs, so policies compare fairly.
        """
        env = self._context.env
        plant = self._context.plant
        calendars = (plant.calendar, self._settings.calendar, self._settings.calendars.get(machine))
        deviation = self._context.scenario.variation * (2 * self._context.chance.draw(*job) - 1)
        seconds_left = planned * plant.unit_seconds * (1 + deviation)
        while seconds_left > _CLOCK_STEP_SECONDS:
            if self.is_down(machine):
                yield self._next_change[machine]
                continue
            began = env.now
            hours = new_hours([windows_of(calendars, plant.timezone, began) - began])
            _, done_after = work_through(hours, 0, 0.0, seconds_left)
            yield env.timeout(round(done_after, 6)) | self._next_change[machine]
            seconds_left -= worked_between(hours, 0, 0.0, env.now - began) + _CLOCK_STEP_SECONDS

    def _announce_change(self, machine: str) -> None:
        self._next_change[machine].succeed()
        self._next_change[machine] = self._context.env.event()
