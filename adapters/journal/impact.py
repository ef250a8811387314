"""What a change to one order would do to the others.

Two copies of the cell are planned, one with the change and one without. Both start from the standing plan, at the same
instant, with the same seed and the same number of rounds. So what a further search would find anyway is in both.
"""

from dataclasses import dataclass

from dispatcher.cells.chances import ON_TIME_SECONDS
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.situation import Situation
from dispatcher.colony.effort import Effort
from dispatcher.floor.orders import Order
from dispatcher.registry import KINDS
from schemas.decoding import decode_json, encode_json
from schemas.events import ClockTick, OrderEvent
from schemas.messages import Message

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
    copy = _copy_of(cell, now)
    # A cell gives each warning only once, but whoever asks may not have seen it.
    copy.floor.cautions.warned.clear()
    return [*copy.apply(event, now), *copy.warnings(event)]


def impact_of(cell: DispatchingCell[Order], change: OrderEvent, now: float) -> Impact:
    """Raises `Refused` if the cell would refuse the change. `cell` stays as it is."""
    changed = _copy_of(cell, now)
    changed.apply(change, now)
    before = _planned(_copy_of(cell, now))
    shifts = {name: Shift(name, before[name], after) for name, after in _planned(changed).items() if name in before}
    own = shifts.pop(change.order, None)
    worse = [shift for shift in shifts.values() if shift.loses_its_place or shift.added_lateness > 0]
    worse.sort(key=lambda shift: (not shift.loses_its_place, shift.before.lateness > 0, -shift.added_lateness))
    return Impact(own, worse, better=[shift for shift in shifts.values() if shift.added_lateness < 0])


def _copy_of(cell: DispatchingCell[Order], now: float) -> DispatchingCell[Order]:
    saved = decode_json(encode_json(cell.save())) | {"edition": cell.floor.edition}
    copy = KINDS[cell.settings.kind].cell().new_cell(cell.name, cell.plant, cell.settings, saved)
    assert isinstance(copy, DispatchingCell)
    copy.apply(ClockTick(), now)
    return copy


def _planned(cell: DispatchingCell[Order]) -> dict[str, Outlook]:
    """The seed follows from the number of the decision, which is the same in both copies."""
    effort = Effort(colonies=1, rounds=min(cell.settings.budget_ms, _MOST_ROUNDS))
    cell.enact(cell.decide(effort).decision)
    situation = Situation(cell.floor, cell.kind.bookkeeping, cell.progress.memory)
    draft = cell.kind.planner.follow(situation, listed=0)
    return {
        name: Outlook(order.due, draft.end_of(name), draft.blocked.get(name))
        for name, order in cell.floor.book.open.items()
        if not order.cancelled
    }
