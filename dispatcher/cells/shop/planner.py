"""Plans a shop cell: from the floor to a problem, through the search, to a draft with the operations that go now."""

import math

import numpy as np

from dispatcher.cells.drafts import ALL_LISTED, MOST_LISTED, Draft, listed_with
from dispatcher.cells.shop.bookkeeping import ShopBookkeeping
from dispatcher.cells.shop.crew import Crew
from dispatcher.cells.shop.fitting import Fitter
from dispatcher.cells.shop.foresight import Foresight, late_share
from dispatcher.cells.shop.horizon import MOST_ORDERS_PLANNED_WHOLE, near_orders, with_releases
from dispatcher.cells.shop.learned_times import PacedShop, at_learned_pace, spreads
from dispatcher.cells.shop.orders import ShopFloor
from dispatcher.cells.shop.picks import Picked, Picker
from dispatcher.cells.shop.problem import OpenWork, ProblemBuilder, ShopSituation, cards_in_use
from dispatcher.cells.shop.reasons import skill_name
from dispatcher.cells.shop.standing_plan import NO_ORDER, followed, recall, remember, usable, with_steps
from dispatcher.cells.shop.timetable import Timetable
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY
from dispatcher.solvers.look_ahead.choosing import Foreseen, look_ahead, plan_share, suits
from dispatcher.solvers.shop.building import new_shop
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.searching import search_shop
from dispatcher.solvers.shop.shop import Shop
from dispatcher.solvers.shop.work import Condition
from schemas.messages import Memory
from schemas.routes import step_label
from schemas.shop import LotsSettings


