"""The open work, and after it orders that are drawn from the cell's own recent arrivals.

A future's gaps are a run of recorded gaps that begins with one longer than the present wait. So a daily batch stays a
daily batch, and once orders have stopped there is no future at all.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, inlined, inner, kernel
from dispatcher.colony.streams import Stream, below, uniform
from dispatcher.solvers.hours import NEVER, Hours
from dispatcher.solvers.look_ahead import parameters
from dispatcher.solvers.look_ahead.operations import Records
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.changeovers import ChangeoverIndex
from dispatcher.solvers.shop.shop import Links

_Scalar = TypeVar("_Scalar", bound=np.generic)

# In `Future.counts`.
OPERATIONS, ORDERS, FIRSTS = range(3)
# A sum of three uniform numbers, less its mean, times this has a standard deviation of one.
_UNIT_VARIANCE = 2.0


@by_reference
class Scene(NamedTuple):
    """What all futures share. Nothing in it changes."""

    options: Records
    followers: Ints
    # As in `Shop`.
    free: Floats
    last_family: Ints
    worker_free: Floats
    members: Links
    hours: Hours
    changeovers: ChangeoverIndex
    # By machine: the standard deviation of the logarithm of a job's real time over its planned time.
    spread: Floats
    has_spread: bool
    # By open order: when its steps under way end.
    under_way: Floats
    open_operations: int
    # The operations that wait for no other.
    open_firsts: int
    # The past orders: their operations, where each one's begin, and each one's time until due and penalty.
    past: Records
    past_first: Ints
    allowance: Floats
    past_penalty: Floats
    last_arrival: float
    gaps: Floats
    # The gaps that a future may begin with.
    openers: Longs
    # The machine whose shifts measure working time.
    timekeeper: int
    horizon: float
    usual_time: float
    usual_penalty: float
    # From 0 to 1: how much of the usual waiting is to be expected beyond the horizon.
    congestion: float


@by_reference
class Future(NamedTuple):
    """The open work is at the head of each array, and stays there."""

    operations: Records
    # By operation, apart from the records so that they are quick to copy.
    waits_for: Ints
    release: Floats
    # A draw from the normal distribution, near enough.
    luck: Floats
    firsts: Ints
    # By order.
    due: Floats
    penalty: Floats
    counts: Ints
    first_arrival: Floats  # one number


def new_future(scene: Scene, open_work: Records, due: Floats, penalty: Floats) -> Future:
    room = len(open_work) + parameters.MOST_FUTURE_OPERATIONS
    firsts = np.flatnonzero(open_work["waits_for"] == 0)
    operations = np.empty(room, open_work.dtype)
    operations.view(np.uint8)[: open_work.nbytes] = open_work.view(np.uint8)
    return Future(
        operations=operations,
        waits_for=_at_head(open_work["waits_for"], room, np.int32),
        release=_at_head(open_work["release"], room, np.float64),
        luck=np.zeros(room),
        firsts=_at_head(firsts, room, np.int32),
        due=_at_head(due, len(due) + parameters.MOST_FUTURE_OPERATIONS, np.float64),
        penalty=_at_head(penalty, len(due) + parameters.MOST_FUTURE_OPERATIONS, np.float64),
        counts=np.array([len(open_work), len(scene.under_way), len(firsts)], np.int32),
        first_arrival=np.full(1, INFINITY),
    )


def _at_head(values: ArrayLike, room: int, dtype: type[_Scalar]) -> NDArray[_Scalar]:
    array = np.empty(room, dtype)
    array[: np.size(values)] = values
    return array


@inlined
def working_time(hours: Hours, machine: int, time: float) -> float:
    """How long a machine works from now until then. A time in the past stays as it is."""
    if not hours.limited or not 0.0 < time < NEVER:
        return time
    worked = 0.0
    for window in range(hours.first[machine], hours.first[machine + 1]):
        if hours.opens[window] >= time:
            break
        worked += max(0.0, min(hours.closes[window], time) - max(hours.opens[window], 0.0))
    return worked


@kernel
def date_in_working_time(operations: Records, hours: Hours, machine: int) -> None:
    """Turns each operation's due date into the working time that its order has left, less its waits."""
    for number in range(len(operations)):
        operation = operations[number]
        operation["due"] = working_time(hours, machine, operation["due"] - operation["waits_left"])


@inlined
def _add_order(scene: Scene, future: Future, like: int, arrival: float) -> None:
    order = future.counts[ORDERS]
    future.due[order] = arrival + scene.allowance[like]
    future.penalty[order] = scene.past_penalty[like]
    future.counts[ORDERS] += 1
    for past in range(scene.past_first[like], scene.past_first[like + 1]):
        number = future.counts[OPERATIONS]
        future.operations[number] = scene.past[past]
        operation = future.operations[number]
        operation["order"] = order
        operation["product"] = order
        operation["due"] = working_time(scene.hours, scene.timekeeper, future.due[order] - operation["waits_left"])
        future.waits_for[number] = operation["waits_for"]
        future.release[number] = arrival + operation["release"]
        if operation["waits_for"] == 0:
            future.firsts[future.counts[FIRSTS]] = number
            future.counts[FIRSTS] += 1
        future.counts[OPERATIONS] += 1


@inner
def draw(scene: Scene, future: Future, stream: Stream) -> None:
    future.counts[OPERATIONS] = scene.open_operations
    future.counts[ORDERS] = len(scene.under_way)
    future.counts[FIRSTS] = scene.open_firsts
    gap = scene.openers[below(stream, len(scene.openers))]
    arrival = scene.last_arrival + scene.gaps[gap]
    future.first_arrival[0] = arrival
    while arrival < scene.horizon:
        like = below(stream, len(scene.allowance))
        if future.counts[OPERATIONS] + scene.past_first[like + 1] - scene.past_first[like] > len(future.operations):
            break
        _add_order(scene, future, like, arrival)
        gap = (gap + 1) % len(scene.gaps)
        arrival += scene.gaps[gap]
    for number in range(future.counts[OPERATIONS] if scene.has_spread else 0):
        future.luck[number] = _UNIT_VARIANCE * (uniform(stream) + uniform(stream) + uniform(stream) - 1.5)
