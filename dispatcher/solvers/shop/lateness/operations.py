"""Anneals the operations: one passes a few others on its machine or on another, mostly where that makes an order late.

It takes along the operations of its project that it would otherwise pass, so every sequence can be started.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.acceptance import allowed_rise
from dispatcher.colony.kernels import Ints, copy, inlined, inner, private
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.lateness import retiming
from dispatcher.solvers.shop.lateness.draws import mostly_few
from dispatcher.solvers.shop.lateness.loads import Loads
from dispatcher.solvers.shop.shop import ANYONE, Shop, layers, no_machine, row_width
from dispatcher.solvers.shop.timing import Times, new_times

_NOWHERE = -1


@by_reference
class Walk(NamedTuple):
    row: Ints
    times: Times
    retiming: retiming.Retiming
    project: Ints  # by operation
    # The operations on the longest paths to late orders, and their number.
    critical: Ints
    critical_count: Ints
    # Flags by project, by machine and by operation.
    project_moves: Ints
    machine_moves: Ints
    is_critical: Ints
    next_on_machine: Ints  # by machine
    # Parts of the sequence.
    saved: Ints
    moving: Ints


def new_walk(shop: Shop, loads: Loads, holding: float) -> Walk:
    operations = len(shop.slot)
    return Walk(
        row=private(row_width(shop), np.int32),
        times=new_times(shop),
        retiming=retiming.new_retiming(shop, holding),
        project=loads.project[shop.order[shop.slot]],
        critical=private(operations, np.int32),
        critical_count=private(1, np.int32),
        project_moves=private(len(loads.due), np.int32),
        machine_moves=private(len(shop.free), np.int32),
        is_critical=private(operations, np.int32),
        next_on_machine=private(len(shop.free), np.int32),
        saved=private(operations, np.int32),
        moving=private(operations, np.int32),
    )


@inner
def survey(shop: Shop, walk: Walk, timed: Times) -> None:
    """Takes up `walk.row`, whose times are in `timed`, and finds its critical operations."""
    _, options, sequence, _ = layers(shop, walk.row)
    walk.next_on_machine[:] = _NOWHERE
    count = 0
    for place in range(walk.row[0] - 1, -1, -1):
        operation = sequence[place]
        step = shop.step[operation]
        order = shop.order[shop.slot[operation]]
        machine = shop.machine[options[operation]]
        end = timed.end[operation]
        is_critical = end >= timed.complete[order] and (end > shop.due[order] or shop.rushed[shop.slot[operation]])
        for link in range(shop.after.first[step], shop.after.first[step + 1]):
            follower = operation + shop.after.to[link]
            is_critical = is_critical or (walk.is_critical[follower] > 0 and timed.begin[follower] <= end)
        follower = walk.next_on_machine[machine]
        if follower != _NOWHERE and walk.is_critical[follower] and timed.begin[follower] <= end:
            is_critical = True
            walk.critical[count] = follower
            count += 1
        walk.is_critical[operation] = is_critical
        if machine != no_machine(shop):
            walk.next_on_machine[machine] = operation
    walk.critical_count[0] = count
    retiming.load(shop, walk.times, walk.retiming, walk.row)


@inlined
def _place_past(shop: Shop, walk: Walk, origin: int, machine: int, passes: int, direction: int) -> int:
    """The place of the last of up to `passes` operations on a machine, seen from `origin`; or `origin`."""
    _, options, sequence, _ = layers(shop, walk.row)
    target = origin
    place = origin + direction
    while passes > 0 and 0 <= place < walk.row[0] and abs(place - target) < parameters.FURTHEST_NEIGHBOUR:
        if shop.machine[np.uint32(options[np.uint32(sequence[np.uint32(place)])])] == machine:
            target = place
            passes -= 1
        place += direction
    return target


@inlined
def _carry(shop: Shop, walk: Walk, origin: int, target: int, keeps_queues: bool) -> None:
    """Moves an operation past `target`. With `keeps_queues`, what it takes along passes nothing on other machines."""
    _, options, sequence, _ = layers(shop, walk.row)
    direction = 1 if target > origin else -1
    own_machine = shop.machine[options[sequence[origin]]]
    walk.project_moves[walk.project[sequence[origin]]] = True
    written = origin
    carried = 0
    for place in range(origin, target + direction, direction):
        operation = np.uint32(sequence[np.uint32(place)])
        machine = np.uint32(shop.machine[np.uint32(options[operation])])
        project = np.uint32(walk.project[operation])
        if walk.project_moves[project] or walk.machine_moves[machine]:
            walk.project_moves[project] = True
            walk.machine_moves[machine] = keeps_queues and machine != own_machine
            walk.moving[carried] = operation
            carried += 1
        else:
            sequence[np.uint32(written)] = operation
            written += direction
    for operation in walk.moving[:carried]:
        sequence[written] = operation
        written += direction
        walk.project_moves[walk.project[operation]] = False
        walk.machine_moves[shop.machine[options[operation]]] = False


@inlined
def _try_move(shop: Shop, walk: Walk, stream: Stream, temperature: float) -> tuple[bool, int]:
    """Whether a move was kept, and how many operations were timed for it."""
    _, options, sequence, workers = layers(shop, walk.row)
    position = walk.retiming.position
    direction = 1 - 2 * below(stream, 2)
    if walk.critical_count[0] > 0 and below(stream, parameters.ANY_OPERATION_ONE_IN) > 0:
        origin = np.int64(position[walk.critical[below(stream, walk.critical_count[0])]])
        if direction > 0:
            machine = shop.machine[options[sequence[origin]]]
            origin = np.int64(_place_past(shop, walk, int(origin), machine, passes=1, direction=-1))
    else:
        origin = np.int64(below(stream, walk.row[0]))
    operation = sequence[origin]
    step = shop.step[operation]
    old_option = options[operation]
    old_worker = workers[operation] if shop.has_workers else ANYONE
    passes = mostly_few(stream, parameters.MOST_LATE_PASSES)
    choices = shop.first_option[step + 1] - shop.first_option[step]
    if choices > 1 and below(stream, parameters.OTHER_MACHINE_ONE_IN) == 0:
        drawn = old_option - shop.first_option[step] + 1 + below(stream, choices - 1)
        options[operation] = shop.first_option[step] + drawn % choices
        passes -= below(stream, 2)
    target = _place_past(shop, walk, int(origin), shop.machine[options[operation]], passes, direction)
    if target == origin and options[operation] == old_option:
        return False, 0
    if shop.has_workers and below(stream, 2) == 0:
        workers[operation] = ANYONE
    passed = sequence[target]
    passed_option = options[passed]
    passed_worker = workers[passed] if shop.has_workers else ANYONE
    if passed != operation and below(stream, 2) == 0:
        _take_over(shop, walk, passed, machine=shop.machine[old_option])
    first = min(int(origin), target)
    last = max(int(origin), target)
    copy(sequence[first : last + 1], walk.saved)
    _carry(shop, walk, int(origin), target, keeps_queues=below(stream, 2) == 0)
    gainer = shop.order[shop.slot[operation if direction < 0 else passed]]
    allowed = allowed_rise(stream, temperature)
    hope = max(last + parameters.LEAST_PLACES_OF_HOPE, retiming.last_place(walk.retiming, gainer))
    hopeless = allowed + parameters.HOPELESS_RISE * temperature
    rise, timed = retiming.retime(shop, walk.times, walk.retiming, walk.row, first, last, hope, hopeless)
    if rise <= allowed:
        retiming.keep(walk.retiming)
        for place in range(first, last + 1):
            position[sequence[place]] = place
        return True, timed
    retiming.undo(walk.times, walk.retiming)
    copy(walk.saved[: last + 1 - first], sequence[first:])
    options[passed] = passed_option
    options[operation] = old_option
    if shop.has_workers:
        workers[passed] = passed_worker
        workers[operation] = old_worker
    return False, timed


@inlined
def _take_over(shop: Shop, walk: Walk, operation: int, machine: int) -> None:
    """Puts an operation on a machine that another has left, if it can run there, and leaves it to any worker."""
    _, options, _, workers = layers(shop, walk.row)
    step = shop.step[operation]
    for option in range(shop.first_option[step], shop.first_option[step + 1]):
        if shop.machine[option] == machine:
            options[operation] = option
    if shop.has_workers:
        workers[operation] = ANYONE


@inner
def anneal(shop: Shop, walk: Walk, stream: Stream, temperature: float, work: int) -> int:
    """Goes on until `work` is done, or so many moves are kept that a new survey is due. Returns the work done."""
    per_operation = parameters.WORK_PER_RETIMED_OPERATION
    if shop.has_workers or shop.hours.limited or not shop.has_plain_routes:
        per_operation = parameters.WORK_PER_RETIMED_OPERATION_UNLESS_SIMPLE
    done = 0
    kept = 0
    while done < work and kept < parameters.LEAST_MOVES_BETWEEN_SURVEYS + walk.row[0] // parameters.OPERATIONS_PER_MOVE:
        is_kept, timed = _try_move(shop, walk, stream, temperature)
        done += parameters.WORK_PER_LATE_MOVE + timed * per_operation
        if is_kept:
            kept += 1
    return done
