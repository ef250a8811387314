"""The check that stands between the kernels and the floor."""

from typing import TYPE_CHECKING

import numpy as np

from dispatcher.colony.effort import SearchError
from dispatcher.colony.kernels import INFINITY, Floats, Ints
from dispatcher.solvers.shop.lists import entries_of, find, owners, place_before
from dispatcher.solvers.shop.shop import NO_CREW, Flags, Shop
from dispatcher.solvers.shop.work import NOBODY

if TYPE_CHECKING:
    from dispatcher.solvers.shop.schedule import Schedule

_TOLERANCE = 1e-6


def badly_split(shop: Shop, sizes: Ints) -> Flags:
    """By batch."""
    first = shop.first_slot[:-1]
    unit = shop.transfer_lot
    remainders = np.add.reduceat((sizes % unit > 0).astype(int), first)
    smallest = np.minimum.reduceat(np.where(sizes, sizes, shop.quantity[shop.batch]), first)
    wrong: Flags = (
        (np.add.reduceat(sizes, first) != shop.quantity) | (smallest < 0) | (remainders > (shop.quantity % unit > 0))
    )
    if shop.equal:
        wrong |= np.maximum.reduceat(sizes, first) - smallest > unit
    return wrong


def check_sizes(shop: Shop, sizes: Ints) -> None:
    wrong = badly_split(shop, sizes)
    if wrong.any():
        batch = np.argmax(wrong)
        raise SearchError(f"{shop.quantity[batch]} pieces are split into {sizes[shop.batch == batch].tolist()}")


def check_routes(shop: Shop, sizes: Ints, options: Ints, sequence: Ints) -> None:
    if (np.bincount(sequence, minlength=len(shop.slot)) != (sizes[shop.slot] > 0)).any():
        raise SearchError("a sub-batch misses a step")
    step = shop.step[sequence]
    option = options[sequence]
    earlier, later = _route_pairs(shop, sequence)
    if (earlier > later).any() or ((option < shop.first_option[step]) | (option >= shop.first_option[step + 1])).any():
        raise SearchError("an operation is out of its route")


def check_times(shop: Shop, schedule: "Schedule") -> None:
    begin = schedule.begin
    end = schedule.end
    earlier, later = _route_pairs(shop, schedule.operation)
    on_machine = schedule.outline.machine != NOBODY
    if (
        not np.isfinite(end).all()
        or (begin < shop.release[shop.step[schedule.operation]]).any()
        or (begin[later] < end[earlier]).any()
        or _falls_short(end, begin + schedule.duration)
        or _overlap(schedule.outline.machine[on_machine], begin[on_machine], end[on_machine], shop.free)
    ):
        raise SearchError("two operations overlap")
    order = shop.order[shop.slot[schedule.operation]]
    may_begin = np.zeros(len(shop.due))
    np.maximum.at(may_begin, owners(shop.components.first), schedule.order_end[shop.components.to])
    if (begin < may_begin[order]).any():
        raise SearchError("an order begins before one that it waits for is complete")
    if shop.has_workers:
        _check_workers(shop, schedule)
    if shop.has_cards:
        _check_cards(shop, schedule, order)


def _route_pairs(shop: Shop, sequence: Ints) -> tuple[Ints, Ints]:
    """The places in the sequence of each two operations of which the second waits for the first."""
    position = np.zeros(len(shop.slot), np.int32)
    position[sequence] = np.arange(len(sequence))
    link, later = entries_of(shop.before.first, shop.step[sequence])
    return position[sequence[later] - shop.before.to[link]], later


def _falls_short(end: Floats, soonest_end: Floats) -> bool:
    return bool((end + _TOLERANCE * (1 + end) < soonest_end).any())


def _overlap(resource: Ints, begin: Floats, end: Floats, free: Floats) -> bool:
    before = place_before(resource)
    return bool((begin < np.where(before < 0, free[resource], end[before])).any())


def _check_workers(shop: Shop, schedule: "Schedule") -> None:
    step = shop.step[schedule.operation]
    worker = schedule.outline.worker
    is_member = find(shop.members.first, shop.members.to, shop.crew[step], worker) >= 0
    if np.where(shop.crew[step] == NO_CREW, worker != NOBODY, ~is_member).any():
        raise SearchError("a step has a worker who cannot do it")
    needed = np.where(shop.attended[step], schedule.duration, schedule.setup)
    held = is_member & (needed > _TOLERANCE)
    begin = schedule.begin[held]
    end = schedule.worker_end[held]
    if _falls_short(end, begin + needed[held]) or _overlap(worker[held], begin, end, shop.worker_free):
        raise SearchError("a worker is in two places at once")


def _check_cards(shop: Shop, schedule: "Schedule", order: Ints) -> None:
    takes = shop.needs_card[shop.step[schedule.operation]] & ~shop.has_card[order]
    taken = np.full(len(shop.due), INFINITY)
    np.minimum.at(taken, order[takes], schedule.begin[takes])
    returns = np.sort(schedule.order_end[shop.has_card | (taken < INFINITY)])
    taken = np.sort(taken[taken < INFINITY])
    if (np.arange(len(taken)) >= shop.spare_cards + np.searchsorted(returns, taken, side="right")).any():
        raise SearchError("more orders are in work than there are cards")
