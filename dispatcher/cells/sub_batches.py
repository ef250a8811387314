"""A shop's bookkeeping: orders move through it in sub-batches, one operation to a release.

- A sub-batch gets its number and its size with its first release. Pieces not yet released may be split anew.
- An operation goes out only once the step before is reported finished, and only to a ready machine.
- Finished pieces of an assembly's parts are matched into kits first come, first served, across orders.
- Scrap shrinks the sub-batch, so later steps and assembly see the good quantity.
"""

from dataclasses import dataclass, field
from typing import Any

from dispatcher.cells.base import Refused
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.state import FloorState, Job, Order
from schemas.cells import CellSettings
from schemas.limits import MOST_OPERATIONS, MOST_SHOP_PIECES
from schemas.lots import LotsSettings
from schemas.plant import PlantSettings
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


@dataclass
class ShopState(FloorState):
    lots: dict[str, Lot] = field(default_factory=dict)
    # Finished pieces that wait for their partners, by part, and complete kits, by assembly.
    loose: dict[str, int] = field(default_factory=dict)
    kits: dict[str, int] = field(default_factory=dict)


def lot_key(order: str, lot: int | None) -> str:
    return f"{lot}/{order}"


class SubBatchCell(DispatchingCell[LotsSettings, ShopState]):
    state_type = ShopState

    def more_may_follow(self, event_type: str) -> bool:
        if event_type == "machine.ready":
            # At the start of a shift the machines report one after another.
            return not self.state.jobs and sum(not machine.ready for machine in self.state.machines.values()) > 1
        return super().more_may_follow(event_type)

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        if (reason := super().orphaned_by(plant, settings)) or not isinstance(settings, LotsSettings):
            return reason
        for part in {self.state.orders[lot.order].part for lot in self.state.lots.values()}:
            if len(settings.parts[part].route) != len(self.settings.parts[part].route):
                return f"the route of {part!r} cannot gain or lose steps while a sub-batch of it is under way"
        return None

    def lots_under_way(self) -> list[LotView]:
        state = self.state
        return [
            LotView(
                order=lot.order,
                lot=lot.number,
                part=(part := state.orders[lot.order].part),
                quantity=lot.quantity,
                steps_done=lot.steps_released - bool(lot.job),
                steps=len(self.settings.parts[part].route),
                machine=state.jobs[lot.job].release.machine if lot.job else None,
            )
            for lot in state.lots.values()
        ]

    def _admit(self, order: Order) -> None:
        parts = self.settings.parts
        if order.quantity > MOST_SHOP_PIECES:
            raise Refused(f"quantity: must be at most {MOST_SHOP_PIECES}")
        if (len(self.state.orders) + 1) * len(parts[order.part].route) > MOST_OPERATIONS:
            raise Refused(f"order: the shop would hold more than its limit of {MOST_OPERATIONS} open operations")

    def _followed(self, order: Order, machine: str, quantity: int | None) -> dict[str, Any] | None:
        """The oldest sub-batch that is waiting for this machine, or else a new one."""
        part, unreleased = self.settings.parts[order.part], order.quantity - order.released
        waiting = [lot for lot in self.state.lots.values() if lot.order == order.order and lot.job is None]
        fresh = Lot(order.order, order.lots + 1, min(quantity or unreleased, unreleased), 0.0)
        for lot in [*waiting, fresh]:
            if lot.quantity and machine in part.route[step := lot.steps_released]:
                setup = part.setup_at(step, machine) * (self.state.machines[machine].setup_for != order.part)
                times = {"setup": setup, "duration": setup + part.route[step][machine] * lot.quantity}
                return {"part": order.part, "lot": lot.number, "step": step + 1, "quantity": lot.quantity, **times}
        return None

    def _book(self, job: Job) -> None:
        super()._book(job)
        release, key = job.release, lot_key(job.release.order, job.release.lot)
        if release.step == 1:
            begun = release.planned_start + (release.setup or 0) * self.plant.unit_seconds
            self.state.lots[key] = Lot(release.order, release.lot or 0, release.quantity or 0, begun)
            order = self.state.orders[release.order]
            order.lots = max(order.lots, release.lot or 0)
        self.state.lots[key].steps_released += 1
        self.state.lots[key].job = release.release

    def _unbook(self, job: Job) -> None:
        super()._unbook(job)
        key, order = lot_key(job.release.order, job.release.lot), self.state.orders[job.release.order]
        lot = self.state.lots[key]
        lot.steps_released, lot.job = lot.steps_released - 1, None
        if not lot.steps_released:
            del self.state.lots[key]
            order.lots -= order.lots == lot.number

    def _credit(self, job: Job, at: float, scrap: int) -> None:
        state, order = self.state, self.state.orders[job.release.order]
        lot = state.lots[lot_key(order.order, job.release.lot)]
        lot.job, lot.quantity = None, lot.quantity - scrap
        self._scrap(job, scrap)
        if not lot.quantity or lot.steps_released == len(self.settings.parts[order.part].route):
            del state.lots[lot_key(order.order, lot.number)]
            order.finished += lot.quantity
            for parts in self.settings.assemblies:
                if order.part in parts and not order.cancelled:
                    state.loose[order.part] = state.loose.get(order.part, 0) + lot.quantity
                    kits = min(state.loose.get(part, 0) for part in parts)
                    state.loose.update({part: state.loose.get(part, 0) - kits for part in parts})
                    state.kits["+".join(parts)] = state.kits.get("+".join(parts), 0) + kits
        self._settle(order, at)

    def _close(self, order: Order, how: str) -> None:
        super()._close(order, how)
        self.state.lots = {key: lot for key, lot in self.state.lots.items() if lot.order != order.order}
