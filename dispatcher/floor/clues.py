"""What a job report says of which job it means, with its names checked and its release looked up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Generic

from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Wanted
from dispatcher.floor.refusal import Refused
from schemas.errors import shown, unknown
from schemas.events import JobEvent
from schemas.messages import Release


@dataclass(frozen=True)
class Clue:
    # Only if the rest of the report agrees with it. Otherwise the floor's word stands, and the release names a machine.
    release: Release | None = None
    machine: str | None = None
    order: str | None = None
    step: int | None = None
    lot: int | None = None

    @property
    def wanted(self) -> Wanted:
        return Wanted(step=self.step, lot=self.lot)

    def fits_work(self, release: Release) -> bool:
        """Whether the report could be about this work, on whichever machine."""
        return (
            self.order in (None, release.order)
            and self.step in (None, release.step or 1)
            and self.lot in (None, release.lot or 1)
        )

    def fits(self, release: Release) -> bool:
        return self.machine in (None, release.machine) and self.fits_work(release)


class ClueReader(Generic[OrderT]):
    def __init__(self, ledger: Ledger[OrderT]) -> None:
        self._floor = ledger.floor
        self._catalogue = ledger.catalogue
        self._bookkeeping = ledger.bookkeeping

    def read(self, event: JobEvent) -> Clue | None:
        """None if the report names a release or an order that was closed too long ago to know."""
        floor = self._floor
        if event.release is None:
            return self._without_release(event)
        if not floor.release_ids.was_issued(event.release):
            raise Refused(f"release: {shown(event.release)} is not a release of this cell")
        release = self.release_named(event.release)
        if release is None:
            return None
        # Beside a release, a name that we do not know is the sender's own.
        is_ours = release.machine in floor.machine_number
        machine = event.machine if event.machine in floor.fed_machines and is_ours else release.machine
        order = event.order if event.order and floor.book.find(event.order) else release.order
        step = self._step(order, event.step)
        if event.machine is not None and event.machine not in (*floor.machine_number, release.machine):
            self._warn_of_unknown(event, "machine", event.machine)
        if event.order not in (None, order):
            self._warn_of_unknown(event, "order", event.order)
        if event.step is not None and step is None:
            self._warn_of_unknown(event, "step", event.step)
        clue = Clue(machine=machine, order=order, step=step, lot=self._lot(event, order))
        return replace(clue, release=release) if clue.fits_work(release) else clue

    def release_named(self, job_id: str) -> Release | None:
        jobs = self._floor.jobs
        if job_id in jobs.open:
            return jobs.open[job_id].release
        if job_id in jobs.closed:
            return jobs.closed[job_id].job.release
        return jobs.withdrawn[job_id].release if job_id in jobs.withdrawn else None

    def _without_release(self, event: JobEvent) -> Clue | None:
        floor = self._floor
        machine = event.machine
        if machine is not None and not self._is_outside_firm(machine, event.order):
            floor.machines.named(machine)
            # A line's other machines report on the pieces that its first machine was given.
            machine = machine if machine in floor.fed_machines else floor.fed_machines[0]
        if event.order is not None and floor.book.find(event.order) is None:
            if event.order in floor.book.closed:
                return None
            here = ", ".join(f"{job.id} of order {job.release.order}" for job in floor.jobs.on_machine(machine or ""))
            hint = f"; {machine} has {here}" if here else ""
            raise Refused(f"order: {unknown('order', event.order, floor.book.open)}{hint}")
        held = floor.jobs.on_machine(machine or "")
        order = event.order or (held[0].release.order if held else None)
        step = self._step(order, event.step)
        if (
            event.step is not None
            and step is None
            and event.order is not None
            and machine is None
            and "step" not in event.forgiven
        ):
            raise Refused(f"step: order {shown(event.order)} has no step {shown(event.step)}")
        if event.step is not None and step is None:
            self._warn_of_unknown(event, "step", event.step)
        return Clue(machine=machine, order=event.order, step=step, lot=self._lot(event, event.order))

    def _is_outside_firm(self, name: str, order_name: str | None) -> bool:
        floor = self._floor
        if name in floor.machine_number:
            return False
        if any(each.machine == name for each in self._releases()):
            return True
        order = floor.book.find(order_name or "")
        options = self._bookkeeping.waiting_work(floor, order, name, Wanted()) if order else []
        return any(option.eligible and option.work.step for option in options)

    def _step(self, name: str | None, step: str | None) -> int | None:
        order = self._floor.book.find(name or "")
        if step is None:
            return None
        if order is None:
            return next((each.step or 1 for each in self._releases() if str(each.step or 1) == step), None)
        return self._catalogue.step_number(order, step)

    def _lot(self, event: JobEvent, name: str | None) -> int | None:
        """A number that none of our sub-batches has is the sender's own, such as that of a batch of material."""
        floor = self._floor
        if event.lot is None:
            return None
        if any(name in (None, each.order) and (each.lot or 1) == event.lot for each in self._releases()):
            return event.lot
        order = floor.book.find(name or "")
        wanted = Wanted(lot=event.lot)
        if order and any(self._bookkeeping.waiting_work(floor, order, each, wanted) for each in floor.fed_machines):
            return event.lot
        self._warn_of_unknown(event, "lot", str(event.lot))
        return None

    def _releases(self) -> Iterator[Release]:
        jobs = self._floor.jobs
        yield from (job.release for job in jobs.open.values())
        yield from (closed.job.release for closed in jobs.closed.values())
        yield from (withdrawn.release for withdrawn in jobs.withdrawn.values())

    def _warn_of_unknown(self, event: JobEvent, field: str, name: str | None) -> None:
        reason = f"{field}: {shown(name)} is not known here, so the job is found by the report's other fields"
        self._floor.warn(event, reason, once=f"unknown {field}")
