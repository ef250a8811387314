"""Puts together all that is known of one order: its place in the plan, and its records."""

from collections import defaultdict
from functools import partial
from math import inf

from adapters.journal.copies.standing_copy import shared_timetable
from adapters.store.database import Store
from adapters.store.records.queries import (
    Happening,
    JobRecord,
    OrderRecord,
    history_of,
    jobs_of,
    order_record,
    outages_between,
)
from adapters.store.records.rival_work import work_during
from adapters.web.board import Board
from adapters.web.pages.orders.answer import Answer
from adapters.web.words import duration
from dispatcher.cells.delays.causes import Past, why_late
from dispatcher.cells.delays.spans import Span
from dispatcher.cells.delays.status import closed_status, status_of
from dispatcher.cells.delays.waiting import Shifts, Work
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.shop.untimed_steps import untimed_steps
from dispatcher.cells.timetables import without_orders
from dispatcher.floor.orders import Order
from schemas.times import to_instant
from schemas.views import (
    BookedStep,
    CellTimetable,
    HistoryLine,
    LinkedOrder,
    OrderStatus,
    OrderStory,
    RelatedOrder,
    TimedOrder,
    UntimedStep,
)


def knows_order(board: Board, cell: str, name: str) -> bool:
    return board.read(partial(order_record, cell=cell, order=name)) is not None


def story_of(board: Board, cell: str, name: str) -> OrderStory | None:
    """None if the cell has never had the order."""
    return board.consult_with_records(cell, _whole_story, name, board.now())


def _whole_story(cell: DispatchingCell[Order], store: Store, name: str, now: float) -> OrderStory | None:
    story = _story(_timetable_for(cell, store, name), name, Shifts(cell.plant, cell.settings), now, store)
    if story is None or story.state != "open" or story.cancelled or story.planned_end is not None:
        return story
    unplanned = _still_to_plan(story, untimed_steps(cell, name))
    return story.model_copy(update={"unplanned": unplanned})


def _timetable_for(cell: DispatchingCell[Order], store: Store, name: str) -> CellTimetable:
    """Its orders are left out if neither this one nor any that it is linked to is open."""
    open_orders = cell.floor.book.open
    record = order_record(store, cell.name, name)
    named = [name, *(as_timed(record).after if record else ())]
    if any(each in open_orders for each in named) or any(name in order.after for order in open_orders.values()):
        return shared_timetable(cell)
    return without_orders(cell)


def as_timed(record: OrderRecord) -> TimedOrder:
    """An order that the plan does not have."""
    part = record.sent.get("part")
    after = record.sent.get("after")
    entries = after if isinstance(after, list) else []
    places = [(each["cell"], each["order"]) if isinstance(each, dict) else (record.cell, each) for each in entries]
    pieces = f"{record.quantity} piece{'' if record.quantity == 1 else 's'}"
    earliest_start = record.sent.get("earliest_start")
    return TimedOrder(
        order=record.order,
        due=record.due,
        steps=[],
        what=f"{record.quantity} \N{MULTIPLICATION SIGN} {part}" if part else pieces,
        part=str(part) if part else None,
        quantity=record.quantity,
        good=record.good,
        arrived=record.arrived,
        earliest_start=None if earliest_start is None else to_instant(earliest_start),
        cancelled=record.state == "cancelled",
        after=[str(order) for cell, order in places if cell == record.cell],
        links=[LinkedOrder(cell=str(cell), order=str(order)) for cell, order in places if cell != record.cell],
        info=record.info,
    )


def status_of_record(record: OrderRecord) -> OrderStatus:
    """One that is open has come since the timetable was worked out."""
    return "unknown" if record.state == "open" else closed_status(record.state, record.closed_at, record.due)


