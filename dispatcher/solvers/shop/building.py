"""Turns a shop's open work into arrays."""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints
from dispatcher.solvers.hours import always
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.lists import entries_of, links, links_of, owners, starts
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.shop import NO_CREW, Flags, Links, Shop
from dispatcher.solvers.shop.work import Batch, Condition, OpenOrder
from schemas.shop_model import ShopModel

_OBJECTIVES = ("makespan", "flow-time", "sub-batch-flow-time", "tardiness")


class _OpenSteps(NamedTuple):
    # By batch.
    first: Ints
    under_way: Floats
    # The columns of `CompiledRoute.steps` and `CompiledRoute.options`.
    steps: Ints
    options: Floats
    release: Floats
    before: Links


class _Ties(NamedTuple):
    """What orders have from those that wait for them."""

    parents_first: Ints
    rushed: Flags
    has_card: Flags
    kin: Ints


def new_shop(routes: Routes, batches: Sequence[Batch], orders: Sequence[OpenOrder], condition: Condition) -> Shop:
    model = routes.model
    work = _open_steps(routes, batches)
    place, family, crew, attended, needs_card, option_count, _ = work.steps
    machine, time, fixed, setup = work.options
    quantity = np.array([each.quantity for each in batches], np.int32)
    step_count = np.diff(work.first)
    first_slot = starts(_slot_counts(model, batches, quantity, step_count))
    batch = owners(first_slot)
    step, slot = entries_of(work.first, batch)
    order = np.array([each.order for each in batches], np.int32)[batch]
    ready = np.where(step_count > 0, np.append(work.release, 0.0)[work.first[:-1]], work.under_way)
    components = links_of([each.after for each in orders])
    ties = _ties(orders)
    kit_slots = _kit_slots(model, batches, batch)
    first_kit_slot = starts([len(each) for each in kit_slots])
    first_kit_part = starts([len(parts) for parts in model.assemblies])
    assembled = np.concatenate([[], *kit_slots]).astype(np.int32)
    kin = ties.kin[order]
    kin[assembled] = len(orders) + owners(first_kit_part)[owners(first_kit_slot)]
    return Shop(
        machine=machine.astype(np.int32),
        time=time,
        fixed=fixed,
        setup=setup,
        first_option=starts(option_count),
        place=place,
        family=family,
        release=work.release,
        crew=crew,
        attended=attended > 0,
        needs_card=needs_card > 0,
        before=work.before,
        after=links(len(place), owners(work.before.first) - work.before.to, work.before.to),
        slot=slot,
        step=step,
        first_operation=starts(step_count[batch]),
        batch=batch,
        order=order,
        kin=kin,
        ready=ready[batch],
        under_way=work.under_way[batch],
        begun=np.array([each.begun for each in batches], float)[batch],
        rushed=ties.rushed[order],
        first_slot=first_slot,
        quantity=quantity,
        due=np.array([each.due for each in orders], float),
        penalty=np.array([each.penalty for each in orders], float),
        has_card=ties.has_card,
        components=components,
        parents=links(len(orders), components.to, owners(components.first)),
        parents_first=ties.parents_first,
        free=np.array([*condition.free, 0.0]),
        last_family=np.array([*map(routes.family_number, condition.set_up_for), -1], np.int32),
        worker_free=np.array(condition.worker_free, float),
        members=links_of([[routes.worker[name] for name in names] for names in routes.crews]),
        kit_slots=assembled,
        first_kit_slot=first_kit_slot,
        first_kit_part=first_kit_part,
        hours=condition.hours or always(len(condition.free) + len(condition.worker_free)),
        changeovers=routes.changeovers,
        frozen=np.zeros((0, 4), np.int32),
        frozen_begin=np.zeros(0),
        objective=_OBJECTIVES.index(model.objective),
        transfer_lot=model.transfer_lot,
        spare_cards=max(1, condition.cards or 0) - int(ties.has_card.sum()),
        equal=model.split == "equal",
        has_setups=bool(setup.any()) or routes.changeovers.families > 0,
        has_rush=bool(ties.rushed[order].any()),
        has_workers=bool((crew != NO_CREW).any()),
        has_cards=condition.cards is not None and condition.cards < len(orders) and not ties.has_card.all(),
        has_plain_routes=_are_lines(work, ready) and bool((machine < len(condition.free)).all()),
    )


