"""What a change to one order would do to the others.

Two copies of the cell are planned, one with the change and one without. Both start from the standing plan, at the same
instant, with the same seed and the same number of rounds. So what a further search would find anyway is in both.

Two searches still drift apart once their problems differ, and that must not pass for an effect. So a rush, which needs
no search to have its effect, is only put ahead of the standing plan. For a new due date, each copy takes the better of
the two plans.
"""

import math
from dataclasses import dataclass
from functools import partial

from dispatcher.cells.chances import ON_TIME_SECONDS
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.drafts import Draft
from dispatcher.cells.promises import start_of_search
from dispatcher.cells.quotes import commitments
from dispatcher.cells.situation import Situation
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY
from dispatcher.floor.orders import Order
from dispatcher.registry import KINDS
from schemas.cells import DispatchingSettings
from schemas.decoding import decode_json, encode_json
from schemas.events import ClockTick, OrderChanged, OrderEvent, OrderRushed
from schemas.messages import Memory, Message

# A round takes under a millisecond, and someone is waiting for the answer.
_MOST_ROUNDS = 250


@dataclass(frozen=True)
class Outlook:
    """An order in one plan. It has no `end` if some of its work cannot be planned, and `blocked` then says why."""

    due: float | None
    end: float | None
    blocked: str | None = None

    @property
    def lateness(self) -> float:
        """In seconds."""
        if self.due is None or self.end is None or self.end <= self.due + ON_TIME_SECONDS:
            return 0.0
        return self.end - self.due


@dataclass(frozen=True)
class Shift:
    order: str
    before: Outlook
    after: Outlook

    @property
    def loses_its_place(self) -> bool:
        """As when the material that it counted on goes to another order."""
        return self.before.end is not None and self.after.end is None

    @property
    def added_lateness(self) -> float:
        if self.before.end is None or self.after.end is None:
            return 0.0
        added = self.after.lateness - self.before.lateness
        return added if abs(added) > ON_TIME_SECONDS else 0.0


@dataclass(frozen=True)
class Impact:
    # None if the change completes the order.
    own: Shift | None
    # The others that become late or later, or drop out of the plan. The worst comes first.
    worse: list[Shift]
    # The others that become less late.
    better: list[Shift]


def replies_to(cell: DispatchingCell[Order], event: OrderEvent, now: float) -> list[Message]:
    """What the cell would answer. Raises `Refused` if it would refuse the event. `cell` stays as it is."""
    copy = _copy_of(cell, cell.settings, now)
    # A cell gives each warning only once, but whoever asks may not have seen it.
    copy.floor.cautions.warned.clear()
    return [*copy.apply(event, now), *copy.warnings(event)]


def impact_of(cell: DispatchingCell[Order], change: OrderEvent, now: float) -> Impact:
    """Raises `Refused` if the cell would refuse the change. `cell` stays as it is."""
    settings = cell.settings
    if isinstance(change, OrderRushed):
        settings = settings.model_copy(update={"least_gain": INFINITY})
    changed = _copy_of(cell, settings, now)
    changed.apply(change, now)
    unchanged = _copy_of(cell, settings, now)
    without, with_it = _plans_to_compare(unchanged, changed, change)
    before = _outlooks(unchanged, without)
    after = _outlooks(changed, with_it)
    shifts = {name: Shift(name, before[name], after[name]) for name in after if name in before}
    own = shifts.pop(change.order, None)
    worse = [shift for shift in shifts.values() if shift.loses_its_place or shift.added_lateness > 0]
    worse.sort(key=lambda shift: (not shift.loses_its_place, shift.before.lateness > 0, -shift.added_lateness))
    return Impact(own, worse, better=[shift for shift in shifts.values() if shift.added_lateness < 0])


def _copy_of(cell: DispatchingCell[Order], settings: DispatchingSettings, now: float) -> DispatchingCell[Order]:
    saved = decode_json(encode_json(cell.save())) | {"edition": cell.floor.edition}
    copy = KINDS[settings.kind].cell().new_cell(cell.name, cell.plant, settings, saved)
    assert isinstance(copy, DispatchingCell)
    copy.apply(ClockTick(), now)
    return copy


def _plans_to_compare(
    unchanged: DispatchingCell[Order], changed: DispatchingCell[Order], change: OrderEvent
) -> tuple[Memory | None, Memory | None]:
    without, with_it = _searched(unchanged), _searched(changed)
    if unchanged.settings.method != "abc" or not _only_alters_costs(change):
        return without, with_it
    # Either plan is possible either way, so a lucky find in one search counts for both. A tie goes to the first.
    before = min(without, with_it, key=partial(_penalties, unchanged))
    return before, min(before, without, with_it, key=partial(_penalties, changed))


def _only_alters_costs(change: OrderEvent) -> bool:
    return isinstance(change, OrderChanged) and change.given().keys() <= {"order", "due", "penalty", "info"}


def _searched(cell: DispatchingCell[Order]) -> Memory | None:
    floor, progress, settings = cell.floor, cell.progress, cell.settings
    start = start_of_search(floor, cell.kind, progress, by_rule=progress.awaits_solver)
    bound = commitments(floor, cell.kind, progress, start.promised, start.aims)
    situation = Situation(floor, cell.kind.bookkeeping, start.memory, bound)
    # Nothing is released, so the plan holds all of the work.
    situation.ready = []
    effort = Effort(settings.seed, colonies=1, rounds=min(settings.budget_ms, _MOST_ROUNDS))
    method = cell.kind.planner.fallback_rule if progress.awaits_solver else settings.method
    return cell.kind.planner.draft(situation, method, effort).memory


def _timed(cell: DispatchingCell[Order], plan: Memory | None) -> Draft:
    return cell.kind.planner.follow(Situation(cell.floor, cell.kind.bookkeeping, plan), listed=0)


def _penalties(cell: DispatchingCell[Order], plan: Memory | None) -> float:
    late = _timed(cell, plan).late(cell.floor.book.open, cell.clock.unit_seconds)
    return round(math.fsum(each.penalty for each in late), 6)


def _outlooks(cell: DispatchingCell[Order], plan: Memory | None) -> dict[str, Outlook]:
    draft = _timed(cell, plan)
    return {
        name: Outlook(order.due, draft.end_of(name), draft.blocked.get(name))
        for name, order in cell.floor.book.open.items()
        if not order.cancelled
    }
