"""Shadow mode's `job.started`: the floor has chosen by itself, and its choice is booked as if it had been released."""

from dispatcher.floor.forecast import Forecast
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import OrderT
from dispatcher.floor.refusal import Refused
from schemas.errors import shown, unknown
from schemas.events import JobStarted
from schemas.messages import Release


def follow_start(ledger: Ledger[OrderT], event: JobStarted) -> bool:
    floor = ledger.floor
    if event.order is None or (event.machine is None and len(floor.fed_machines) > 1):
        raise Refused("order and machine: in shadow mode, job.started must say what started where")
    if event.order not in floor.book.open:
        raise Refused(f"order: {unknown('order', event.order, floor.book.open)}")
    name = event.machine or floor.fed_machines[0]
    machine = floor.machines.named(name)
    work = ledger.bookkeeping.next_work(floor, floor.book.open[event.order], name, event.quantity)
    if work is None:
        raise Refused(f"order: {shown(event.order)} has nothing left that {shown(name)} could start")
    at = floor.clock.when(event)
    if last_job := floor.job_on(machine):
        ledger.vacate(last_job, at)
    release = Release(
        cell=floor.cell,
        release=floor.release_ids.issue(),
        machine=name,
        order=event.order,
        at=at,
        planned_start=at,
        planned_end=Forecast(floor, ledger.bookkeeping).after_work(name, at, work.duration),
        reason="",
        **work._asdict(),
    )
    ledger.hand_out(release).started = at
    floor.replies.append(floor.shadow.compare(release))
    return True
