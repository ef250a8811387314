"""The line-balance cell's answers to what is asked of every cell. It has no orders, machines or releases."""

from typing import cast

from dispatcher.cells.balance.planner import BalanceMemory, BalancePlanner, Places
from dispatcher.cells.cell import Progress, Proposal, search_or_fall_back
from dispatcher.cells.checkpoints import Checkpoint, carry_on
from dispatcher.colony.effort import Effort
from dispatcher.floor.attendance import Attendance
from dispatcher.floor.cautions import Cautions
from dispatcher.floor.clock import Clock
from dispatcher.floor.releases import ReleaseIds
from dispatcher.floor.saving import Saved, restore, save_all
from schemas.balance import BalanceSettings
from schemas.cells import CellSettings
from schemas.events import Event, WorkerAbsent, WorkerPresent
from schemas.messages import Caution, Decision, Message, Plan
from schemas.plant import PlantSettings
from schemas.views import CellView

_FALLBACK_RULE = "rpw"


class BalanceCell:
    """See `Cell` for what each public method promises."""

    def __init__(self, name: str, plant: PlantSettings, settings: BalanceSettings, saved: Saved) -> None:
        self.name = name
        self.plant = plant
        self.settings = settings
        self.clock = Clock.of(plant, saved)
        self.progress = restore(Progress, saved)
        self.attendance = restore(Attendance, saved, workers=settings.workers)
        self.last = restore(Places, saved)
        self._cautions = restore(Cautions, saved)
        # Kept for the day when the cell is given another kind.
        self._release_ids = restore(ReleaseIds, saved, cell=name)

    def apply(self, event: Event, received: float) -> list[Message]:
        self.progress.take_event(event, received, self.clock, self._handle)
        return []

    def answer(self, event: Event, received: float) -> list[Message]:
        raise TypeError(f"a line-balance cell takes no {event.type}")

    def note_question(self, event: Event, received: float) -> None:
        raise TypeError(f"a line-balance cell takes no {event.type}")

    def warnings(self, event: Event) -> list[Caution]:
        return self._cautions.about(event, [], cell=self.name, now=self.clock.now)

    def decide(self, effort: Effort, failure: str | None = None, checkpoint: Checkpoint = carry_on) -> Proposal:
        planner = BalancePlanner(self, self.settings, self.attendance, self.last)
        return search_or_fall_back(self, planner.propose, _FALLBACK_RULE, effort, failure)

    def enact(self, decision: Decision) -> None:
        self.progress.take_decision(decision)
        self.last.places = cast(BalanceMemory, decision.memory)["places"]

    def save(self) -> dict[str, object]:
        return save_all(self.clock, self.progress, self.attendance, self.last, self._release_ids, self._cautions)

    def view(self, plan: Plan) -> CellView:
        return CellView(name=self.name, kind=self.settings.kind, plan=plan)

    def open_orders(self) -> int:
        return 0

    def waiting(self) -> bool:
        return self.progress.stale

    def circumstances(self) -> object:
        return None

    def decides_before(self, event: Event) -> bool:
        return self.clock.would_move_on(event)

    def more_may_follow(self, event_type: str) -> bool:
        return event_type.startswith("worker.")

    def expects_ready(self) -> bool:
        return False

    def unanswered(self) -> list[Message]:
        return []

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        return None

    def _handle(self, event: Event) -> bool:
        if isinstance(event, WorkerAbsent | WorkerPresent):
            absent = isinstance(event, WorkerAbsent)
            return self.attendance.report(event.worker, absent, self.clock.stamp(event))
        # Any other event is a tick.
        return True
