"""A shop's bookkeeping: its sub-batches and its kits.

- A sub-batch gets its number and its size with its first release. Pieces not yet released may be split anew.
- An operation goes out only once the steps before it are reported finished. One that the floor skips stays to be done.
- Scrap shrinks the sub-batch, so later steps and assembly see the good quantity.
- Pieces that a job leaves undone, or that go back for rework, become a sub-batch of their own.
"""

from dispatcher.cells.shop.kits import KitCounts
from dispatcher.cells.shop.lots import Lot
from dispatcher.cells.shop.orders import ShopCatalogue, ShopFloor, ShopOrder
from dispatcher.cells.shop.sub_batches import SubBatches
from dispatcher.floor.jobs import ClosedJob, Job, Yield
from dispatcher.floor.protocols import Option, Wanted, Work
from dispatcher.floor.saving import save
from dispatcher.floor.tally import Output, Tally
from schemas.routes import steps_from
from schemas.views import LotView


class ShopBookkeeping:
    jobs_move_on = False

    def __init__(self, catalogue: ShopCatalogue, sub_batches: SubBatches, kits: KitCounts) -> None:
        self.catalogue = catalogue
        self.settings = catalogue.settings
        self.sub_batches = sub_batches
        self.kits = kits

    def order_opened(self, floor: ShopFloor, order: ShopOrder) -> None:
        """An order has no sub-batch until its first release."""

    def order_closed(self, order: ShopOrder) -> None:
        self.sub_batches.shelve(order.order)

    def order_reopened(self, order: ShopOrder) -> None:
        self.sub_batches.unshelve(order.order)
        if order.outside_kits and not order.cancelled:
            self.kits.add(order.part, order.outside_kits)
            order.outside_kits = 0

    def book(self, floor: ShopFloor, job: Job) -> int:
        release = job.release
        order = floor.order_of(job)
        lot = self.sub_batches.get(order.order, release.lot)
        entering = 0
        if lot is None:
            begun = release.planned_start + (release.setup or 0) * floor.clock.unit_seconds
            lot = Lot(order.order, release.lot or 0, job.pieces, begun)
            self.sub_batches.add(lot)
            order.lots = max(order.lots, lot.number)
            entering = job.pieces
        elif job.pieces < lot.quantity:
            self.sub_batches.split_off(order, lot, lot.quantity - job.pieces)
        lot.jobs[_step(job)] = job.id
        return entering

    def unbook(self, floor: ShopFloor, job: Job) -> None:
        lots = self.sub_batches.of_job(job.id)
        for lot in lots:
            del lot.jobs[_step(job)]
        if not job.new_pieces:
            return
        if len(lots) == 1 and not lots[0].jobs and not lots[0].done and lots[0].quantity == job.new_pieces:
            self.sub_batches.remove(lots[0])
            order = floor.order_of(job)
            if order.lots == lots[0].number:
                order.lots -= 1
            return
        # Another branch of the route has these pieces too, so they stay on the floor.
        job.leave_pieces_to(next((floor.jobs.open[each] for lot in lots for each in lot.jobs.values()), None))

    def require_believable(self, pieces: int, tally: Tally) -> None:
        tally.require_room_for_scrap(pieces)

    def output(self, floor: ShopFloor, job: Job, tally: Tally) -> Output:
        pieces = sum(lot.quantity for lot in self.sub_batches.of_job(job.id))
        return tally.output(pieces, released=job.pieces) if pieces else Output()

    def credit(self, floor: ShopFloor, job: Job, at: float, output: Output) -> Yield:
        order = floor.order_of(job)
        route = self.catalogue.route_of(order)
        full_time = route[_step(job)].run_time(job.release.machine, output.returned)
        share_left = output.remaining / full_time if output.remaining is not None and full_time else None
        completed = 0
        for lot in self.sub_batches.pass_step(order, job.id, _step(job), output, share_left):
            if len(lot.done) == len(route):
                self.sub_batches.remove(lot)
                completed += lot.quantity
        if completed or output.scrap:
            self._count_into_kits(order, completed)
        return Yield(completed)

    def obstacle_to_undoing(self, floor: ShopFloor, closed: ClosedJob) -> str | None:
        release = closed.job.release
        order = floor.book.find(release.order)
        assert order is not None
        offers = {job.id for job in floor.jobs.of_order(order.order) if job.is_offer}
        steps = len(self.catalogue.route_of(order))
        return self.sub_batches.obstacle_to_undoing(order.order, closed.job.id, steps, offers)

    def uncredit(self, floor: ShopFloor, closed: ClosedJob) -> None:
        self.sub_batches.undo_step(closed.job.id, _step(closed.job), floor.jobs.open)
        if closed.made.completed:
            self._count_into_kits(floor.order_of(closed.job), -closed.made.completed)

    def reworkable(self, floor: ShopFloor, order: ShopOrder, wanted: Wanted) -> int:
        under_way = sum(lot.quantity for lot in self._through(order, wanted))
        return under_way if self.sub_batches.get(order.order, wanted.lot) else under_way + order.finished

    def rework(self, floor: ShopFloor, order: ShopOrder, wanted: Wanted, pieces: int) -> Yield:
        """The pieces are taken from those that are waiting, then from the finished, and last from those in a job."""
        route = self.catalogue.route_of(order)
        again = steps_from(route, (wanted.step or 1) - 1)
        lots = self._through(order, wanted)
        waiting = sum(lot.quantity for lot in lots if not lot.jobs)
        finished = 0 if self.sub_batches.get(order.order, wanted.lot) else min(order.finished, max(0, pieces - waiting))
        if finished:
            done = [step for step in range(len(route)) if step not in again]
            self.sub_batches.add(Lot(order.order, order.next_lot(), finished, floor.clock.now, done))
            self._count_into_kits(order, -finished)
        pieces -= finished
        for lot in sorted(lots, key=lambda lot: bool(lot.jobs)):
            if pieces:
                back = self.sub_batches.split_off(order, lot, pieces)
                back.done = [step for step in back.done if step not in again]
                back.jobs = {step: job for step, job in back.jobs.items() if step not in again}
                back.left = {step: share for step, share in back.left.items() if step not in again}
                pieces -= back.quantity
        return Yield(completed=-finished)

    def length_of(self, floor: ShopFloor, job: Job) -> float:
        return job.release.duration

    def waiting_work(self, floor: ShopFloor, order: ShopOrder, machine: str, wanted: Wanted) -> list[Option]:
        route = self.catalogue.route_of(order)
        lots = self.sub_batches.of_order(order.order)
        if new_pieces := min(order.unreleased, wanted.new_pieces or order.unreleased):
            lots = [*lots, Lot(order.order, order.lots + 1, new_pieces, floor.clock.now)]
        return [
            self._option(floor, order, lot, step, machine, pieces=min(lot.quantity, wanted.pieces or lot.quantity))
            for lot in lots
            if wanted.lot in (None, lot.number)
            for step in range(len(route))
            if lot.is_open_at(step) and wanted.step in (None, step + 1)
        ]

    def work_on(self, floor: ShopFloor, job: Job, machine: str) -> Option:
        order = floor.order_of(job)
        lot = next(iter(self.sub_batches.of_job(job.id)), Lot(order.order, job.release.lot or 0, 0, 0.0))
        return self._option(floor, order, lot, _step(job), machine, job.pieces)

    def save(self) -> dict[str, object]:
        return self.sub_batches.save() | save(self.kits)

    def views(self, floor: ShopFloor) -> list[LotView]:
        return [self._view(floor, lot) for lot in self.sub_batches.lots.values()]

    def _option(self, floor: ShopFloor, order: ShopOrder, lot: Lot, step: int, machine: str, pieces: int) -> Option:
        terms = self.catalogue.route_of(order)[step]
        setup = 0.0 if floor.machines[machine].setup_for == terms.family else terms.setups.get(machine, 0.0)
        work = Work(
            duration=setup + terms.run_time(machine, pieces) * lot.left.get(step, 1.0),
            setup=setup,
            part=order.part,
            quantity=pieces,
            lot=lot.number,
            step=step + 1,
        )
        return Option(work, eligible=machine in terms.times, in_turn=all(each in lot.done for each in terms.after))

    def _through(self, order: ShopOrder, wanted: Wanted) -> list[Lot]:
        lots = self.sub_batches.of_order(order.order)
        return [lot for lot in lots if (wanted.step or 1) - 1 in lot.done and wanted.lot in (None, lot.number)]

    def _count_into_kits(self, order: ShopOrder, pieces: int) -> None:
        """What is finished for a cancelled order is kept apart."""
        apart = max(pieces, -order.outside_kits) if order.cancelled else 0
        order.outside_kits += apart
        if not order.cancelled or pieces != apart:
            self.kits.add(order.part, pieces - apart)

    def _view(self, floor: ShopFloor, lot: Lot) -> LotView:
        order = floor.book.open[lot.order]
        return LotView(
            order=lot.order,
            lot=lot.number,
            part=order.part,
            quantity=lot.quantity,
            steps_done=len(lot.done),
            steps=len(self.catalogue.route_of(order)),
            machine=next((floor.jobs.open[job].release.machine for job in lot.jobs.values()), None),
        )


def _step(job: Job) -> int:
    return (job.release.step or 1) - 1
