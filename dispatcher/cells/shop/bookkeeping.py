"""A shop's bookkeeping: its sub-batches and its kits.

- A sub-batch gets its number and its size with its first release. Pieces not yet released may be split anew.
- An operation goes out only once the step before is reported finished, and only to a ready machine.
- Finished pieces of an assembly's parts are matched into kits first come, first served, across orders.
- Scrap shrinks the sub-batch, so later steps and assembly see the good quantity.
"""

from dataclasses import dataclass, field
from typing import ClassVar

from dispatcher.cells.shop.orders import ShopFloor, ShopOrder
from dispatcher.floor.jobs import Job
from dispatcher.floor.protocols import Work, Yield
from dispatcher.floor.saving import Setting, save
from schemas.lots import LotsSettings
from schemas.messages import Kits
from schemas.views import LotView


@dataclass(slots=True)
class Lot:
    """A sub-batch that is under way."""

    order: str
    number: int
    quantity: int
    begun: float
    steps_released: int = 0
    job: str | None = None


def lot_key(order: str, lot: int | None) -> str:
    return f"{lot}/{order}"


@dataclass
class ShopBookkeeping:
    jobs_move_on: ClassVar[bool] = False

    settings: Setting[LotsSettings]
    lots: dict[str, Lot] = field(default_factory=dict)
    # Finished pieces that wait for their partners, by part, and complete kits, by assembly.
    loose: dict[str, int] = field(default_factory=dict)
    kits: dict[str, int] = field(default_factory=dict)

    def order_opened(self, floor: ShopFloor, order: ShopOrder) -> None:
        """An order has no sub-batch until its first release."""

    def order_closed(self, order: ShopOrder) -> None:
        self.lots = {key: lot for key, lot in self.lots.items() if lot.order != order.order}

    def book(self, floor: ShopFloor, job: Job) -> None:
        release = job.release
        key = lot_key(release.order, release.lot)
        if release.step == 1:
            begun = release.planned_start + (release.setup or 0) * floor.clock.unit_seconds
            self.lots[key] = Lot(release.order, release.lot or 0, release.quantity or 0, begun)
            order = floor.order_of(job)
            order.lots = max(order.lots, release.lot or 0)
        self.lots[key].steps_released += 1
        self.lots[key].job = job.id

    def unbook(self, floor: ShopFloor, job: Job) -> None:
        key = lot_key(job.release.order, job.release.lot)
        lot = self.lots[key]
        lot.steps_released -= 1
        lot.job = None
        if not lot.steps_released:
            del self.lots[key]
            order = floor.order_of(job)
            if order.lots == lot.number:
                order.lots -= 1

    def credit(self, floor: ShopFloor, job: Job, at: float, scrap: int) -> Yield:
        order = floor.order_of(job)
        key = lot_key(order.order, job.release.lot)
        lot = self.lots[key]
        lot.job = None
        lot.quantity -= scrap
        if lot.quantity and lot.steps_released < len(self.settings.parts[order.part].route):
            return Yield(good=0, scrap=scrap)
        del self.lots[key]
        if not order.cancelled:
            self._match_kits(order.part, lot.quantity)
        return Yield(good=lot.quantity, scrap=scrap)

    def length_of(self, floor: ShopFloor, job: Job) -> float:
        return job.release.duration

    def next_work(self, floor: ShopFloor, order: ShopOrder, machine: str, quantity: int | None) -> Work | None:
        """The oldest sub-batch that is waiting for this machine, or else a new one."""
        part = self.settings.parts[order.part]
        waiting = [lot for lot in self.lots.values() if lot.order == order.order and lot.job is None]
        fresh = Lot(order.order, order.lots + 1, min(quantity or order.unreleased, order.unreleased), 0.0)
        for lot in [*waiting, fresh]:
            step = lot.steps_released
            if lot.quantity and machine in part.route[step]:
                setup = 0.0 if floor.machines[machine].setup_for == order.part else part.setup_at(step, machine)
                return Work(
                    duration=setup + part.route[step][machine] * lot.quantity,
                    setup=setup,
                    part=order.part,
                    quantity=lot.quantity,
                    lot=lot.number,
                    step=step + 1,
                )
        return None

    def save(self) -> dict[str, object]:
        return save(self)

    def orders_under_way(self) -> list[str]:
        return [lot.order for lot in self.lots.values()]

    def kit_counts(self) -> list[Kits]:
        return [
            Kits(
                parts=parts,
                complete=self.kits.get("+".join(parts), 0),
                waiting={part: self.loose.get(part, 0) for part in parts},
            )
            for parts in self.settings.assemblies
        ]

    def views(self, floor: ShopFloor) -> list[LotView]:
        return [self._view(floor, lot) for lot in self.lots.values()]

    def _view(self, floor: ShopFloor, lot: Lot) -> LotView:
        part = floor.book.open[lot.order].part
        return LotView(
            order=lot.order,
            lot=lot.number,
            part=part,
            quantity=lot.quantity,
            steps_done=lot.steps_released - 1 if lot.job else lot.steps_released,
            steps=len(self.settings.parts[part].route),
            machine=floor.jobs.open[lot.job].release.machine if lot.job else None,
        )

    def _match_kits(self, part: str, pieces: int) -> None:
        for parts in self.settings.assemblies:
            if part in parts:
                self.loose[part] = self.loose.get(part, 0) + pieces
                kits = min(self.loose.get(each, 0) for each in parts)
                self.loose.update({each: self.loose.get(each, 0) - kits for each in parts})
                self.kits["+".join(parts)] = self.kits.get("+".join(parts), 0) + kits
