"""A shop's open work as batches for the solver: the sub-batches under way, and the pieces not yet released."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from dispatcher.cells.drafts import Draft
from dispatcher.cells.loads import Load
from dispatcher.cells.shop.bookkeeping import ShopBookkeeping
from dispatcher.cells.shop.crew import Crew
from dispatcher.cells.shop.lots import Lot
from dispatcher.cells.shop.orders import ShopOrder
from dispatcher.cells.shop.standing_plan import NO_ORDER, ShopMemory, Source, unreleased_sizes
from dispatcher.cells.shop.waits import is_all_on_machines, wait_ends
from dispatcher.cells.situation import Situation
from dispatcher.cells.supply import Supply
from dispatcher.floor.clock import SAME_INSTANT_SECONDS
from dispatcher.floor.stock import Claim
from dispatcher.solvers.shop.work import Batch, Condition, OpenOrder
from schemas.routes import Route, RouteStep

ShopSituation = Situation[ShopOrder]
_NOT_BEGUN = Lot("", 0, 0, 0.0)


@dataclass
class OpenWork:
    """The solver knows an order by its place in `orders`, and a batch by its place in `batches`."""

    orders: list[ShopOrder]
    batches: list[Batch] = field(default_factory=list)
    # By batch.
    sources: list[Source] = field(default_factory=list)
    # By batch: the steps that the plan takes to be under way, and that have not really ended.
    unfinished: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    # The batches that rest on a job which is overdue, a delivery or another cell. No machine stands idle for those.
    doubtful: set[int] = field(default_factory=set)
    # The instants at which waits end.
    waits_end: list[float] = field(default_factory=list)

    def add(self, source: Source, batch: Batch) -> None:
        self.sources.append(source)
        self.batches.append(batch)


class ProblemBuilder:
    """`ends` has the expected end of each running job."""

    def __init__(self, situation: ShopSituation, books: ShopBookkeeping, ends: dict[str, float]) -> None:
        self._situation = situation
        self._floor = situation.floor
        self._clock = situation.clock
        self._books = books
        self._settings = books.settings
        self._route_of = books.catalogue.route_of
        self._ends = ends
        self._lots: dict[str, list[Lot]] = defaultdict(list)
        for lot in books.sub_batches.lots.values():
            self._lots[lot.order].append(lot)

    def open_work(self, draft: Draft, candidates: Iterable[ShopOrder], memory: ShopMemory | None) -> OpenWork:
        orders = self._situation.plannable(draft, candidates, self._machines_needed)
        self._situation.inherit_urgency(orders, self._work_in)
        self._situation.note_loads(draft, self._load)
        shares = self._situation.share_material(draft, orders, self._claim)
        orders = self._situation.without_stranded(draft, orders)
        work = OpenWork(orders)
        planned = unreleased_sizes(memory) if self._settings.split == "equal" and memory else {}
        for number, order in enumerate(orders):
            for lot in self._lots.get(order.order, ()):
                self._add_under_way(work, number, lot)
            self._add_unreleased(work, number, shares[order.order], planned.get(order.order, []))
        if work.batches:
            self._add_loose_pieces(work)
        return work

    def solver_orders(self, work: OpenWork) -> list[OpenOrder]:
        """After the open orders comes one that stands for finished pieces which wait for partners."""
        place = {order.order: number for number, order in enumerate(work.orders)}
        orders = [
            OpenOrder(
                due=due,
                penalty=self._situation.weight(order),
                after=tuple(place[name] for name in order.awaits if name in place) if order.awaits else (),
                has_card=order.holds_card,
                rushed=self._situation.own_urgency(order).rush is not None,
            )
            for order, due in zip(work.orders, self._situation.dues(work.orders).tolist(), strict=True)
        ]
        return [*orders, OpenOrder(penalty=0.0)]

    def condition(self, work: OpenWork, crew: Crew) -> Condition:
        forecast = self._situation.forecast
        machines = self._floor.machines.by_name
        cards = self._settings.cards
        if cards is not None:
            # An order that is left out of the plan keeps its card.
            held_by_others = cards_in_use(self._situation) - sum(order.holds_card for order in work.orders)
            cards = max(1, cards - held_by_others)
        return Condition(
            free=[forecast.free_in(name) for name in machines],
            worker_free=[self._clock.offset(time) for time in crew.free_at.values()],
            set_up_for=[machine.setup_for for machine in machines.values()],
            hours=forecast.hours,
            cards=cards,
        )

    def _machines_needed(self, order: ShopOrder) -> list[list[str]]:
        lots = self._lots.get(order.order, ())
        return [
            list(step.times)
            for place, step in enumerate(self._route_of(order))
            if step.times and (order.unreleased or any(lot.is_open_at(place) for lot in lots))
        ]

    def _claim(self, order: ShopOrder) -> Claim | None:
        per_piece = self._books.catalogue.material_of(order)
        if per_piece is None:
            return None
        multiple = order.quantity if self._settings.split == "none" else self._settings.transfer_lot
        return self._situation.claim(order, per_piece, self._work_in(order), multiple)

    def _work_in(self, order: ShopOrder) -> float:
        """On the fastest machines, with no setups."""
        return sum(self._least_time(step, order.quantity) for step in self._route_of(order))

    def _load(self, order: ShopOrder) -> Load:
        """The steps are taken one after another, each with its setup."""
        load = Load()
        lots = self._lots.get(order.order, ())
        pace = self._floor.paces.pace
        for place, step in enumerate(self._route_of(order)):
            pieces = order.unreleased + sum(lot.quantity for lot in lots if lot.is_open_at(place))
            if pieces and step.times:
                times = {name: step.setups[name] + step.run_time(name, pieces) for name in step.times}
                load.add({name: pace(name, step.family) * time for name, time in times.items()}, head=load.flow)
            elif pieces:
                load.flow += step.wait
        return load

    def _least_time(self, step: RouteStep, pieces: int) -> float:
        paces = self._floor.paces
        if not paces.table or not step.times:
            return step.run_time("", pieces)
        return min(paces.pace(machine, step.family) * step.run_time(machine, pieces) for machine in step.times)

    def _add_under_way(self, work: OpenWork, number: int, lot: Lot) -> None:
        order = work.orders[number]
        route = self._route_of(order)
        place = len(work.batches)
        ends = dict.fromkeys(lot.done, 0.0) | self._waits_under_way(work, order, route, lot)
        for step, job in lot.jobs.items():
            ends[step] = self._clock.offset(self._ends[job])
            work.unfinished[place].add(step)
            if not self._can_be_counted_on(job):
                work.doubtful.add(place)
        batch = Batch(
            order=number,
            route=route,
            quantity=lot.quantity,
            part=order.part,
            begun=self._clock.offset(lot.begun),
            ends=ends,
            left=lot.left,
        )
        work.add(Source(order.order, lot.number), batch)

    def _can_be_counted_on(self, job_id: str) -> bool:
        job = self._floor.jobs.open[job_id]
        # Work comes back from outside by the day, and not by the minute.
        return not job.outside and job.release.machine in self._situation.reliable

    def _waits_under_way(self, work: OpenWork, order: ShopOrder, route: Route, lot: Lot) -> dict[int, float]:
        """For the batch that is added next."""
        if is_all_on_machines(route):
            return {}
        ends = wait_ends(route, lot, order.free_since, self._clock.unit_seconds)
        running = {step: end for step, end in ends.items() if end > self._clock.now + SAME_INSTANT_SECONDS}
        if running:
            work.unfinished[len(work.batches)].update(running)
            work.waits_end += running.values()
        return {step: self._clock.offset(end) if step in running else 0.0 for step, end in ends.items()}

    def _add_unreleased(self, work: OpenWork, number: int, supply: Supply, planned_sizes: list[int]) -> None:
        order = work.orders[number]
        most_lots = max(1, self._settings.most_lots - order.lots)
        earliest = self._situation.earliest(order)
        first_batch = len(work.batches)
        if order.lots and planned_sizes and sum(planned_sizes) == supply.on_hand:
            # An equal split is settled by its first release.
            for size in planned_sizes:
                self._add_new_pieces(work, number, Source(order.order, 0), size, most_lots=1, ready=earliest)
        elif supply.on_hand > 0:
            self._add_new_pieces(work, number, Source(order.order, 0), supply.on_hand, most_lots, ready=earliest)
        if order.order in self._situation.linked:
            work.doubtful.update(range(first_batch, len(work.batches)))
        if supply.awaited:
            work.doubtful.add(len(work.batches))
            ready = self._situation.earliest_awaited(order, supply)
            source = Source(order.order, 0, awaited=True)
            self._add_new_pieces(work, number, source, supply.awaited, 1 if supply.on_hand else most_lots, ready=ready)

    def _add_new_pieces(
        self, work: OpenWork, number: int, source: Source, pieces: int, most_lots: int, ready: float
    ) -> None:
        order = work.orders[number]
        route = self._route_of(order)
        ends = self._waits_under_way(work, order, route, _NOT_BEGUN)
        work.add(source, Batch(number, route, pieces, part=order.part, most_lots=most_lots, ready=ready, ends=ends))

    def _add_loose_pieces(self, work: OpenWork) -> None:
        for part, loose in self._books.kits.loose.items():
            if loose and (route := self._settings.part_routes.get(part)):
                ends = dict.fromkeys(range(len(route)), 0.0)
                work.add(Source(NO_ORDER, 0), Batch(len(work.orders), route, loose, part=part, begun=0.0, ends=ends))


def cards_in_use(situation: ShopSituation) -> int:
    return sum(order.holds_card for order in situation.floor.book.open.values())
