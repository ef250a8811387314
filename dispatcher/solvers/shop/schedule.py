"""A solution with its times, and the check that it passes, apart from the kernels, before anything acts on it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dispatcher.colony.effort import SearchError
from dispatcher.colony.kernels import Floats, Ints
from dispatcher.solvers.shop.shop import Shop, layers
from dispatcher.solvers.shop.timing import evaluate, new_times

_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Schedule:
    row: Ints
    cost: float
    sizes: Ints
    # By place in the sequence. `begin` is the start of the setup, and `setup` is 0 where the part does not change.
    operation: Ints
    slot: Ints
    option: Ints
    machine: Ints
    begin: Floats
    end: Floats
    setup: Floats


def timed(shop: Shop, row: Ints) -> Schedule:
    sizes, options, room = layers(shop, row)
    sequence = room[: row[0]]
    times = new_times(shop)
    cost, _, _ = evaluate(shop._replace(has_rush=False), times, row)
    slots = shop.slot[sequence]
    chosen = options[sequence]
    machines = shop.machine[chosen]
    parts = shop.part[slots]
    before = _place_before(machines)
    last_parts = np.where(before < 0, shop.last_part[machines], parts[before])
    schedule = Schedule(
        row=row,
        cost=cost,
        sizes=sizes,
        operation=sequence,
        slot=slots,
        option=chosen,
        machine=machines,
        begin=times.begin[sequence],
        end=times.end[sequence],
        setup=np.where(parts != last_parts, shop.setup[chosen], 0.0),
    )
    _check_sizes(shop, sizes)
    _check_steps(shop, schedule, before)
    return schedule


def _place_before(groups: Ints) -> NDArray[np.intp]:
    """For each place, the last earlier place of the same group, or -1."""
    grouped = np.argsort(groups, kind="stable")
    before = np.full(len(groups), -1)
    before[grouped[1:]] = np.where(groups[grouped[1:]] == groups[grouped[:-1]], grouped[:-1], -1)
    return before


def _check_sizes(shop: Shop, sizes: Ints) -> None:
    first = shop.first_slot[:-1]
    unit = shop.transfer_lot
    remainders = np.add.reduceat((sizes % unit > 0).astype(int), first)
    smallest = np.minimum.reduceat(np.where(sizes, sizes, shop.quantity[shop.batch]), first)
    wrong = (
        (np.add.reduceat(sizes, first) != shop.quantity) | (smallest < 0) | (remainders > (shop.quantity % unit > 0))
    )
    if shop.equal:
        wrong |= np.maximum.reduceat(sizes, first) - smallest > unit
    if wrong.any():
        batch = np.argmax(wrong)
        raise SearchError(f"{shop.quantity[batch]} pieces are split into {sizes[shop.batch == batch].tolist()}")


def _check_steps(shop: Shop, schedule: Schedule, on_machine: NDArray[np.intp]) -> None:
    operation = schedule.operation
    slot = schedule.slot
    option = schedule.option
    begin = schedule.begin
    end = schedule.end
    if (np.bincount(operation, minlength=len(shop.slot)) != (schedule.sizes[shop.slot] > 0)).any():
        raise SearchError("a sub-batch misses a step")
    on_route = _place_before(slot)
    step = shop.step[operation]
    expected = np.where(on_route < 0, shop.first_operation[slot], operation[on_route] + 1)
    if ((operation != expected) | (option < shop.first_option[step]) | (option >= shop.first_option[step + 1])).any():
        raise SearchError("an operation is out of its route")
    arrived = np.where(on_route < 0, shop.ready[slot], end[on_route])
    free = np.where(on_machine < 0, shop.free[schedule.machine], end[on_machine])
    soonest_end = begin + shop.time[option] * schedule.sizes[slot]
    if ((begin < arrived) | (begin < free) | (end + _TOLERANCE * (1 + end) < soonest_end)).any():
        raise SearchError("two operations overlap")
