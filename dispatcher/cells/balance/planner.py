"""Balances the line for those present. Among equal cycle times, the balance that moves the fewest people wins."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import TypedDict, cast

from dispatcher.cells.cell import Cell, Proposal
from dispatcher.colony.effort import Effort
from dispatcher.floor.attendance import Attendance
from dispatcher.solvers.balance.balancing import Balance, NoBalance, balance
from schemas.balance import Assignment, BalancePlan, BalanceSettings, Workstation
from schemas.messages import Decision

_OBJECTIVE = "cycle time"


class BalanceMemory(TypedDict):
    places: dict[str, int]
    assignments: list[dict[str, object]]


@dataclass
class Places:
    """Where each worker stood in the last balance. Unlike the warm start, this outlives a change of settings."""

    places: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class BalancePlanner:
    cell: Cell
    settings: BalanceSettings
    attendance: Attendance
    last: Places

    def propose(self, method: str, effort: Effort, failure: str | None) -> Proposal:
        progress = self.cell.progress
        present = self.attendance.present()
        room = self.settings.sides * self.settings.stations
        homes = {worker: place for worker, place in self.last.places.items() if worker in present and place < room}
        last_plan = cast(BalanceMemory, progress.memory)["assignments"] if progress.memory else []
        warm_start = [Assignment.model_validate(each) for each in last_plan]
        found: Balance | None = None
        problem = None
        try:
            found = balance(self.settings, present, method, effort, homes=homes, last=warm_start)
        except NoBalance as error:
            problem = str(error)
        assignments = found.assignments if found else []
        places = found.places if found else self.last.places
        decision = Decision(
            cell=self.cell.name,
            number=progress.decisions + 1,
            at=self.cell.clock.now,
            method=method,
            objective=found.cycle if found else None,
            objective_name=_OBJECTIVE,
            seed=effort.seed,
            rounds=effort.spent,
            fallback=failure,
            memory=BalanceMemory(places=places, assignments=[each.model_dump() for each in assignments] or last_plan),
        )
        workstations = _workstations(assignments)
        working = {workstation.worker for workstation in workstations}
        plan = BalancePlan(
            cell=decision.cell,
            decision=decision.number,
            at=decision.at,
            method=method,
            objective=decision.objective,
            objective_name=_OBJECTIVE,
            last_event=progress.last_event,
            workstations=workstations,
            assignments=assignments,
            moved=[worker for worker, place in homes.items() if places.get(worker) != place],
            spare=[worker for worker in present if worker not in working],
            absent=self.attendance.absent,
            problem=problem,
        )
        return Proposal(decision, plan)


def _workstations(assignments: list[Assignment]) -> list[Workstation]:
    workstations = []
    for (station, side, worker), group in groupby(assignments, lambda each: (each.station, each.side, each.worker)):
        work = list(group)
        tasks = [each.task for each in work]
        workstations.append(Workstation(station=station, side=side, worker=worker, tasks=tasks, end=work[-1].end))
    return workstations
