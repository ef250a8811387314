"""A flexible shop as arrays.

A *batch* is pieces of one order that have been through the same steps: a whole order, or a sub-batch that is under
way. Its open *steps* are numbered so that each follows those that it waits for. It has *slots* for the sub-batches that
it may be split into, and each slot has an operation for each open step.

A solution is one row of whole numbers, with the four layers of Li, Lu, Yang and Wang (2022), and one for workers:

    the number of operations in use | each slot's size (0: unused) | each operation's option | their sequence | workers

An option is a machine with its times. The sequence is any order in which the operations can be started; machines,
workers and cards all serve in that order. A shop that needs no workers has no layer for them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.colony.kernels import Floats, Ints, inlined
from dispatcher.solvers.hours import Hours
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.changeovers import ChangeoverIndex, listed_or

Flags = NDArray[np.bool_]

MAKESPAN, FLOW_TIME, SUB_BATCH_FLOW_TIME, TARDINESS = range(4)
# In the layer of workers: whoever of the step's crew would finish it first.
ANYONE = -1
# The crew of a step that needs no worker.
NO_CREW = 0


class Links(NamedTuple):
    """A list for each item, end to end. That of item i is to[first[i]] to to[first[i + 1]]."""

    first: Ints
    to: Ints


@by_reference
class Shop(NamedTuple):
    # By option. A wait has one, on the machine `no_machine`.
    machine: Ints
    time: Floats  # for one piece
    fixed: Floats
    setup: Floats
    # By step. Its options are first_option[step] to first_option[step + 1].
    first_option: Ints
    place: Ints  # in its route
    family: Ints
    release: Floats  # it does not begin sooner, whatever the plan
    crew: Ints
    attended: Flags
    needs_card: Flags
    # How far back the steps stand that it waits for, and how far ahead those that wait for it.
    before: Links
    after: Links
    # By operation.
    slot: Ints
    step: Ints
    # By slot.
    first_operation: Ints
    batch: Ints
    order: Ints
    kin: Ints  # shared by those that are assembled together or whose orders wait for each other; else -1
    ready: Floats  # for its first operation
    under_way: Floats  # when the steps that have begun end
    begun: Floats
    rushed: Flags
    # By batch.
    first_slot: Ints
    quantity: Ints
    # By order: with the orders that it waits for, and those that wait for it.
    due: Floats
    penalty: Floats
    has_card: Flags
    components: Links
    parents: Links
    # The orders that wait or are waited for, each before its components.
    parents_first: Ints
    # By machine, with `no_machine` last; by worker; and by crew.
    free: Floats
    last_family: Ints
    worker_free: Floats
    members: Links
    # The slots of assembled parts, part by part, and where each part's and each assembly's begin.
    kit_slots: Ints
    first_kit_slot: Ints
    first_kit_part: Ints
    hours: Hours
    changeovers: ChangeoverIndex
    # Rows of an operation and the size, option and worker that it must keep. Nor may it begin after `frozen_begin`.
    frozen: Ints
    frozen_begin: Floats
    objective: int
    transfer_lot: int
    # The cards that no order holds. Below zero, so many must come back before any is handed out.
    spare_cards: int
    equal: bool
    has_setups: bool
    has_rush: bool
    has_workers: bool
    has_cards: bool
    # Every route is one line of steps on machines.
    has_plain_routes: bool


class Layers(NamedTuple):
    sizes: Ints
    options: Ints
    # The room for it, of which `row[0]` places are in use.
    sequence: Ints
    # Empty in a shop that needs none.
    workers: Ints


def row_width(shop: Shop) -> int:
    return 1 + len(shop.batch) + (3 if shop.has_workers else 2) * len(shop.slot)


def new_row(shop: Shop) -> Ints:
    """A solution with no sizes and no operations."""
    row = np.zeros(row_width(shop), np.int32)
    layers(shop, row).workers[:] = ANYONE
    return row


@inlined
def no_machine(shop: Shop) -> int:
    """Stands for the machine of waits and outside steps. It is always free."""
    return len(shop.free) - 1


@inlined
def can_split(shop: Shop) -> bool:
    """Whether any batch has more than one slot."""
    return len(shop.batch) > len(shop.quantity)


@inlined
def orders_interlock(shop: Shop) -> bool:
    """Whether an order may have to wait until another is complete."""
    return shop.has_cards or len(shop.parents_first) > 0


@inlined
def is_plain(shop: Shop) -> bool:
    """Whether an operation waits only for its machine and for the step before it."""
    return shop.has_plain_routes and not (shop.has_workers or orders_interlock(shop))


@inlined
def run_time(shop: Shop, option: int, size: int) -> float:
    return float(shop.fixed[option] + shop.time[option] * size)


@inlined
def setup_between(shop: Shop, option: int, last_family: int, family: int) -> float:
    # A product, because the processor could not predict a branch here, in the innermost loop of every search.
    setup = shop.setup[option] * (last_family != family)
    if shop.changeovers.families > 0:
        return listed_or(shop.changeovers, shop.machine[option], last_family, family, unlisted=setup)
    return float(setup)


@inlined
def layers(shop: Shop, row: Ints) -> Layers:
    options_start = 1 + len(shop.batch)
    sequence_start = options_start + len(shop.slot)
    workers_start = sequence_start + len(shop.slot)
    return Layers(
        sizes=row[1:options_start],
        options=row[options_start:sequence_start],
        sequence=row[sequence_start:workers_start],
        workers=row[workers_start:],
    )
