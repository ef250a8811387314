"""What stands on a machine's dispatch list."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from dispatcher.cells.chances import ON_TIME_SECONDS
from schemas.cells import DispatchingSettings
from schemas.views import CellTimetable, MachineView, TimedOrder, TimedStep


@dataclass(frozen=True)
class ListedJob:
    order: TimedOrder
    step: TimedStep
    # Of a job that has gone to the floor: "running" or "released".
    state: str | None

    @property
    def late(self) -> bool:
        due, end = self.order.due, self.order.planned_end
        return due is not None and max(end or 0.0, self.step.end) > due + ON_TIME_SECONDS

    @property
    def remarks(self) -> list[str]:
        step = self.step
        remarks = []
        if step.lot and any(other.lot != step.lot for other in self.order.steps):
            remarks.append(f"sub-batch {step.lot}")
        if step.worker:
            remarks.append(f"by {step.worker}")
        if onward := self._onward():
            remarks.append(f"then {onward}")
        return remarks

    def _onward(self) -> str | None:
        """Where these pieces are planned to go next."""
        for other in self.order.steps:
            same_pieces = other.lot == self.step.lot and other.step != self.step.step
            if same_pieces and other.machine and other.start >= self.step.end - ON_TIME_SECONDS:
                return other.machine
        return None


@dataclass(frozen=True)
class DispatchList:
    machine: MachineView
    jobs: list[ListedJob]
    # How many are planned after those.
    further: int
    # On a line, the first machine. The others take its pieces in turn, so its list is theirs too.
    follows: str | None


def dispatch_lists(
    timetable: CellTimetable, settings: DispatchingSettings, machines: Sequence[MachineView], most: int
) -> list[DispatchList]:
    planned = defaultdict(list)
    for order in timetable.orders:
        for step in order.steps:
            if step.kind == "job":
                planned[step.machine].append((order, step))
    lists = []
    for machine in machines:
        follows = settings.machines[0] if machine.name in settings.onward_machines() else None
        queue = sorted(planned[follows or machine.name], key=lambda job: (job[1].start, job[1].end))
        jobs = [ListedJob(order, step, _state(machine, step)) for order, step in queue[:most]]
        lists.append(DispatchList(machine, jobs, further=len(queue) - len(jobs), follows=follows))
    return lists


def _state(machine: MachineView, step: TimedStep) -> str | None:
    if step.release is None:
        return None
    in_hand = machine.job is not None and machine.job.release == step.release
    return "running" if in_hand and machine.state == "running" else "released"
