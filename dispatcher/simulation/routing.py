"""The way of a release over the machines. Whatever a job waits for, or passes through, belongs in a routing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from dispatcher.simulation.context import Process
from dispatcher.simulation.machines import SimulatedMachines
from schemas.messages import Release


class Reports(Protocol):
    """Whom a routing tells how the work goes."""

    def report_ready(self, machine: str) -> None: ...

    def report_finished(self, release: Release) -> None: ...


class Routing(Protocol):
    @property
    def fed_machines(self) -> Sequence[str]:
        """The machines that ask for releases."""

    def work(self, release: Release, machines: SimulatedMachines, reports: Reports) -> Process:
        """Takes a started release to its end."""


@dataclass(frozen=True)
class OneMachineRouting:
    """A release is done on the machine that it names."""

    fed_machines: Sequence[str]

    def work(self, release: Release, machines: SimulatedMachines, reports: Reports) -> Process:
        yield from machines.occupy(release.machine, release.duration, job=(release.order, release.step))
        reports.report_finished(release)
        reports.report_ready(release.machine)
