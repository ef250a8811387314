"""The simulated operator, who takes each release, starts it, and reports on it. How people behave belongs here."""

from dispatcher.simulation.context import Context, Process
from dispatcher.simulation.disturbances import SHARE
from dispatcher.simulation.link import Link
from dispatcher.simulation.machines import SimulatedMachines
from dispatcher.simulation.routing import Routing
from schemas.messages import Message, Release, Withdrawn

# A spoilt job loses one piece, and one more for each so many.
_PIECES_TO_A_FURTHER_SCRAP = 10


class SimulatedOperator:
    """One who `starts_slowly` waits for up to half a job's duration, and drops it if it is withdrawn meanwhile."""

    def __init__(
        self, context: Context, *, link: Link, machines: SimulatedMachines, routing: Routing, starts_slowly: bool
    ) -> None:
        self._context = context
        self._link = link
        self._machines = machines
        self._routing = routing
        self._starts_slowly = starts_slowly
        self._taken: set[str] = set()
        self._withdrawn: set[str] = set()

    def ask_for_work(self) -> None:
        for machine in self._routing.fed_machines:
            self.report_ready(machine)

    def hear(self, message: Message) -> None:
        if isinstance(message, Release) and message.release not in self._taken:
            self._taken.add(message.release)
            self._context.env.process(self._take(message))
        elif isinstance(message, Withdrawn):
            self._withdrawn.add(message.release)

    def report_ready(self, machine: str) -> None:
        """A machine that is down says so when it is repaired."""
        if not self._machines.is_down(machine):
            self._link.send("machine.ready", machine=machine)

    def report_finished(self, release: Release) -> None:
        if self._is_spoilt(release):
            scrap = 1 + (release.quantity or 1) // _PIECES_TO_A_FURTHER_SCRAP
            self._link.send("job.finished", release=release.release, scrap=scrap)
        else:
            self._link.send("job.finished", release=release.release)

    def _take(self, release: Release) -> Process:
        if self._starts_slowly:
            yield self._context.env.timeout(self._seconds_before_starting(release))
        if release.release not in self._withdrawn:
            self._link.send("job.started", release=release.release)
            yield from self._routing.work(release, self._machines, self)

    def _seconds_before_starting(self, release: Release) -> float:
        share = self._context.chance.draw("slow", release.release)
        return round(share * release.duration * self._context.plant.unit_seconds / 2, 3)

    def _is_spoilt(self, release: Release) -> bool:
        if "scrap" not in self._context.scenario.disturbances:
            return False
        return self._context.chance.draw("scrap", release.release) < SHARE
