"""The line-balance cell: it releases nothing, and publishes who stands where whenever the staff changes.

Everybody in the plant file is present until reported absent. Among balances of equal cycle time, the one that moves
the fewest people from their places wins.
"""

from dataclasses import dataclass, field
from itertools import groupby

from dispatcher.cells.base import Cell, CellState, Proposal, Refused
from dispatcher.colony.effort import Effort
from dispatcher.solvers.balance.balancing import Balance, NoBalance, balance
from schemas.balance import Assignment, BalancePlan, BalanceSettings, WorkerAbsent, WorkerPresent, Workstation
from schemas.errors import shown, unknown
from schemas.messages import Decision


@dataclass
class StaffState(CellState):
    absent: list[str] = field(default_factory=list)
    stamps: dict[str, float] = field(default_factory=dict)
    # Where each worker stood in the last balance. Unlike the warm start, this outlives a change of settings.
    places: dict[str, int] = field(default_factory=dict)


class BalanceCell(Cell[BalanceSettings, StaffState]):
    state_type = StaffState
    fallback_method = "rpw"

    def on_worker_absent(self, event: WorkerAbsent) -> bool:
        return self._report(event, absent=True)

    def on_worker_present(self, event: WorkerPresent) -> bool:
        return self._report(event, absent=False)

    def more_may_follow(self, event_type: str) -> bool:
        return event_type.startswith("worker.")

    def enact(self, decision: Decision) -> None:
        super().enact(decision)
        self.state.places = decision.memory["places"]

    def _report(self, event: WorkerAbsent | WorkerPresent, absent: bool) -> bool:
        state, stamp = self.state, self.stamp(event)
        if event.worker not in self.settings.workers:
            raise Refused(f"worker: {unknown('worker', event.worker, self.settings.workers)}")
        if stamp is not None and stamp < state.stamps.get(event.worker, stamp):
            raise Refused(f"at: older than the last report on {shown(event.worker)}, which has overtaken it")
        state.stamps[event.worker] = stamp or 0.0
        changed = absent != (event.worker in state.absent)
        state.absent = sorted({*state.absent, event.worker} if absent else set(state.absent) - {event.worker})
        return changed

    def _propose(self, method: str, effort: Effort, failure: str | None) -> Proposal:
        state, settings = self.state, self.settings
        present = [worker for worker in settings.workers if worker not in state.absent]
        room = settings.sides * settings.stations
        homes = {worker: place for worker, place in state.places.items() if worker in present and place < room}
        last = (state.memory or {}).get("assignments", [])
        found: Balance | None = None
        problem = None
        try:
            found = balance(settings, present, method, effort, homes, [Assignment(**each) for each in last])
        except NoBalance as error:
            problem = str(error)
        assignments, places = (found.assignments, found.places) if found else ([], state.places)
        shared = {
            "cell": self.name,
            "at": state.now,
            "method": method,
            "objective": found.cycle if found else None,
            "objective_name": "cycle time",
        }
        memory = {"places": places, "assignments": [each.model_dump() for each in assignments] or last}
        number = state.decisions + 1
        workstations = [
            Workstation(station=station, side=side, worker=worker, tasks=[each.task for each in work], end=work[-1].end)
            for (station, side, worker), group in groupby(
                assignments, lambda each: (each.station, each.side, each.worker)
            )
            for work in [list(group)]
        ]
        working = {workstation.worker for workstation in workstations}
        plan = BalancePlan(
            **shared,
            decision=number,
            last_event=state.last_event,
            workstations=workstations,
            assignments=assignments,
            moved=[worker for worker, place in homes.items() if places.get(worker) != place],
            spare=[worker for worker in present if worker not in working],
            absent=state.absent,
            problem=problem,
        )
        return Proposal(
            Decision(**shared, number=number, seed=effort.seed, rounds=effort.spent, fallback=failure, memory=memory),
            plan,
        )


CELL = BalanceCell
