"""A shop's open work, as a problem file or a cell hands it to the solver, and a plan as it comes back.

Times are in time units from now. Machines and workers are known by their places in the model's lists, and a step by its
place in its route, from 0.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

from dispatcher.colony.kernels import INFINITY, Ints
from dispatcher.solvers.hours import Hours
from schemas.routes import Route

NOBODY = -1
_NO_STEPS: Mapping[int, float] = MappingProxyType({})


class OpenOrder(NamedTuple):
    due: float = INFINITY
    penalty: float = 1.0
    # The orders that must be complete before any step of this one begins that is not yet under way.
    after: tuple[int, ...] = ()
    # It has begun, and so holds a card until it is complete.
    has_card: bool = False
    rushed: bool = False


class Batch(NamedTuple):
    """Pieces of one order that have been through the same steps: a whole order, or a sub-batch that is under way."""

    order: int
    route: Route
    quantity: int
    # By which assemblies know it.
    part: str = ""
    most_lots: int = 1
    # No further step begins before this.
    ready: float = 0.0
    # When its first operation began, if it has.
    begun: float = INFINITY
    # The steps that are done or under way, with when they end. It may be all of them, and need not be the first.
    ends: Mapping[int, float] = _NO_STEPS
    # The steps that were paused, with the share of their run that they still need.
    left: Mapping[int, float] = _NO_STEPS


@dataclass(frozen=True)
class Condition:
    # When each machine, and each worker, is free. `NEVER` leaves one out; every open step has another.
    free: Sequence[float]
    worker_free: Sequence[float]
    # By machine: the family of its last job.
    set_up_for: Sequence[str | None]
    # The machines' windows, and after them the workers'.
    hours: Hours | None = None
    # The cards for the orders in this problem. Those in work may be more.
    cards: int | None = None


class Outline(NamedTuple):
    """A plan in terms that outlive the problem that it was made for. Any of it may no longer fit."""

    # By sub-batch: its batch, or `NOBODY` if that is gone, and its size.
    batch: Ints
    size: Ints
    # By operation, in an order in which they can be started. A wait has `NOBODY` for its machine and its worker.
    lot: Ints
    step: Ints
    machine: Ints
    worker: Ints
