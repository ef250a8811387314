"""Quotes: the order is fitted into the standing plan, on a copy of the floor. The other orders keep their sequence."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from dispatcher.cells.cell import Progress, Question
from dispatcher.cells.drafts import Draft
from dispatcher.cells.kinds import KindParts
from dispatcher.cells.lead_times import LeadTime, rounded_up
from dispatcher.cells.situation import Commitments, Situation
from dispatcher.colony.effort import Effort
from dispatcher.floor.floor import Floor
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.order_desk import OrderDesk
from dispatcher.floor.orders import Order, OrderT
from schemas.events import OrderEvent
from schemas.messages import Memory, Quote

# No order can have this name, so a quote for an order that is open already does not take its place.
_QUOTED = ""
_MOST_QUESTIONS = 8
DATE_PRECISION_SECONDS = 0.001


class Fitted(NamedTuple):
    without: Draft
    with_it: Draft
    memory: Memory | None


def quote(
    floor: Floor[OrderT], kind: KindParts[OrderT], progress: Progress, event: OrderEvent, received: float
) -> Quote:
    order, question = _asked(floor, kind, progress, event, received)
    bound = commitments(floor, kind, progress, still_promised(floor, progress), still_aimed(floor, progress))
    without, with_it, _ = fitted(floor, kind, question, order, bound)
    orders = floor.book.open | {_QUOTED: order}
    before = without.late(orders, floor.clock.unit_seconds)
    after = with_it.late(orders, floor.clock.unit_seconds)
    added = sum(each.penalty for each in after if each.order != _QUOTED) - sum(each.penalty for each in before)
    end = with_it.end_of(_QUOTED)
    return Quote(
        cell=floor.cell,
        order=event.order,
        id=event.id,
        planned_end=None if end is None else rounded_up(end),
        promise=None if end is None else lead_time(floor, kind, question, order, end).promise(question.margin),
        added_penalty=round(max(0.0, added), 6),
        own_penalty=round(sum(each.penalty for each in after if each.order == _QUOTED), 6),
        blocked=with_it.blocked.get(_QUOTED),
    )


def note_question(
    floor: Floor[OrderT], kind: KindParts[OrderT], progress: Progress, event: OrderEvent, received: float
) -> None:
    if floor.edition == 1 or floor.settings.method != "abc" or floor.book.knows(event.order):
        return
    questions = progress.questions
    question = _asked(floor, kind, progress, event, received)[1]
    questions.pop(event.order, None)
    questions[event.order] = question
    if len(questions) > _MOST_QUESTIONS:
        del questions[next(iter(questions))]


def still_promised(floor: Floor[OrderT], progress: Progress) -> list[str]:
    """A promise ends when its order is closed, or is given another date."""
    orders = floor.book.open
    return [name for name, due in progress.promised.items() if name in orders and _is_due_at(orders[name], due)]


def still_aimed(floor: Floor[OrderT], progress: Progress) -> dict[str, float]:
    """So does an aim, but not when a plan misses it."""
    orders = floor.book.open
    return {name: aim.at for name, aim in progress.aims.items() if name in orders and _is_due_at(orders[name], aim.due)}


def commitments(
    floor: Floor[OrderT], kind: KindParts[OrderT], progress: Progress, promised: list[str], aims: Mapping[str, float]
) -> Commitments:
    """A firm date would stop the look-ahead for all orders. One that has a margin can do without being firm."""
    if aims and kind.looks_ahead(floor, progress.memory):
        promised = [name for name in promised if name not in aims]
    return Commitments(promised, aims)


def lead_time(
    floor: Floor[OrderT], kind: KindParts[OrderT], question: Question, order: OrderT, end: float
) -> LeadTime[OrderT]:
    """As it was when the question was asked."""
    return LeadTime(replace(floor, clock=replace(floor.clock, now=question.now)), kind.bookkeeping, order, end)


def fitted(
    floor: Floor[OrderT], kind: KindParts[OrderT], question: Question, order: OrderT, bound: Commitments
) -> Fitted:
    """The plans without an order and with it. A method other than `abc` keeps no standing plan, so it plans twice."""
    settings = floor.settings
    planner = kind.planner
    others = {name: each for name, each in floor.book.open.items() if name != order.order}
    clock = replace(floor.clock, now=question.now)
    stock = floor.grants.with_spare(floor.stock)
    before = replace(floor, clock=clock, stock=stock, book=replace(floor.book, open=others, revision=question.revision))
    book = replace(floor.book, open=others | {order.order: order}, revision=question.revision + 1)
    after = replace(before, book=book)

    def situation(trial: Floor[OrderT], memory: Memory | None) -> Situation[OrderT]:
        return Situation(trial, kind.bookkeeping, memory, bound)

    def searched(trial: Situation[OrderT]) -> Draft:
        method = planner.fallback_rule if question.by_rule else settings.method
        return planner.draft(trial, method, Effort(settings.seed, colonies=1, rounds=settings.budget_ms / 2))

    if settings.method != "abc":
        without = searched(situation(before, question.memory))
        with_it = searched(situation(after, without.memory))
        return Fitted(without, with_it, with_it.memory)
    standing = question.memory
    if question.stale:
        undecided = situation(before, standing)
        undecided.ready = []
        standing = searched(undecided).memory
    memory = planner.fit_in(situation(after, standing), order.order)
    without = planner.follow(situation(before, standing), listed=0)
    return Fitted(without, planner.follow(situation(after, memory), listed=0), memory)


def _asked(
    floor: Floor[OrderT], kind: KindParts[OrderT], progress: Progress, event: OrderEvent, received: float
) -> tuple[OrderT, Question]:
    trial = replace(floor, clock=replace(floor.clock))
    trial.clock.advance(event.at, received)
    desk = OrderDesk(Ledger(trial, kind.catalogue, kind.bookkeeping))
    order = desk.new_order(event.model_copy(update={"order": _QUOTED}))
    question = Question(
        due=order.due,
        penalty=order.penalty,
        revision=floor.book.revision,
        next_release=floor.release_ids.upcoming(1),
        now=trial.clock.now,
        memory=progress.memory,
        stale=progress.stale,
        margin=progress.track_record.margins.for_quotes,
        by_rule=progress.awaits_solver,
    )
    return order, question


def _is_due_at(order: Order, due: float) -> bool:
    return order.due is not None and abs(order.due - due) < DATE_PRECISION_SECONDS
