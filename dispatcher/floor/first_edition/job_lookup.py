"""Which job a report is about."""

from typing import Generic

from dispatcher.floor.jobs import Job, Withdrawal
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import OrderT
from dispatcher.floor.refusal import Refused
from schemas.errors import shown
from schemas.events import JobEvent, JobFinished, JobStarted
from schemas.messages import Release


class JobLookup(Generic[OrderT]):
    def __init__(self, ledger: Ledger[OrderT]) -> None:
        self._ledger = ledger
        self._floor = ledger.floor

    def find(self, event: JobEvent, scrap: int = 0) -> Job | None:
        """The open job that an event is about, or None if that job is already done."""
        floor = self._floor
        if event.release is not None and not floor.release_ids.was_issued(event.release):
            raise Refused(f"release: {shown(event.release)} is not a release of this cell")
        if event.release is not None:
            job = floor.jobs.open.get(event.release)
        elif event.machine is not None:
            job = self._on_machine(event, event.machine)
        else:
            of_order = floor.jobs.of_order(event.order or "")
            job = next((job for job in of_order if isinstance(event, JobFinished) or job.started is None), None)
        if job is not None:
            _require_room_for_scrap(job.release, scrap)
            return job
        if withdrawal := floor.jobs.withdrawn.get(event.release or ""):
            _require_room_for_scrap(withdrawal.release, scrap)
            return self._restore(withdrawal)
        return None

    def _on_machine(self, event: JobEvent, name: str) -> Job | None:
        floor = self._floor
        machine = floor.machines.named(name)
        if self._ledger.bookkeeping.jobs_move_on and isinstance(event, JobFinished) and floor.jobs.open:
            return next(iter(floor.jobs.open.values()))
        if name not in floor.fed_machines:
            return None
        if machine.job is None and (isinstance(event, JobStarted) or not floor.release_ids.issued):
            raise Refused(f"machine: {shown(name)} has no current release")
        job = floor.job_on(machine)
        stamp = floor.clock.stamp(event)
        if job and job.started is None and isinstance(event, JobFinished) and stamp is not None and machine.reported:
            # A finish that is no later than the ready which bought this release is that of the job before.
            return None if machine.owes_finish and stamp <= machine.reported[0] and job.ready_at is None else job
        return job

    def _restore(self, withdrawal: Withdrawal) -> Job:
        """The machine had begun before the withdrawal reached it. That can be undone while nothing else has changed."""
        floor = self._floor
        release = withdrawal.release
        if (withdrawal.releases, withdrawal.revision) != (floor.release_ids.issued, floor.book.revision):
            raise Refused(f"release: {shown(release.release)} was withdrawn, and its work has been planned anew")
        return self._ledger.hand_out(release)


def _require_room_for_scrap(release: Release, scrap: int) -> None:
    if release.quantity and scrap > release.quantity:
        raise Refused(f"scrap: {scrap} is more than the {release.quantity} pieces of release {release.release}")
