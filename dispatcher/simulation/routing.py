"""The way of a release over the machines. Whatever a job waits for, or passes through, belongs in a routing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from dispatcher.simulation.context import Process
from dispatcher.simulation.machines import SimulatedMachines
from dispatcher.simulation.signals import Fields
from schemas.messages import Release


@dataclass(frozen=True)
class Reports:
    """Whom a routing tells how a job goes."""

    report_ready: Callable[[str], None]
    report_finished: Callable[[Release], None]


class Routing(Protocol):
    @property
    def fed_machines(self) -> Sequence[str]:
        """The machines that ask for releases."""

    def work(self, release: Release, machines: SimulatedMachines, reports: Reports) -> Process:
        """Takes a started release to its end."""

    def machines_for(self, release: Release) -> Sequence[str]:
        """The machines that could start it."""

    def is_last_step(self, release: Release) -> bool:
        """Whether its pieces need no further job in this cell."""

    def place_of(self, release: Release) -> Fields:
        """What a report says beside the order, to name a job that has no release."""


@dataclass(frozen=True)
class OneMachineRouting:
    """A release is done on the machine that it names."""

    fed_machines: Sequence[str]

    def machines_for(self, release: Release) -> Sequence[str]:
        return self.fed_machines

    def is_last_step(self, release: Release) -> bool:
        return True

    def place_of(self, release: Release) -> Fields:
        return {"machine": release.machine}

    def work(self, release: Release, machines: SimulatedMachines, reports: Reports) -> Process:
        yield from machines.occupy(release.machine, release.duration, job=(release.order, release.step))
        reports.report_finished(release)
        reports.report_ready(release.machine)
