"""A priority cell's waiting orders as a problem for the solvers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NotRequired, TypedDict, cast

import numpy as np

from dispatcher.cells.drafts import Draft
from dispatcher.cells.loads import Load
from dispatcher.cells.priority.learned_times import joint_pace, times_left
from dispatcher.cells.priority.orders import CutterOrder
from dispatcher.cells.situation import Situation
from dispatcher.cells.supply import shortage
from dispatcher.cells.turns import Turns, turns_of
from dispatcher.colony.kernels import Floats
from dispatcher.floor.stock import Claim, Use
from dispatcher.solvers.hours import NEVER
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.cutters import Cutters
from schemas.priority import PrioritySettings

CutterSituation = Situation[CutterOrder]


class CutterMemory(TypedDict):
    """The last plan. With several cutters it has each order's machine too, by number."""

    sequence: list[str]
    machines: NotRequired[Sequence[int]]
    # By machine, if any was silent: the time units for which the plan left it alone on that account.
    silences: NotRequired[list[float]]


@dataclass(frozen=True)
class Waiting:
    """The orders that could be cut. The solvers know each by its place in `orders`."""

    orders: list[CutterOrder]
    # How many at the front keep their places.
    fixed: int
    backlog: Backlog
    # Where orders wait for orders: who waits for whom, and the backlog with the urgency that components inherit.
    turns: Turns | None
    inherited: Backlog
    # The last plan, and the machine that it had for each of its orders.
    last_plan: list[int]
    last_machines: dict[int, int]
    # Time units until each machine is free.
    free: Floats


def column(orders: Sequence[CutterOrder], name: str) -> Floats:
    return np.fromiter(map(attrgetter(name), orders), float, len(orders))


def waiting_orders(situation: CutterSituation, draft: Draft) -> Waiting | None:
    """Rushed orders go first, then the frozen start of the last plan."""
    floor = situation.floor
    memory = cast(CutterMemory, situation.memory or {"sequence": []})
    unreleased = (order for order in floor.book.open.values() if order.unreleased)
    orders = situation.plannable(draft, unreleased, lambda order: [_machines_for(situation, order)])
    situation.inherit_urgency(orders, work=lambda order: order.time_left * joint_pace(floor, order.material))
    situation.note_loads(draft, lambda order: _load(situation, order))
    orders = _with_material(situation, draft, orders)
    if not orders:
        return None
    orders, fixed = situation.front_first(orders, memory["sequence"])
    place = {order.order: number for number, order in enumerate(orders)}
    assigned = zip(memory["sequence"], memory.get("machines", []), strict=False)
    backlog = _backlog(situation, orders)
    turns = turns_of(situation, draft, orders, fixed)
    return Waiting(
        orders=orders,
        fixed=fixed,
        backlog=backlog,
        turns=turns,
        inherited=_backlog(situation, orders, inherit=True) if turns else backlog,
        last_plan=[place[name] for name in memory["sequence"] if name in place],
        last_machines={place[name]: machine for name, machine in assigned if name in place},
        free=np.array([situation.forecast.free_in(name) for name in floor.settings.machines]),
    )


def is_plain(settings: PrioritySettings, situation: CutterSituation, waiting: Waiting) -> bool:
    """Whether there is one machine with nothing in its way: no shift, changeover, wait or scarce material."""
    if len(settings.machines) > 1 or situation.forecast.hours.limited or settings.has_changeovers:
        return False
    if situation.awaited or waiting.turns or any(order.awaits for order in waiting.orders):
        return False
    stock = situation.floor.stock
    wanted: dict[str, float] = defaultdict(float)
    for order in waiting.orders:
        if order.earliest_start is not None and order.earliest_start > situation.clock.now:
            return False
        if order.material in stock.levels:
            wanted[order.material] += order.material_left
    return all(stock.covers(Use(material, amount)) for material, amount in wanted.items())


