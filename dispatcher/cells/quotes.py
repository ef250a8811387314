"""Quotes: a copy of the floor is planned without the order and then with it, each on half the budget."""

from dataclasses import replace

from dispatcher.cells.drafts import Draft
from dispatcher.cells.kinds import KindParts
from dispatcher.cells.situation import Situation
from dispatcher.colony.effort import Effort
from dispatcher.floor.floor import Floor
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.order_desk import OrderDesk
from dispatcher.floor.orders import OrderT
from schemas.events import OrderEvent
from schemas.messages import Memory, Quote

# No order can have this name, so a quote for an order that is open already does not take its place.
_QUOTED = ""


def quote(
    floor: Floor[OrderT], kind: KindParts[OrderT], memory: Memory | None, event: OrderEvent, received: float
) -> Quote:
    trial = replace(floor, clock=replace(floor.clock), book=replace(floor.book, open=dict(floor.book.open)))
    trial.clock.advance(event.at, received)
    desk = OrderDesk(Ledger(trial, kind.catalogue, kind.bookkeeping))
    order = desk.new_order(event.model_copy(update={"order": _QUOTED}))
    without = _plan(trial, kind, memory)
    trial.book.open[_QUOTED] = order
    trial.book.revision += 1
    with_it = _plan(trial, kind, without.memory)
    before = without.late(trial.book.open, trial.clock.unit_seconds)
    after = with_it.late(trial.book.open, trial.clock.unit_seconds)
    added = sum(each.penalty for each in after if each.order != _QUOTED) - sum(each.penalty for each in before)
    return Quote(
        cell=floor.cell,
        order=event.order,
        id=event.id,
        planned_end=None if _QUOTED in with_it.incomplete else with_it.ends.get(_QUOTED),
        added_penalty=round(max(0.0, added), 6),
        own_penalty=round(sum(each.penalty for each in after if each.order == _QUOTED), 6),
        blocked=with_it.blocked.get(_QUOTED),
    )


def _plan(trial: Floor[OrderT], kind: KindParts[OrderT], memory: Memory | None) -> Draft:
    settings = trial.settings
    effort = Effort(settings.seed, colonies=1, rounds=settings.budget_ms / 2)
    return kind.planner.draft(Situation(trial, kind.bookkeeping, memory), settings.method, effort)