def _story(timetable: CellTimetable, name: str, shifts: Shifts, now: float, store: Store) -> OrderStory | None:
    cell = timetable.cell
    planned = {order.order: order for order in timetable.orders}
    record = order_record(store, cell, name)
    closed = record if record and record.state != "open" else None
    if name in planned and not closed:
        order = planned[name]
        status = status_of(order, now)
    elif record:
        order = as_timed(record)
        status = status_of_record(record)
    else:
        return None

    def related(other: str) -> RelatedOrder:
        if other in planned:
            return RelatedOrder(order=other, status=status_of(planned[other], now), end=planned[other].planned_end)
        if its := order_record(store, cell, other):
            return RelatedOrder(order=other, status=status_of_record(its), end=its.closed_at)
        return RelatedOrder(order=other, status="unknown")

    jobs = jobs_of(store, cell, name)
    history = history_of(store, cell, name)
    components = [related(other) for other in order.after]
    needs_no_reason = status in ("on-time", "no-date", "finished", "cancelled", "unknown")
    past = None if needs_no_reason or not record else _past(store, record, order, jobs, history, components, now)
    why = [] if needs_no_reason else why_late(order, timetable.model_copy(update={"at": now}), shifts, past, duration)
    booked = [_booked(job) for job in jobs]
    answer = Answer(order, booked, now, shifts.plant.zone)
    return OrderStory(
        **dict(order) | {"started": order.started or bool(jobs)},
        cell=cell,
        state=closed.state if closed else "open",
        status=status,
        answer=answer.closed(closed.closed_at or now) if closed else answer.open(),
        closed_at=closed.closed_at if closed else None,
        promise=record.promise if record else None,
        scrap=record.scrap if record else 0,
        why=why,
        jobs=booked,
        components=components,
        needed_by=[related(other.order) for other in timetable.orders if name in other.after],
        history=[HistoryLine(at=each.at, type=each.type, source=each.source, words=each.words) for each in history],
    )


def _still_to_plan(story: OrderStory, route: list[UntimedStep]) -> list[UntimedStep]:
    """A wait leaves no job behind, so it counts as over once a later step has begun."""
    pieces: dict[int | None, int] = defaultdict(int)
    for job in story.jobs:
        pieces[job.step] += job.good
    for step in story.steps:
        pieces[step.step] += step.quantity or story.quantity
    furthest = max((job.step or 0 for job in story.jobs), default=0)
    wanted = story.quantity - story.scrap
    return [step for step in route if pieces[step.step] < wanted and (step.machines or step.step > furthest)]


def _booked(job: JobRecord) -> BookedStep:
    shared = {name: getattr(job, name) for name in BookedStep.model_fields if name != "release"}
    return BookedStep(release=job.job, **shared)


def _past(
    store: Store,
    record: OrderRecord,
    order: TimedOrder,
    jobs: list[JobRecord],
    history: list[Happening],
    components: list[RelatedOrder],
    now: float,
) -> Past:
    until = record.closed_at or now
    done = [
        Work(job.started or job.released, job.ended, job.order, job.machine, job.worker) for job in jobs if job.ended
    ]
    machines = {work.machine for work in done} | {step.machine for step in order.steps}
    workers = {work.worker for work in done} | {step.worker for step in order.steps}
    rivals = work_during(store, record.cell, (record.arrived, until), machines, workers)
    outages = defaultdict(list)
    for outage in outages_between(store, record.cell, record.arrived, until):
        outages[outage.machine].append((outage.started, outage.ended or until))
    overruns: dict[str, float] = defaultdict(float)
    for job in jobs:
        if job.state == "finished" and job.worked is not None and job.good + job.scrap >= job.quantity:
            overruns[job.machine] += job.worked - job.estimate
    return Past(
        work=[*done, *(work for work in rivals if work.order != record.order)],
        holds=_holds(history),
        outages=outages,
        components={each.order: each.end for each in components if each.end and each.status.startswith("finished")},
        overruns={machine: seconds for machine, seconds in overruns.items() if seconds > 0},
        finished_at=record.closed_at,
    )


def _holds(history: list[Happening]) -> list[Span]:
    holds: list[Span] = []
    for each in history:
        is_held = bool(holds) and holds[-1][1] == inf
        if each.type == "order.held" and not is_held:
            holds.append((each.at, inf))
        elif each.type == "order.resumed" and is_held:
            holds[-1] = (holds[-1][0], each.at)
    return holds