def new_cutters(settings: PrioritySettings, situation: CutterSituation, waiting: Waiting) -> Cutters:
    floor = situation.floor
    orders = waiting.orders
    machines = list(floor.machines.by_name.values())
    set_up_for = [settings.material_on(name, floor.machines[name].setup_for) for name in floor.machines.by_name]
    names = dict.fromkeys([None, *(order.material for order in orders), *set_up_for])
    material = {name: number for number, name in enumerate(names)}
    # Materials that the table of changeovers does not name are all alike to it.
    named = settings.changeover_materials
    families = [None, "", *(name for name in names if name in named)]
    changeover = np.array([[settings.changeover_between(a, b) for b in families] for a in families], float)
    # Two different materials, neither of them named.
    changeover[1, 1] = settings.changeover
    free = np.maximum(waiting.free, silences(situation, waiting))
    eligible = np.tile(free < NEVER, (len(orders), 1))
    for number, order in enumerate(orders):
        if order.machines is not None:
            eligible[number] &= [name in order.machines for name in settings.machines]
    return Cutters(
        backlog=waiting.backlog,
        earliest=np.array([situation.earliest(order) for order in orders]),
        eligible=eligible,
        material=np.array([material[order.material] for order in orders], np.int64),
        need=np.where([order.order in situation.awaited for order in orders], 0.0, column(orders, "material_left")),
        stock=np.array([floor.stock.available(name) for name in names], float),
        family=np.array([families.index(name) if name is None or name in named else 1 for name in names], np.int64),
        changeover=changeover * joint_pace(floor),
        free=free,
        last_material=np.array([material[name] for name in set_up_for], np.int64),
        preference=np.argsort([not machine.ready for machine in machines], kind="stable"),
        hours=situation.forecast.hours,
        restock=settings.restock_s / floor.clock.unit_seconds,
        fixed=waiting.fixed,
        published=False,
    )


def _backlog(situation: CutterSituation, orders: list[CutterOrder], inherit: bool = False) -> Backlog:
    if inherit or situation.promised or situation.needed:
        weights = np.array([situation.weight(order, inherit) for order in orders], float)
    else:
        weights = column(orders, "penalty")
    return Backlog(times_left(situation.floor, orders), situation.dues(orders, inherit), weights)


def _load(situation: CutterSituation, order: CutterOrder) -> Load:
    load = Load()
    if order.unreleased:
        pace = situation.floor.paces.pace
        load.add({name: order.time_left * pace(name, order.material) for name in _machines_for(situation, order)})
    return load


def _with_material(situation: CutterSituation, draft: Draft, orders: list[CutterOrder]) -> list[CutterOrder]:
    """The search shares out scarce stock itself, but a material that is on its way is shared out beforehand."""
    floor = situation.floor
    deliveries = floor.stock.deliveries
    coming = {material for material in deliveries.expected if deliveries.coming(material, floor.clock.now)}

    def claim_of(order: CutterOrder) -> Claim | None:
        if order.material is None:
            return None
        per_piece = Use(order.material, order.material_quantity / order.quantity)
        return situation.claim(order, per_piece, work=order.time_left, multiple=order.unsupplied)

    shares = situation.share_material(draft, [order for order in orders if order.material in coming], claim_of)
    served = []
    short = []
    for order in orders:
        if order.material in coming:
            if (supply := shares[order.order]).awaited:
                # Its pieces are one job, so those that have their material wait for the others.
                situation.awaited[order.order] = supply.arrives
            if order.order not in draft.incomplete:
                served.append(order)
        elif order.material in floor.stock.levels and (use := order.use) and not floor.stock.covers(use):
            draft.blocked[order.order] = shortage(floor, use)
            short.append(order.order)
        else:
            served.append(order)
    return situation.without_stranded(draft, served, left_out=short)


def _machines_for(situation: CutterSituation, order: CutterOrder) -> list[str]:
    floor = situation.floor
    return [name for name in order.machines or () if name in floor.machine_number] or floor.settings.machines


def silences(situation: CutterSituation, waiting: Waiting) -> Floats:
    """How long each machine is left alone. The most urgent order should not be left to one that may never report."""
    left_alone = np.zeros(len(waiting.free))
    for number, (name, machine) in enumerate(situation.floor.machines.by_name.items()):
        if situation.reliable and name not in situation.reliable and not machine.job:
            left_alone[number] = waiting.backlog.duration.mean()
    return left_alone
