"""A flexible shop as arrays.

A *batch* is pieces of one order that stand at one step: a whole order, or a sub-batch that is under way. It has
*slots* for the sub-batches that it may be split into, and each slot has an operation for each step that remains.

A solution is one row of whole numbers, with the four layers of Li, Lu, Yang and Wang (2022):

    the number of operations in use | each slot's size (0: unused) | each operation's option | their sequence

An option is a machine with its times. The sequence is any order in which the operations can be started.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined
from dispatcher.solvers.hours import Hours, always
from dispatcher.solvers.shop import parameters
from schemas.shop_model import ShopModel

MAKESPAN, FLOW_TIME, SUB_BATCH_FLOW_TIME, TARDINESS = range(4)
_OBJECTIVES = ("makespan", "flow-time", "sub-batch-flow-time", "tardiness")


class Batch(NamedTuple):
    order: int
    part: str
    quantity: int
    most_lots: int = 1
    step: int = 0
    ready: float = 0.0
    # When its first operation began, if it has.
    begun: float = INFINITY
    rushed: bool = False


@dataclass(frozen=True)
class Condition:
    """When each machine is free, and the part that it is set up for."""

    free: Sequence[float]
    last_part: Sequence[str | None]
    hours: Hours | None = None


class Routes:
    """The routes of all parts, end to end. They do not change between decisions."""

    def __init__(self, model: ShopModel) -> None:
        self.model = model
        self.part = {name: number for number, name in enumerate(model.parts)}
        self.machine = {name: number for number, name in enumerate(model.machines)}
        steps = [(part, step) for part in model.parts.values() for step in range(len(part.route))]
        options = [
            (self.machine[machine], time, part.setup_at(step, machine))
            for part, step in steps
            for machine, time in part.route[step].items()
        ]
        self.first_step = _starts([len(part.route) for part in model.parts.values()])
        self.first_option = _starts([len(part.route[step]) for part, step in steps])
        self.option_machine = np.array([option[0] for option in options], np.int32)
        self.option_time = np.array([option[1] for option in options], float)
        self.option_setup = np.array([option[2] for option in options], float)
        # By step and machine: the option, or -1.
        self.option = np.full((len(steps), len(model.machines)), -1, np.int32)
        route_step = np.repeat(np.arange(len(steps)), np.diff(self.first_option))
        self.option[route_step, self.option_machine] = np.arange(len(options))
        self.assembly = np.full(len(model.parts), -1, np.int32)
        for number, assembly in enumerate(model.assemblies):
            self.assembly[[self.part[name] for name in assembly]] = number


class Shop(NamedTuple):
    # By option. Those of a step are first_option[step] to first_option[step + 1].
    first_option: Ints
    machine: Ints
    time: Floats
    setup: Floats
    # By operation.
    slot: Ints
    step: Ints
    # By slot.
    first_operation: Ints
    batch: Ints
    part: Ints
    order: Ints
    assembly: Ints
    ready: Floats
    begun: Floats
    rushed: Ints
    # By batch, by order and by machine.
    first_slot: Ints
    quantity: Ints
    due: Floats
    penalty: Floats
    free: Floats
    last_part: Ints
    # The slots of assembled parts, part by part, and where each part's and each assembly's begin.
    kit_slots: Ints
    first_kit_slot: Ints
    first_kit_part: Ints
    hours: Hours
    # Rows of an operation and the size and option that it must keep. Nor may it begin later than `frozen_begin`.
    frozen: Ints
    frozen_begin: Floats
    objective: int
    transfer_lot: int
    equal: bool
    has_setups: bool
    has_rush: bool


def new_shop(
    routes: Routes, batches: Sequence[Batch], condition: Condition, due: Sequence[float], penalty: Sequence[float]
) -> Shop:
    model = routes.model
    order, names, quantities, most_lots, steps, ready, begun, rushed = zip(*batches, strict=True)
    part = np.array([routes.part[name] for name in names], np.int32)
    quantity = np.array(quantities, np.int32)
    next_step = routes.first_step[part] + steps
    steps_left = routes.first_step[part + 1] - next_step
    transfer_lots = -(-quantity // np.int64(model.transfer_lot))  # rounded up
    slots = np.minimum(most_lots if model.split != "none" else 1, transfer_lots)
    for most in range(int(slots.max()), 0, -1):
        slots = np.minimum(slots, most)
        if (slots * steps_left).sum() <= parameters.MOST_OPERATIONS:
            break
    batch = np.repeat(np.arange(len(batches), dtype=np.int32), slots)
    first_operation = _starts(steps_left[batch])
    slot = np.repeat(np.arange(len(batch), dtype=np.int32), steps_left[batch])
    kit_slots = [np.flatnonzero(part[batch] == routes.part[name]) for parts in model.assemblies for name in parts]
    return Shop(
        first_option=routes.first_option,
        machine=routes.option_machine,
        time=routes.option_time,
        setup=routes.option_setup,
        slot=slot,
        step=(next_step[batch][slot] + np.arange(len(slot)) - first_operation[slot]).astype(np.int32),
        first_operation=first_operation,
        batch=batch,
        part=part[batch],
        order=np.array(order, np.int32)[batch],
        assembly=routes.assembly[part[batch]],
        ready=np.array(ready, float)[batch],
        begun=np.array(begun, float)[batch],
        rushed=np.array(rushed, np.int32)[batch],
        first_slot=_starts(slots),
        quantity=quantity,
        due=np.array(due, float),
        penalty=np.array(penalty, float),
        free=np.array(condition.free, float),
        last_part=np.array([routes.part.get(name or "", -1) for name in condition.last_part], np.int32),
        kit_slots=np.concatenate([[], *kit_slots]).astype(np.int32),
        first_kit_slot=_starts([len(each) for each in kit_slots]),
        first_kit_part=_starts([len(parts) for parts in model.assemblies]),
        hours=condition.hours or always(len(condition.free)),
        frozen=np.zeros((0, 3), np.int32),
        frozen_begin=np.zeros(0),
        objective=_OBJECTIVES.index(model.objective),
        transfer_lot=model.transfer_lot,
        equal=model.split == "equal",
        has_setups=bool(routes.option_setup.any()),
        has_rush=any(rushed),
    )


def _starts(lengths: Sequence[int] | Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)


def row_width(shop: Shop) -> int:
    return 1 + len(shop.batch) + 2 * len(shop.slot)


@inlined
def can_split(shop: Shop) -> bool:
    """Whether any batch has more than one slot."""
    return len(shop.batch) > len(shop.quantity)


@inlined
def setup_between(setup: float, last_part: int, part: int) -> float:
    """`setup` if the part changes, and else zero."""
    # A product, because the processor could not predict a branch here, in the innermost loop of every search.
    return setup * (last_part != part)


@inlined
def layers(shop: Shop, row: Ints) -> tuple[Ints, Ints, Ints]:
    """The sizes, the options, and the room for the sequence, of which `row[0]` places are in use."""
    options_start = 1 + len(shop.batch)
    sequence_start = options_start + len(shop.slot)
    return row[1:options_start], row[options_start:sequence_start], row[sequence_start:]
