"""A shop's bookkeeping: its sub-batches and its kits.

- A sub-batch gets its number and its size with its first release. Pieces not yet released may be split anew.
- An operation goes out only once the steps before it are reported finished. One that the floor skips stays to be done.
- Scrap shrinks the sub-batch, so later steps and assembly see the good quantity.
- Pieces that a job leaves undone, or that go back for rework, become a sub-batch of their own.
"""

from dispatcher.cells.other_cells import as_it_came
from dispatcher.cells.shop.arrivals import Arrivals
from dispatcher.cells.shop.catalogue import ShopCatalogue
from dispatcher.cells.shop.kits import KitCounts
from dispatcher.cells.shop.lots import Lot
from dispatcher.cells.shop.orders import ShopFloor, ShopOrder
from dispatcher.cells.shop.rerouting import reroute
from dispatcher.cells.shop.sub_batches import SubBatches
from dispatcher.cells.shop.waiting_work import WaitingWork
from dispatcher.cells.shop.waits import complete_at, has_only_waits_left, steps_passed
from dispatcher.floor.clock import SAME_INSTANT_SECONDS
from dispatcher.floor.jobs import ClosedJob, Job, Yield
from dispatcher.floor.protocols import Completion, Option, Wanted
from dispatcher.floor.saving import save
from dispatcher.floor.tally import Output, Tally
from schemas.routes import steps_from
from schemas.views import LotView


