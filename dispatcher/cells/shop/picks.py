"""Which operations of a shop's plan go out now.

A ready machine takes the first operation in its queue once the pieces, a worker and a card are really there. Until then
it may wait, but only if the operation is *sure*: all that comes before it rests on machines, workers and jobs that can
be counted on to report. Otherwise the machine takes other work that is at hand: its own, or work that is stuck behind
something unsure. So a late job or a silent machine never stalls the shop.

Work of a rushed order that is at hand goes to any ready machine that can do it. Outside work goes once it is at hand.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.cells.shop.crew import Crew
from dispatcher.cells.shop.orders import ShopOrder
from dispatcher.cells.shop.problem import OpenWork, ShopSituation
from dispatcher.solvers.shop.adjusting import bring_forward, can_take, cost_if_first, held_up, is_first_in_line
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.shop import Shop
from dispatcher.solvers.shop.work import NOBODY
from schemas.limits import MOST_STEPS
from schemas.routes import RouteStep

# The runner-up is the best of this many other operations.
_RIVALS = 4
# No more operations than this are tried for a machine that cannot wait.
_MOST_TRIED = 200
# An operation that is planned to begin within this many time units begins now.
_NOW = 1e-6

Flags = NDArray[np.bool_]


class Rival(NamedTuple):
    """The best other work for a machine, and what it would add to the objective."""

    place: int
    extra_cost: float


@dataclass(frozen=True)
class Picked:
    # In the schedule's sequence.
    place: int
    # It was not first in the machine's queue, but what was could not be counted on.
    instead: bool = False
    rival: Rival | None = None


@dataclass
class _Claims:
    """What the operations that go out now have taken."""

    free_cards: float
    places: dict[int, int] = field(default_factory=dict)  # by machine
    workers: set[int] = field(default_factory=set)
    carded: set[int] = field(default_factory=set)


class Picker:
    def __init__(self, situation: ShopSituation, work: OpenWork, crew: Crew, shop: Shop, free_cards: float) -> None:
        floor = situation.floor
        self._work = work
        self._crew = crew
        self._shop = shop
        self._free_cards = free_cards
        self._workers = floor.attendance.workers
        self._ready = sorted(floor.machine_number[name] for name in situation.ready)
        self._unreliable = np.array([name not in situation.reliable for name in floor.settings.machines])
        self._order = np.array([batch.order for batch in work.batches])
        orders = work.orders
        self._rushed = np.array([*(_is_rushed(situation, order) for order in orders), False])[self._order]
        may_start = np.array([*(not order.awaits for order in orders), False])[self._order]
        self._arrived = may_start & (np.array([batch.ready for batch in work.batches]) <= 0)
        self._doubtful = np.zeros(len(work.batches), bool)
        self._doubtful[list(work.doubtful)] = True
        number = {order.order: place for place, order in enumerate(orders)} if self._ready else {}
        self._set_aside = {
            floor.machine_number[name]: number.get(floor.set_aside_on(name) or "", NOBODY) for name in situation.ready
        }
        self._not_here = [
            batch * MOST_STEPS + place
            for batch, steps in work.unfinished.items()
            for place, step in enumerate(work.batches[batch].route)
            if steps.intersection(step.after)
        ]

    def pick(self, schedule: Schedule) -> tuple[Schedule, list[Picked]]:
        """The plan, changed where a machine could not wait, and the operations to release."""
        changed: set[int] = set()
        while True:
            at_hand = self.at_hand(schedule)
            claims = self._claims(schedule, at_hand)
            spare = at_hand.copy()
            spare[list(claims.places.values())] = False
            for machine in (each for each in self._ready if each not in changed):
                if other := self._other_work(schedule, machine, spare, claims):
                    schedule = bring_forward(self._shop, schedule, other[0], machine, other[1])
                    changed.add(machine)
                    break
            else:
                picks = [
                    Picked(place, instead=machine in changed, rival=self._rival(schedule, place, spare))
                    for machine, place in claims.places.items()
                ]
                return schedule, picks + self._outside_work(schedule, at_hand, claims)

    def at_hand(self, schedule: Schedule) -> Flags:
        """The operations whose pieces are really there."""
        batch = _batches(schedule)
        at_hand: Flags = is_first_in_line(self._shop, schedule) & self._arrived[batch]
        if self._not_here:
            at_hand &= ~np.isin(batch.astype(np.int64) * MOST_STEPS + schedule.outline.step, self._not_here)
        return at_hand

    def step_at(self, schedule: Schedule, place: int) -> RouteStep:
        outline = schedule.outline
        step: RouteStep = self._work.batches[outline.batch[outline.lot[place]]].route[outline.step[place]]
        return step

    def _claims(self, schedule: Schedule, at_hand: Flags) -> _Claims:
        """The first operations of the ready machines that can really begin."""
        claims = _Claims(self._free_cards)
        firsts = {machine: _first_on(schedule, machine) for machine in self._ready}
        for place, machine in sorted((place, machine) for machine, place in firsts.items() if place is not None):
            worker = int(schedule.outline.worker[place])
            if not at_hand[place] or schedule.begin[place] > _NOW or not self._has_card(schedule, place, claims):
                continue
            holds_worker = worker != NOBODY and (self.step_at(schedule, place).attended or schedule.setup[place] > 0)
            if holds_worker and not self._is_free(worker, claims):
                continue
            if worker != NOBODY and not self._crew.is_at_work(self._workers[worker]):
                continue
            claims.places[machine] = place
            if holds_worker:
                claims.workers.add(worker)
            self._take_card(schedule, place, claims)
        return claims

    def _other_work(self, schedule: Schedule, machine: int, spare: Flags, claims: _Claims) -> tuple[int, int] | None:
        """An operation that the machine should take in place of what is planned, and its worker."""
        batch = _batches(schedule)
        set_aside = self._order[batch] == self._set_aside[machine]
        going = claims.places.get(machine)
        if going is not None and self._rushed[batch[going]] and not set_aside[going]:
            return None
        able = spare & can_take(self._shop, schedule, machine)
        choices = [able & self._rushed[batch] & ~set_aside]
        if going is not None and set_aside[going]:
            choices.append(able & ~set_aside)
        if going is None and able.any():
            unsure = self._unsure(schedule, claims)
            own = _first_on(schedule, machine)
            if own is None or unsure[own]:
                its_own = schedule.outline.machine == machine
                choices += [able & ~set_aside & (unsure | its_own), able & (unsure | its_own)]
        for choice in choices:
            places = np.flatnonzero(choice)
            its_own_first = places[np.argsort(schedule.outline.machine[places] != machine, kind="stable")]
            for place in its_own_first[:_MOST_TRIED].tolist():
                worker = self._worker_for(schedule, place, claims, instead_of=going)
                if worker is not None and self._has_card(schedule, place, claims):
                    return place, worker
        return None

    def _unsure(self, schedule: Schedule, claims: _Claims) -> Flags:
        """What is planned for now and does not go is stuck, and so is all that waits for it on its machine."""
        outline = schedule.outline
        machines = self._unreliable.copy()
        doubtful_workers = [number for number, name in enumerate(self._workers) if name in self._crew.doubtful]
        for machine in self._ready:
            own = _first_on(schedule, machine)
            if own is not None and machine not in claims.places and not self._is_about_to_arrive(schedule, own):
                machines[machine] = schedule.begin[own] <= _NOW or outline.worker[own] in doubtful_workers
        if not machines.any() and not self._doubtful.any():
            return np.zeros(len(outline.lot), bool)
        unsure: Flags = held_up(self._shop, schedule, machines, self._doubtful)
        return unsure

    def _is_about_to_arrive(self, schedule: Schedule, place: int) -> bool:
        """Its pieces are in a job that is due just now, and that can still be counted on."""
        batch = int(_batches(schedule)[place])
        return batch in self._work.unfinished and batch not in self._work.doubtful

    def _worker_for(self, schedule: Schedule, place: int, claims: _Claims, instead_of: int | None) -> int | None:
        skilled = self.step_at(schedule, place).workers
        if not skilled:
            return NOBODY
        spared = NOBODY if instead_of is None else int(schedule.outline.worker[instead_of])
        planned = int(schedule.outline.worker[place])
        numbers = sorted((self._workers.index(name) for name in skilled), key=lambda worker: worker != planned)
        return next((worker for worker in numbers if worker == spared or self._is_free(worker, claims)), None)

    def _is_free(self, worker: int, claims: _Claims) -> bool:
        return worker not in claims.workers and self._crew.is_available(self._workers[worker])

    def _has_card(self, schedule: Schedule, place: int, claims: _Claims) -> bool:
        order = self._order_at(schedule, place)
        return claims.free_cards > 0 or order in claims.carded or self._work.orders[order].holds_card

    def _take_card(self, schedule: Schedule, place: int, claims: _Claims) -> None:
        order = self._order_at(schedule, place)
        if order not in claims.carded and not self._work.orders[order].holds_card:
            claims.carded.add(order)
            claims.free_cards -= 1

    def _order_at(self, schedule: Schedule, place: int) -> int:
        return int(self._order[schedule.outline.batch[schedule.outline.lot[place]]])

    def _outside_work(self, schedule: Schedule, at_hand: Flags, claims: _Claims) -> list[Picked]:
        picks = []
        for place in np.flatnonzero(at_hand & (schedule.outline.machine == NOBODY)).tolist():
            if self.step_at(schedule, place).outside and self._has_card(schedule, place, claims):
                self._take_card(schedule, place, claims)
                picks.append(Picked(place))
        return picks

    def _rival(self, schedule: Schedule, going: int, spare: Flags) -> Rival | None:
        machine = int(schedule.outline.machine[going])
        order = self._order[_batches(schedule)]
        others = spare & (order != order[going]) & can_take(self._shop, schedule, machine)
        rivals = []
        for place in np.flatnonzero(others)[:_RIVALS].tolist():
            worker = self._worker_for(schedule, place, _Claims(0), instead_of=going)
            if worker is not None:
                cost = cost_if_first(self._shop, schedule, place, machine, worker)
                rivals.append(Rival(place, round(cost - schedule.cost, 6)))
        return min(
            (rival for rival in rivals if rival.extra_cost < np.inf), key=lambda rival: rival.extra_cost, default=None
        )


def _is_rushed(situation: ShopSituation, order: ShopOrder) -> bool:
    return (situation.urgency(order).rush if situation.followers or situation.needed else order.rush) is not None


def _batches(schedule: Schedule) -> NDArray[np.int32]:
    """By operation."""
    return schedule.outline.batch[schedule.outline.lot]


def _first_on(schedule: Schedule, machine: int) -> int | None:
    queue = schedule.outline.machine == machine
    return int(np.argmax(queue)) if queue.any() else None
