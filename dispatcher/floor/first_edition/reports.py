"""A report was about its release, or else its machine's job, or else its order's oldest. Nothing else was booked."""

from typing import Generic

from dispatcher.floor.first_edition.job_lookup import JobLookup
from dispatcher.floor.handshake import ready_came_first
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Wanted
from dispatcher.floor.refusal import Refused
from dispatcher.floor.tally import Tally
from schemas.errors import shown, unknown
from schemas.events import JobEvent, JobFinished, JobStarted


class FirstEditionReports(Generic[OrderT]):
    def __init__(self, ledger: Ledger[OrderT]) -> None:
        self._ledger = ledger
        self._floor = ledger.floor
        self._clock = ledger.floor.clock
        self._lookup = JobLookup(ledger)

    def take(self, event: JobEvent) -> bool:
        if isinstance(event, JobFinished):
            return self._finished(event)
        assert isinstance(event, JobStarted)
        if self._floor.plant.shadow and event.machine not in self._floor.settings.onward_machines():
            return self._followed(event)
        return self._started(event)

    def _started(self, event: JobStarted) -> bool:
        job = self._lookup.find(event)
        if job is None or job.started is not None:
            return False
        self._ledger.start(job, self._clock.when(event), self._clock.stamp(event))
        return True

    def _finished(self, event: JobFinished) -> bool:
        job = self._lookup.find(event, event.scrap)
        if job is None:
            if event.scrap:
                raise Refused("scrap: the job is already closed; send job.finished before the next machine.ready")
            return False
        machine = self._floor.machines[job.release.machine]
        stamp = self._clock.stamp(event)
        if ready_came_first(machine, job, stamp):
            machine.ready = True
        self._ledger.finish(job, self._clock.when(event), Tally(scrap=event.scrap), stamp)
        return True

    def _followed(self, event: JobStarted) -> bool:
        """In shadow mode a start ended the machine's last job, and took a release id."""
        floor = self._floor
        if event.order is None or (event.machine is None and len(floor.fed_machines) > 1):
            raise Refused("order and machine: in shadow mode, job.started must say what started where")
        if event.order not in floor.book.open:
            raise Refused(f"order: {unknown('order', event.order, floor.book.open)}")
        name = event.machine or floor.fed_machines[0]
        machine = floor.machines.named(name)
        wanted = Wanted(new_pieces=event.quantity)
        options = self._ledger.bookkeeping.waiting_work(floor, floor.book.open[event.order], name, wanted)
        # A cutter was not held to the order's list of machines.
        works = [each.work for each in options if each.in_turn and (each.eligible or each.work.step is None)]
        if not works:
            raise Refused(f"order: {shown(event.order)} has nothing left that {shown(name)} could start")
        at = self._clock.when(event)
        if last_job := floor.job_on(machine):
            self._ledger.vacate(last_job, at)
        job = self._ledger.take_on(floor.release_ids.issue(), event.order, name, works[0], at)
        job.started = at
        floor.changes.note_job("started", job)
        floor.replies.append(floor.shadow.compare(job.release))
        return True
