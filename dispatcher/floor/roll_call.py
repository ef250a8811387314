"""A worker goes or comes back. Offers that need an absent worker are withdrawn; work that has started goes on."""

from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import OrderT
from schemas.events import WorkerAbsent, WorkerPresent


def take_attendance(ledger: Ledger[OrderT], event: WorkerAbsent | WorkerPresent) -> bool:
    """Returns whether the plan needs another look."""
    floor = ledger.floor
    absent = isinstance(event, WorkerAbsent)
    if not floor.attendance.report(event.worker, absent, floor.clock.stamp(event)):
        return False
    floor.book.revision += 1
    for job in list(floor.jobs.open.values()):
        if not absent or job.release.worker != event.worker:
            continue
        if not floor.jobs.has_started(job):
            ledger.withdraw(job, f"{event.worker} is absent")
        elif job.attended:
            job.measurable = False
    return True