class ShopPlanner:
    fallback_rule = "fcfs"

    def __init__(
        self, settings: LotsSettings, bookkeeping: ShopBookkeeping, routes: Routes, foresight: Foresight
    ) -> None:
        self._settings = settings
        self._bookkeeping = bookkeeping
        self._routes = routes
        self._foresight = foresight

    def draft(self, situation: ShopSituation, method: str, effort: Effort) -> Draft:
        settings = self._settings
        floor = situation.floor
        draft = Draft(method, settings.objective, listed_with(effort), kits=self._bookkeeping.kits.summary())
        builder = ProblemBuilder(situation, self._bookkeeping, ends=situation.note_running_jobs(draft))
        memory = usable(situation.memory)
        looks_near = effort.brief and len(floor.book.open) > MOST_ORDERS_PLANNED_WHOLE
        standing = memory if looks_near else None
        orders = near_orders(floor, standing, situation.ready) if standing else floor.book.open.values()
        work = builder.open_work(draft, orders, memory)
        draft.wake_times = [*work.waits_end, *self._bookkeeping.completions_due(floor)]
        in_use = cards_in_use(situation) if settings.cards else 0
        if work.batches:
            situation.checkpoint()
            crew = Crew(floor, situation.forecast)
            condition = builder.condition(work, crew)
            paced = self._shop(floor, builder, work, condition)
            shop = paced.shop
            situation.checkpoint()
            schedule, foreseen = self._search(situation, work, shop, condition, method, effort)
            picker = Picker(situation, work, crew, shop, free_cards=(settings.cards or INFINITY) - in_use)
            schedule, picks = picker.pick(schedule)
            situation.checkpoint()
            Timetable(floor, settings, work, paced.as_stated(schedule), foreseen, situation.needed).lay_out(
                draft, picks
            )
            situation.checkpoint()
            draft.objective = schedule.cost
            if settings.objective == "tardiness" and draft.memory:
                draft.memory = {**draft.memory, "late_share": late_share(shop, schedule)}
            if settings.objective == "tardiness" and (situation.promised or situation.needed):
                draft.objective = math.fsum(
                    late.penalty for late in draft.late(floor.book.open, floor.clock.unit_seconds)
                )
            if settings.objective == "flow-time":
                draft.objective += _mean_time_waited(situation, work)
            if settings.workers:
                self._note_missing_workers(situation, draft, crew, _staying(picker, schedule, picks, work))
        if standing:
            draft.memory = with_releases(standing, draft.picks)
            draft.objective = standing.get("objective", draft.objective)
        elif draft.memory:
            draft.memory = {**draft.memory, "objective": round(draft.objective, 6)}
        if settings.cards:
            entering = {pick.job.order for pick in draft.picks if not floor.book.open[pick.job.order].holds_card}
            draft.cards = settings.cards
            draft.cards_in_use = in_use + len(entering)
        return draft

    def follow(self, situation: ShopSituation, listed: int = ALL_LISTED) -> Draft:
        draft = Draft(self._settings.method, self._settings.objective, listed)
        if standing := self._standing(situation, draft):
            work, paced, schedule = standing
            Timetable(situation.floor, self._settings, work, paced.as_stated(schedule)).lay_out_with_waits(draft)
        return draft

    def fit_in(self, situation: ShopSituation, order: str) -> Memory | None:
        settings = self._settings
        standing = self._standing(situation, Draft(settings.method, settings.objective, listed=0))
        if standing is None:
            return situation.memory
        work, (shop, _), schedule = standing
        names = [each.order for each in work.orders]
        if order in names:
            fitter = Fitter(
                shop, work, schedule, order=names.index(order), machines=settings.machines, freeze=settings.freeze
            )
            schedule = fitter.best()
        return remember(work.sources, schedule.outline, released={})

    def _search(
        self, situation: ShopSituation, work: OpenWork, shop: Shop, condition: Condition, method: str, effort: Effort
    ) -> tuple[Schedule, Foreseen | None]:
        """The plan, and what looking ahead has changed in it."""
        settings = self._settings
        floor = situation.floor
        memory = usable(situation.memory)
        may_look = method == "abc" and situation.ready and not effort.brief and not situation.firm and suits(shop)
        past = self._foresight.past(floor, situation.memory) if may_look else None
        share = plan_share(shop, past) if past else 1.0
        schedule = search_shop(
            shop,
            method,
            effort.first_part(share),
            last_plan=recall(work.sources, [batch.quantity for batch in work.batches], memory) if memory else None,
            patience=_patience(work),
            freeze=settings.freeze,
            least_gain=settings.least_gain,
            checkpoint=situation.checkpoint,
        )
        if past is None or share == 1:
            return schedule, None
        # A machine may be set up for a family that only past orders have.
        last_family = np.array([*map(self._routes.family_number, condition.set_up_for), -1], np.int32)
        ready = sorted(floor.machine_number[name] for name in situation.ready)
        spread = spreads(floor)
        foreseen = look_ahead(shop._replace(last_family=last_family), schedule, ready, past, spread, effort)
        return foreseen.schedule if foreseen else schedule, foreseen

    def _standing(self, situation: ShopSituation, draft: Draft) -> tuple[OpenWork, PacedShop, Schedule] | None:
        builder = ProblemBuilder(situation, self._bookkeeping, ends=situation.note_running_jobs(draft))
        work = builder.open_work(draft, situation.floor.book.open.values(), usable(situation.memory))
        if not work.batches:
            return None
        condition = builder.condition(work, Crew(situation.floor, situation.forecast))
        paced = self._shop(situation.floor, builder, work, condition)
        memory = with_steps(situation.memory, work.sources, work.batches)
        last_plan = recall(work.sources, [batch.quantity for batch in work.batches], memory)
        return work, paced, followed(paced.shop, last_plan)

    def _shop(self, floor: ShopFloor, builder: ProblemBuilder, work: OpenWork, condition: Condition) -> PacedShop:
        stated = new_shop(self._routes, work.batches, builder.solver_orders(work), condition)
        return at_learned_pace(stated, floor, self._routes)

    def _note_missing_workers(
        self, situation: ShopSituation, draft: Draft, crew: Crew, staying: list[tuple[str, int]]
    ) -> None:
        """Says which orders could go to a ready machine but for a worker, and looks again when one may be free."""
        floor = situation.floor
        idle = set(situation.ready) - {pick.job.machine for pick in draft.picks}
        for pick in draft.picks:
            step = self._bookkeeping.catalogue.route_of(floor.book.open[pick.job.order])[(pick.job.step or 1) - 1]
            if pick.job.worker:
                crew.engage(pick.job, step)
        for order, place in staying:
            step = self._bookkeeping.catalogue.route_of(floor.book.open[order])[place]
            if step.workers and idle.intersection(step.times) and not any(map(crew.is_available, step.workers)):
                shortage = crew.shortage(step.workers, skill_name(self._settings, step))
                draft.blocked.setdefault(order, f"{step_label(place, step.name)} waits for a worker: {shortage}")
        if idle:
            present = (name for name in crew.free_at if name not in floor.attendance.absent)
            shift_starts = (crew.next_available(name) for name in present if not crew.is_at_work(name))
            draft.wake_times += [*crew.setups_end, *shift_starts] if draft.sequence else []


def _patience(work: OpenWork) -> int:
    """A search rests after about as many rounds without a gain as there are operations."""
    return 1 + sum(len(batch.route) * min(batch.most_lots, batch.quantity) for batch in work.batches)


def _staying(picker: Picker, schedule: Schedule, picks: list[Picked], work: OpenWork) -> list[tuple[str, int]]:
    """The first operations that are at hand and do not go, each as its order and its step."""
    at_hand = picker.at_hand(schedule)
    at_hand[[each.place for each in picks]] = False
    outline = schedule.outline
    places = np.flatnonzero(at_hand)[:MOST_LISTED]
    batches = outline.batch[outline.lot[places]].tolist()
    return [
        (work.sources[batch].order, step) for batch, step in zip(batches, outline.step[places].tolist(), strict=True)
    ]


def _mean_time_waited(situation: ShopSituation, work: OpenWork) -> float:
    """The time units that a piece has spent in the shop so far."""
    waited = sum(
        -situation.clock.offset(work.orders[batch.order].arrived) * batch.quantity
        for batch, source in zip(work.batches, work.sources, strict=True)
        if source.order != NO_ORDER
    )
    return waited / sum(batch.quantity for batch in work.batches)
