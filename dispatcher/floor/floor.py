"""The parts of one dispatching cell's floor, side by side. The rules are in the parts."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, cast

from dispatcher.floor.attendance import Attendance
from dispatcher.floor.cautions import Cautions
from dispatcher.floor.changes import Changes
from dispatcher.floor.clock import Clock
from dispatcher.floor.grants import Grants
from dispatcher.floor.jobs import Job, Jobs
from dispatcher.floor.links import Links
from dispatcher.floor.machines import Machine, Machines
from dispatcher.floor.orders import OrderBook, OrderT
from dispatcher.floor.paces import Paces
from dispatcher.floor.placed_orders import PlacedOrders
from dispatcher.floor.releases import ReleaseIds
from dispatcher.floor.saving import Saved, restore, save, save_all
from dispatcher.floor.shadow import ShadowAdvice
from dispatcher.floor.spellings import Spellings
from dispatcher.floor.stock import Stock
from dispatcher.floor.storehouse import StorehouseRequests
from schemas.cells import DispatchingSettings
from schemas.events import EDITION, Event
from schemas.messages import Caution, Message
from schemas.plant import PlantSettings


@dataclass
class Floor(Generic[OrderT]):
    cell: str
    plant: PlantSettings
    settings: DispatchingSettings
    # The edition of the events' meaning by which it folds.
    edition: int
    book_shape: type[OrderBook[OrderT]]
    clock: Clock
    book: OrderBook[OrderT]
    machines: Machines
    jobs: Jobs
    release_ids: ReleaseIds
    stock: Stock
    grants: Grants
    storehouse: StorehouseRequests
    attendance: Attendance
    shadow: ShadowAdvice
    cautions: Cautions
    spellings: Spellings
    paces: Paces
    placed: PlacedOrders
    links: Links
    # The messages that answer the event in hand.
    replies: list[Message] = field(default_factory=list)
    changes: Changes = field(default_factory=Changes)

    def save(self) -> dict[str, object]:
        return save(self.book, self.book_shape) | save_all(
            *(self.cautions, self.attendance, self.spellings, self.clock, self.machines, self.jobs, self.release_ids),
            *(self.stock, self.storehouse, self.shadow, self.paces, self.placed, self.links, self.grants),
        )

    @cached_property
    def machine_number(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.settings.machines)}

    @cached_property
    def calendar_number(self) -> dict[str, int]:
        """Machines and then workers, as a forecast's hours have them."""
        return {name: number for number, name in enumerate([*self.settings.machines, *self.attendance.workers])}

    @cached_property
    def fed_machines(self) -> list[str]:
        """The machines that releases go to."""
        onward = self.settings.onward_machines()
        return [name for name in self.settings.machines if name not in onward]

    def is_ready(self, machine: Machine) -> bool:
        """In shadow mode an idle machine counts as ready, since a floor that we do not drive may never say so."""
        if machine.unreachable:
            return False
        return machine.ready or (self.plant.shadow and machine.job is None and not machine.is_down)

    def warn(self, event: Event, reason: str, once: str | None = None) -> None:
        """Says why an accepted event had no effect. With `once`, only the first time for that cause and event type."""
        if once is None or self.cautions.is_first(f"{event.type} {once}"):
            self.replies.append(
                Caution(cell=self.cell, at=self.clock.now, event=event.type, reason=reason, id=event.id)
            )

    def repair(self, name: str, at: float) -> None:
        """Ends the machine's breakdown, if it has one."""
        machine = self.machines[name]
        if machine.is_down:
            self.changes.repairs[name] = at
        machine.repair(at, delays_work=bool(self.jobs.open))

    def job_on(self, machine: Machine) -> Job | None:
        return None if machine.job is None else self.jobs.open.get(machine.job)

    def set_aside_on(self, machine: str) -> str | None:
        """The order that the machine has just paused. Its next ready buys other work, if there is any."""
        closed = self.jobs.closed.get(self.machines[machine].given_back or "")
        return closed.job.release.order if closed and closed.paused else None

    def order_of(self, job: Job) -> OrderT:
        return self.book.open[job.release.order]


def restore_floor(
    cell: str, plant: PlantSettings, settings: DispatchingSettings, book_shape: type[OrderBook[OrderT]], saved: Saved
) -> Floor[OrderT]:
    machines = restore(Machines, saved)
    machines.keep_only(settings.machines)
    paces = restore(Paces, saved, in_use=bool(settings.learns_times()))
    paces.keep_only(settings.machines)
    stock = restore(Stock, saved)
    grants = restore(Grants, saved, owners=settings.plant_materials or {})
    grants.take_over(stock)
    return Floor(
        cell=cell,
        plant=plant,
        settings=settings,
        edition=cast(int, saved.get("edition", EDITION)),
        book_shape=book_shape,
        clock=Clock.of(plant, saved),
        book=restore(book_shape, saved),
        machines=machines,
        jobs=restore(Jobs, saved, start_at_release=settings.handshake == "ready-only"),
        release_ids=restore(ReleaseIds, saved, cell=cell),
        stock=stock,
        grants=grants,
        storehouse=restore(StorehouseRequests, saved, cell=cell, retrieval_s=settings.retrieval_s),
        attendance=restore(Attendance, saved, workers=settings.worker_names()),
        shadow=restore(ShadowAdvice, saved),
        cautions=restore(Cautions, saved),
        spellings=restore(Spellings, saved),
        paces=paces,
        placed=restore(PlacedOrders, saved),
        links=restore(Links, saved),
    )
