"""The standing plan in full. A decision lists only its first jobs, so this is worked out when someone asks."""

from collections import defaultdict
from dataclasses import replace

from dispatcher.cells.chances import ON_TIME_SECONDS, standing_of
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.drafts import Draft
from dispatcher.cells.link_views import awaited_elsewhere, needed_elsewhere
from dispatcher.cells.quotes import still_aimed
from dispatcher.cells.situation import Situation
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import Order
from schemas.messages import PlannedJob
from schemas.views import CellTimetable, TimedOrder, TimedStep

_CANCELLED = "cancelled, and its started work goes on"


def timetable_of(cell: DispatchingCell[Order]) -> CellTimetable:
    floor = cell.floor
    situation = Situation(floor, cell.kind.bookkeeping, cell.progress.memory)
    draft = cell.kind.planner.follow(situation)
    situation.note_hindered_jobs(draft)
    steps = defaultdict(list)
    for job in sorted([*draft.jobs, *draft.waits], key=lambda job: (job.start, job.end)):
        steps[job.order].append(_step(floor, job))
    chances = _late_chances(cell, draft)
    orders = [
        TimedOrder(
            order=name,
            due=order.due,
            planned_end=draft.end_of(name),
            blocked=_CANCELLED if order.cancelled else draft.blocked.get(name) or _absence(floor, steps[name]),
            late_chance=chances.get(name),
            steps=steps[name],
            what=_what(cell, order),
            part=getattr(order, "part", None) or None,
            quantity=order.quantity,
            good=order.finished,
            arrived=order.arrived,
            earliest_start=order.earliest_start,
            started=order.released > 0,
            held=order.held,
            rushed=order.rush is not None,
            cancelled=order.cancelled,
            after=order.after,
            awaits=order.awaits,
            links=awaited_elsewhere(floor, order),
            needed_elsewhere=needed_elsewhere(floor, order),
            info=order.info,
        )
        for name, order in floor.book.open.items()
    ]
    return without_orders(cell).model_copy(update={"orders": orders})


def without_orders(cell: DispatchingCell[Order]) -> CellTimetable:
    """The part of the timetable that takes no planning."""
    floor = cell.floor
    return CellTimetable(
        cell=cell.name,
        decision=cell.progress.decisions,
        at=floor.clock.now,
        orders=[],
        down={name: machine.down_until for name, machine in floor.machines.by_name.items() if machine.is_down},
        absent=sorted(floor.attendance.absent),
    )


def _what(cell: DispatchingCell[Order], order: Order) -> str:
    """All of it, where the catalogue would count only the pieces that are left."""
    whole = replace(order, finished=0) if order.finished else order
    return cell.kind.catalogue.describe(whole, cell.floor.clock.unit_seconds)


def _absence(floor: Floor[Order], steps: list[TimedStep]) -> str | None:
    """The plan only guesses when an absent worker is back."""
    for step in steps:
        if step.worker in floor.attendance.absent and step.release is None:
            return f"{step.name or f'step {step.step}'} waits for a worker: {step.worker} is absent"
    return None


def _late_chances(cell: DispatchingCell[Order], draft: Draft) -> dict[str, float]:
    floor = cell.floor
    ends = {name: end for name in draft.ends if (end := draft.end_of(name)) is not None}
    standing = standing_of(floor, ends, still_aimed(floor, cell.progress))
    passed = floor.clock.now - ON_TIME_SECONDS
    overdue = [name for name, order in floor.book.open.items() if order.due is not None and order.due < passed]
    certain = {name: 1.0 for name in overdue if not floor.book.open[name].cancelled}
    return cell.progress.track_record.odds.chances(standing) | certain


def _step(floor: Floor[Order], job: PlannedJob) -> TimedStep:
    return TimedStep(
        kind="job" if job.machine in floor.machine_number else "outside" if job.machine else "wait",
        machine=job.machine or None,
        start=job.start,
        end=job.end,
        release=job.release,
        part=job.part,
        quantity=job.quantity,
        lot=job.lot,
        step=job.step,
        name=job.name,
        worker=job.worker,
    )