def _open_steps(routes: Routes, batches: Sequence[Batch]) -> _OpenSteps:
    compiled = routes.compiled([batch.route for batch in batches])
    steps = np.concatenate([np.zeros((0, 7), np.int32), *(each.steps for each in compiled)])
    options = np.concatenate([np.zeros((0, 4)), *(each.options for each in compiled)])
    back = np.concatenate([np.zeros(0, np.int32), *(each.before for each in compiled)])
    first = starts([len(each.rows) for each in compiled])
    is_open = np.ones(len(steps), bool)
    end = np.zeros(len(steps))
    share = np.ones(len(steps))
    for batch, route, offset in zip(batches, compiled, first.tolist(), strict=False):
        for place, time in batch.ends.items():
            is_open[offset + route.rows[place]] = False
            end[offset + route.rows[place]] = time
        for place, left in batch.left.items():
            share[offset + route.rows[place]] = left
    batch_of = owners(first)
    under_way = np.zeros(len(batches))
    np.maximum.at(under_way, batch_of, end)
    *_, option_count, waits_for = steps.T
    later = owners(starts(waits_for))
    earlier = later - back
    release = np.array([batch.ready for batch in batches], float)[batch_of]
    np.maximum.at(release, later, end[earlier])
    earlier, later = _among_open(earlier, later, is_open)
    number = starts(is_open)
    step_of = owners(starts(option_count))
    # Only the run is shortened, and not the setup.
    options[:, 1:3] *= share[step_of, np.newaxis]
    return _OpenSteps(
        first=number[first],
        under_way=under_way,
        steps=np.ascontiguousarray(steps[is_open].T),
        options=np.ascontiguousarray(options[is_open[step_of]].T),
        release=release[is_open],
        before=links(number[-1], number[later], number[later] - number[earlier]),
    )


def _among_open(earlier: Ints, later: Ints, is_open: Flags) -> tuple[Ints, Ints]:
    """The pairs of open steps that wait for each other, be it through steps that were done out of turn."""
    if (is_open[earlier] & ~is_open[later]).any():
        awaited: dict[int, set[int]] = {}
        for first, second in zip(earlier.tolist(), later.tolist(), strict=True):
            awaited.setdefault(second, set()).update([first] if is_open[first] else awaited.get(first, ()))
        pairs = [(first, second) for second, each in awaited.items() for first in sorted(each)]
        earlier, later = np.array(pairs, np.int32).T
    both = is_open[earlier] & is_open[later]
    return earlier[both], later[both]


def _are_lines(work: _OpenSteps, ready: Floats) -> bool:
    """Whether each step but a batch's first waits for the one before it, and for nothing else."""
    batch = owners(work.first)
    follows = np.arange(len(batch)) > work.first[batch]
    in_line = (np.diff(work.before.first) == follows).all() and (work.before.to == 1).all()
    return bool(in_line and (work.release <= ready[batch]).all() and (work.under_way <= ready).all())


def _slot_counts(model: ShopModel, batches: Sequence[Batch], quantity: Ints, step_count: Ints) -> Ints:
    if model.split == "none":
        return np.ones(len(batches), np.int32)
    transfer_lots = -(-quantity // np.int64(model.transfer_lot))  # rounded up
    slots: Ints = np.minimum([batch.most_lots for batch in batches], transfer_lots).astype(np.int32)
    for most in range(int(slots.max(initial=1)), 0, -1):
        slots = np.minimum(slots, most)
        if (slots * step_count).sum() <= parameters.MOST_OPERATIONS:
            break
    return slots


def _kit_slots(model: ShopModel, batches: Sequence[Batch], batch_of_slot: Ints) -> list[list[int]]:
    slots: dict[str, list[int]] = {part: [] for parts in model.assemblies for part in parts}
    for slot, batch in enumerate(batch_of_slot.tolist() if slots else ()):
        if batches[batch].part in slots:
            slots[batches[batch].part].append(slot)
    return list(slots.values())


def _ties(orders: Sequence[OpenOrder]) -> _Ties:
    """A component is rushed with its parent. It also counts as having a card if its parent has one, or else the
    parent could hold the last card while it waits."""
    waiting = {number: order.after for number, order in enumerate(orders) if order.after}
    parents_first = list(TopologicalSorter(waiting).static_order())[::-1]
    rushed = np.array([order.rushed for order in orders], bool)
    has_card = np.array([order.has_card for order in orders], bool)
    kin = np.full(len(orders), -1, np.int32)
    for parent in parents_first:
        if kin[parent] < 0:
            kin[parent] = parent
        for component in orders[parent].after:
            rushed[component] |= rushed[parent]
            has_card[component] |= has_card[parent]
            kin[component] = kin[parent]
    return _Ties(np.array(parents_first, np.int32), rushed, has_card, kin)