class ShopBookkeeping:
    jobs_move_on = False

    def __init__(self, catalogue: ShopCatalogue, sub_batches: SubBatches, kits: KitCounts, arrivals: Arrivals) -> None:
        self.catalogue = catalogue
        self.settings = catalogue.settings
        self.sub_batches = sub_batches
        self.kits = kits
        self.arrivals = arrivals

    def order_opened(self, floor: ShopFloor, order: ShopOrder) -> None:
        self.arrivals.add(order)
        self._start_waits(floor, order)

    def _start_waits(self, floor: ShopFloor, order: ShopOrder) -> None:
        """An order has no sub-batch until its first release, unless it consists of waits and so has no release."""
        if order.unreleased and all(step.ends_by_itself for step in self.catalogue.route_of(order)):
            lot = Lot(order.order, order.next_lot(), order.unreleased, floor.clock.now)
            order.released += lot.quantity
            self.sub_batches.add(lot)
        for lot in self.sub_batches.of_order(order.order) if order.lots else ():
            if has_only_waits_left(self.catalogue.route_of(order), lot):
                self.sub_batches.finishing.setdefault(lot.key, "")

    def order_changed(self, floor: ShopFloor, before: ShopOrder, order: ShopOrder) -> None:
        old = self.catalogue.route_of(before)
        if old != (new := self.catalogue.route_of(order)):
            reroute(floor, self.sub_batches, order.order, old, new)
        self.arrivals.correct(order)
        self._start_waits(floor, order)

    def completions(self, floor: ShopFloor) -> list[Completion]:
        completions = []
        for key, job in list(self.sub_batches.finishing.items()):
            lot = self.sub_batches.lots.get(key)
            order = floor.book.open[lot.order] if lot else None
            if lot and order and has_only_waits_left(self.catalogue.route_of(order), lot):
                if (at := self._complete_by(floor, lot, floor.clock.now)) is None:
                    continue
                self.sub_batches.remove(lot)
                self._count_into_kits(order, lot.quantity)
                completions.append(Completion(order.order, lot.quantity, at if job else floor.clock.now, job))
            del self.sub_batches.finishing[key]
        return completions

    def completions_due(self, floor: ShopFloor) -> list[float]:
        lots = filter(None, map(self.sub_batches.lots.get, self.sub_batches.finishing))
        return [at for lot in lots if (at := self._complete_by(floor, lot, float("inf"))) is not None]

    def order_closed(self, order: ShopOrder) -> None:
        self.sub_batches.shelve(order.order)

    def order_reopened(self, order: ShopOrder) -> None:
        self.catalogue.recount()
        for lot in self.sub_batches.unshelve(order.order):
            if has_only_waits_left(self.catalogue.route_of(order), lot):
                self.sub_batches.finishing.setdefault(lot.key, "")
        if order.outside_kits and not order.cancelled:
            self.kits.add(order.part, order.outside_kits)
            order.outside_kits = 0

    def book(self, floor: ShopFloor, job: Job) -> int:
        if floor.links and not floor.order_of(job).released:
            self.arrivals.correct(as_it_came(floor, floor.order_of(job)))
        release = job.release
        order = floor.order_of(job)
        lot = self.sub_batches.get(order.order, release.lot)
        entering = 0
        if lot is None:
            begun = release.planned_start + job.pace * (release.setup or 0) * floor.clock.unit_seconds
            lot = Lot(order.order, release.lot or 0, job.pieces, begun)
            self.sub_batches.add(lot)
            order.lots = max(order.lots, lot.number)
            entering = job.pieces
        elif job.pieces < lot.quantity:
            self.sub_batches.split_off(order, lot, lot.quantity - job.pieces)
        lot.jobs[_step(job)] = job.id
        # What a pause has left to do is only a guess.
        job.measurable = _step(job) not in lot.left
        job.attended = self.catalogue.route_of(order)[_step(job)].attended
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
        for lot in self.sub_batches.pass_step(order, job.id, _step(job), at, output, share_left):
            if not has_only_waits_left(route, lot):
                continue
            if self._complete_by(floor, lot, at) is None:
                self.sub_batches.finishing[lot.key] = job.id
            else:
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
        return self.sub_batches.obstacle_to_undoing(order.order, closed.job.id, self.catalogue.route_of(order), offers)

    def uncredit(self, floor: ShopFloor, closed: ClosedJob) -> None:
        self.sub_batches.undo_step(closed.job.id, _step(closed.job), floor.jobs.open)
        if closed.made.completed:
            self._count_into_kits(floor.order_of(closed.job), -closed.made.completed)

    def reworkable(self, floor: ShopFloor, order: ShopOrder, wanted: Wanted) -> int:
        under_way = sum(lot.quantity for lot in self._through(floor, order, wanted))
        return under_way if self.sub_batches.get(order.order, wanted.lot) else under_way + order.finished

    def rework(self, floor: ShopFloor, order: ShopOrder, wanted: Wanted, pieces: int) -> Yield:
        """The pieces are taken from those that are waiting, then from the finished, and last from those in a job."""
        route = self.catalogue.route_of(order)
        first = (wanted.step or 1) - 1
        again = steps_from(route, first)
        # A wait that is repeated runs from now.
        ended = dict.fromkeys(route[first].after if route[first].ends_by_itself else (), floor.clock.now)
        lots = self._through(floor, order, wanted)
        waiting = sum(lot.quantity for lot in lots if not lot.jobs)
        finished = 0 if self.sub_batches.get(order.order, wanted.lot) else min(order.finished, max(0, pieces - waiting))
        if finished:
            done = [step for step in range(len(route)) if step not in again and not route[step].ends_by_itself]
            self.sub_batches.add(Lot(order.order, order.next_lot(), finished, floor.clock.now, done, dict(ended)))
            self._count_into_kits(order, -finished)
        pieces -= finished
        for lot in sorted(lots, key=lambda lot: bool(lot.jobs)):
            if pieces:
                back = self.sub_batches.split_off(order, lot, pieces)
                back.done = [step for step in back.done if step not in again]
                back.ended = {step: at for step, at in back.ended.items() if step not in again} | ended
                back.jobs = {step: job for step, job in back.jobs.items() if step not in again}
                back.left = {step: share for step, share in back.left.items() if step not in again}
                pieces -= back.quantity
        self._start_waits(floor, order)
        return Yield(completed=-finished)

    def length_of(self, floor: ShopFloor, job: Job) -> float:
        return job.release.duration

    def waiting_work(self, floor: ShopFloor, order: ShopOrder, machine: str, wanted: Wanted) -> list[Option]:
        lots = self.sub_batches.of_order(order.order)
        return WaitingWork(floor, self.settings, order, self.catalogue.route_of(order)).options(lots, machine, wanted)

    def work_on(self, floor: ShopFloor, job: Job, machine: str) -> Option:
        order = floor.order_of(job)
        lot = next(iter(self.sub_batches.of_job(job.id)), Lot(order.order, job.release.lot or 0, 0, 0.0))
        waiting = WaitingWork(floor, self.settings, order, self.catalogue.route_of(order))
        return waiting.option(lot, _step(job), machine, job.pieces)

    def save(self) -> dict[str, object]:
        return self.sub_batches.save() | save(self.kits) | save(self.arrivals)

    def views(self, floor: ShopFloor) -> list[LotView]:
        return [self._view(floor, lot) for lot in self.sub_batches.lots.values()]

    def _complete_by(self, floor: ShopFloor, lot: Lot, latest: float) -> float | None:
        order = floor.book.open[lot.order]
        at = complete_at(self.catalogue.route_of(order), lot, order.free_since, floor.clock.unit_seconds)
        has_waits = any(step.ends_by_itself for step in self.catalogue.route_of(order))
        return at if at is not None and (not has_waits or at <= latest + SAME_INSTANT_SECONDS) else None

    def _through(self, floor: ShopFloor, order: ShopOrder, wanted: Wanted) -> list[Lot]:
        route = self.catalogue.route_of(order)
        lots = [lot for lot in self.sub_batches.of_order(order.order) if wanted.lot in (None, lot.number)]
        return [
            lot for lot in lots if (wanted.step or 1) - 1 in steps_passed(route, lot, order.free_since, floor.clock)
        ]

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
            steps_done=len(steps_passed(self.catalogue.route_of(order), lot, order.free_since, floor.clock)),
            steps=len(self.catalogue.route_of(order)),
            machine=next((floor.jobs.open[job].release.machine for job in lot.jobs.values()), None),
        )


def _step(job: Job) -> int:
    return (job.release.step or 1) - 1
