"""An order's work as it would be on a machine that the floor has chosen by itself."""

from dataclasses import dataclass

from dispatcher.cells.shop.lots import Lot
from dispatcher.cells.shop.orders import ShopFloor, ShopOrder
from dispatcher.cells.shop.waits import steps_passed
from dispatcher.floor.protocols import Option, Wanted, Work
from schemas.routes import Route, RouteStep
from schemas.shop import LotsSettings


@dataclass(frozen=True)
class WaitingWork:
    floor: ShopFloor
    settings: LotsSettings
    order: ShopOrder
    route: Route

    def options(self, lots: list[Lot], machine: str, wanted: Wanted) -> list[Option]:
        """Each open step of the sub-batches under way, and then of a new one."""
        order = self.order
        if new_pieces := min(order.unreleased, wanted.new_pieces or order.unreleased):
            lots = [*lots, Lot(order.order, order.lots + 1, new_pieces, self.floor.clock.now)]
        # Nobody reports on a wait, and an outside firm has only its own steps.
        is_ours = machine in self.floor.machine_number
        steps = [place for place, step in enumerate(self.route) if (step.times if is_ours else step.outside == machine)]
        return [
            self.option(lot, step, machine, pieces=min(lot.quantity, wanted.pieces or lot.quantity))
            for lot in lots
            if wanted.lot in (None, lot.number)
            for step in steps
            if lot.is_open_at(step) and wanted.step in (None, step + 1)
        ]

    def option(self, lot: Lot, place: int, machine: str, pieces: int) -> Option:
        step = self.route[place]
        last = self.floor.machines[machine].setup_for
        setup = self.settings.changeover_times.between(machine, last, step.family, step.setups.get(machine, 0.0))
        work = Work(
            duration=setup + step.run_time(machine, pieces) * lot.left.get(place, 1.0),
            setup=setup,
            part=self.order.part or None,
            quantity=pieces,
            lot=lot.number,
            step=place + 1,
            name=step.name,
            worker=self._likely_worker(step),
        )
        passed = steps_passed(self.route, lot, self.order.free_since, self.floor.clock)
        eligible = machine in step.times or machine == step.outside
        return Option(work, eligible=eligible, in_turn=passed.issuperset(step.after))

    def _likely_worker(self, step: RouteStep) -> str | None:
        """Unless the report names one, it is the first who is present and attends no other job."""
        absent = self.floor.attendance.absent
        busy = {job.release.worker for job in self.floor.jobs.open.values() if job.attended and not job.is_offer}
        return min(step.workers, key=lambda name: (name in absent, name in busy), default=None)
