"""Plays one future under the composite rule, but for the operations that machines are told to take next."""

from typing import Any, NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined, inner, private
from dispatcher.solvers.hours import work_through, work_together
from dispatcher.solvers.look_ahead import parameters
from dispatcher.solvers.look_ahead.futures import FIRSTS, OPERATIONS, ORDERS, Future, Scene, working_time
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.changeovers import listed_or
from dispatcher.solvers.shop.composite import composite_rank, load_ahead
from dispatcher.solvers.shop.heaps import Heaps, new_heaps, pop, push
from dispatcher.solvers.shop.shop import NO_CREW

NONE = -1
# In place of an operation, for a machine that is told to take nothing.
STAY_IDLE = -2
# In place of a worker, for a job that can run without one.
_UNMANNED = -2


@by_reference
class Play(NamedTuple):
    """The floor in the course of a future."""

    # By operation.
    waits_for: Ints
    ready: Floats
    # The operations that wait for no other and have yet to arrive, by time.
    on_their_way: Heaps
    # By machine: the operations in its queue with their options, their number, and their work.
    queue: Ints
    queue_option: Ints
    queued: Ints
    load: Floats
    free: Floats
    last_family: Ints
    # When it next looks at its queue.
    wakes: Floats
    # The operation that it must take next, and by operation the machine that must take it; or `NONE`.
    reserved: Ints
    reserved_by: Ints
    # The option that it began with at time 0, or `NONE`; and its operation.
    opening_option: Ints
    opening: Ints
    worker_free: Floats
    end: Floats  # by order
    # In roughly nanoseconds.
    work: Ints


def new_play(scene: Scene, future: Future) -> Play:
    room = len(future.operations)
    machines = len(scene.free)
    return Play(
        waits_for=np.empty(room, np.int32),
        ready=np.empty(room),
        on_their_way=new_heaps([room]),
        queue=np.empty((machines, room), np.int32),
        queue_option=np.empty((machines, room), np.int32),
        queued=private(machines, np.int32),
        load=private(machines, np.float64),
        free=private(machines, np.float64),
        last_family=private(machines, np.int32),
        wakes=private(machines, np.float64),
        reserved=private(machines, np.int32),
        reserved_by=np.empty(room, np.int32),
        opening_option=private(machines, np.int32),
        opening=private(machines, np.int32),
        worker_free=private(len(scene.worker_free), np.float64),
        end=np.empty(len(future.due)),
        work=private(1, np.int32),
    )


@inlined
def machine_count(scene: Scene) -> int:
    """It is also the number that stands for no machine."""
    return len(scene.free) - 1


@inlined
def reserve(play: Play, machine: int, operation: int) -> None:
    if play.reserved[machine] >= 0:
        play.reserved_by[play.reserved[machine]] = NONE
    play.reserved[machine] = operation
    if operation >= 0:
        play.reserved_by[operation] = machine


@inlined
def _pass_on(scene: Scene, future: Future, play: Play, number: int, end: float) -> None:
    # Unsigned indexes spare the check for a negative one.
    operation = future.operations[np.uint32(number)]
    order = np.uint32(operation["order"])
    play.end[order] = max(play.end[order], end)
    for link in range(operation["first_follower"], operation["stop_follower"]):
        follower = np.uint32(number + scene.followers[np.uint32(link)])
        play.ready[follower] = max(play.ready[follower], end)
        play.waits_for[follower] -= 1
        if play.waits_for[follower] == 0:
            push(play.on_their_way, 0, play.ready[follower], np.int64(follower))  # type: ignore[arg-type]


@inner
def _admit(scene: Scene, future: Future, play: Play, number: int, clock: float) -> None:
    operation = future.operations[np.uint32(number)]
    for index in range(operation["first_option"], operation["stop_option"]):
        option = scene.options[np.uint32(index)]
        machine = np.uint32(option["machine"])
        if machine == machine_count(scene):
            _pass_on(scene, future, play, number, clock + option["run"])
            return
        place = np.uint32(play.queued[machine])
        play.queue[machine, place] = number
        play.queue_option[machine, place] = index
        play.queued[machine] += 1
        play.load[machine] += option["load"]
        play.wakes[machine] = max(clock, play.free[machine])


@inner
def begin(scene: Scene, future: Future, play: Play) -> None:
    """Sets the floor as it is now, with no machine told what to take."""
    for number in range(future.counts[OPERATIONS]):
        play.waits_for[number] = future.waits_for[number]
        play.ready[number] = future.release[number]
        play.reserved_by[number] = NONE
    for machine in range(len(scene.free)):
        play.queued[machine] = 0
        play.load[machine] = 0.0
        play.free[machine] = scene.free[machine]
        play.last_family[machine] = scene.last_family[machine]
        play.wakes[machine] = INFINITY
        play.reserved[machine] = NONE
        play.opening[machine] = NONE
    for worker in range(len(scene.worker_free)):
        play.worker_free[worker] = scene.worker_free[worker]
    for order in range(future.counts[ORDERS]):
        play.end[order] = scene.under_way[order] if order < len(scene.under_way) else 0.0
    play.on_their_way.size[0] = 0
    for index in range(future.counts[FIRSTS]):
        first: Any = np.int64(future.firsts[index])
        if future.release[first] <= 0.0:
            _admit(scene, future, play, first, 0.0)
        else:
            push(play.on_their_way, 0, future.release[first], first)
    play.work[0] += parameters.WORK_PER_RESET_OPERATION * future.counts[OPERATIONS]


@inlined
def setup_for(scene: Scene, future: Future, play: Play, number: int, index: int) -> float:
    option = scene.options[np.uint32(index)]
    family = future.operations[np.uint32(number)]["family"]
    last = play.last_family[np.uint32(option["machine"])]
    setup = option["setup"] * (last != family)
    if scene.changeovers.families > 0:
        return listed_or(scene.changeovers, int(option["machine"]), int(last), int(family), setup)
    return float(setup)


@inlined
def rank(
    scene: Scene,
    future: Future,
    play: Play,
    number: int,
    machine: int,
    run: float,
    setup: float,
    clock: float,
    worked: float,
) -> float:
    """`worked` is the clock in working time."""
    operation = future.operations[np.uint32(number)]
    following = np.uint32(operation["next_machine"])
    return composite_rank(
        run=run,
        setup=setup,
        next_time=operation["next_time"],
        later_work=operation["later_work"],
        until_due=operation["due"] - worked,
        penalty=operation["penalty"],
        load_here=play.load[np.uint32(machine)],
        load_next=load_ahead(play.load[following], play.free[following] - clock, run + setup),
        usual_time=scene.usual_time,
    )


@inner
def _soonest_worker(scene: Scene, play: Play, crew: int, clock: float) -> int:
    """Of those who are free, the one who has been idle least."""
    chosen = NONE
    least = INFINITY
    for link in range(scene.members.first[crew], scene.members.first[crew + 1]):
        worker = scene.members.to[link]
        if scene.hours.limited and play.worker_free[worker] <= clock:
            opens, _ = work_through(scene.hours, machine_count(scene) + worker, clock, 0.0)
            if opens > clock:
                play.worker_free[worker] = opens
        free = play.worker_free[worker]
        misfit = free if free > clock else -abs(free)
        if chosen == NONE or misfit < least:
            least = misfit
            chosen = worker
    return int(chosen)


@inlined
def _best_in_queue(
    scene: Scene, future: Future, play: Play, machine: int, clock: float, worked: float
) -> tuple[float, int, int]:
    """The rank, the place in the queue and the worker. If nothing can begin, the machine is told when to look again."""
    its = np.uint32(machine)
    if scene.hours.limited:
        play.wakes[its], _ = work_through(scene.hours, machine, clock, 0.0)
        if play.wakes[its] > clock:
            return INFINITY, NONE, NONE
    lowest = INFINITY
    chosen = chosen_worker = NONE
    later = INFINITY
    for place in range(play.queued[its]):
        number = play.queue[its, np.uint32(place)]
        owner = play.reserved_by[np.uint32(number)]
        if owner != machine and (owner != NONE or play.reserved[its] != NONE):
            continue
        index = play.queue_option[its, np.uint32(place)]
        setup = setup_for(scene, future, play, number, index)
        operation = future.operations[np.uint32(number)]
        worker = _UNMANNED
        if operation["crew"] != NO_CREW and (operation["attended"] or setup > 0):
            worker = _soonest_worker(scene, play, operation["crew"], clock)
            if play.worker_free[worker] > clock:
                later = min(later, play.worker_free[worker])
                continue
        run = scene.options[np.uint32(index)]["run"]
        key = -1.0 if owner == machine else rank(scene, future, play, number, machine, run, setup, clock, worked)
        if key < lowest:
            lowest = key
            chosen = place
            chosen_worker = worker
    play.work[0] += parameters.WORK_PER_RANKED_OPERATION * play.queued[its]
    if chosen == NONE:
        play.wakes[its] = later
    return lowest, chosen, chosen_worker


@inlined
def _leave_queue(scene: Scene, play: Play, machine: int, place: int) -> None:
    its = np.uint32(machine)
    play.queued[its] -= 1
    last = np.uint32(play.queued[its])
    left = play.load[its] - scene.options[np.uint32(play.queue_option[its, np.uint32(place)])]["load"]
    play.load[its] = max(0.0, left) if last > 0 else 0.0
    play.queue[its, np.uint32(place)] = play.queue[its, last]
    play.queue_option[its, np.uint32(place)] = play.queue_option[its, last]


@inlined
def _stretch(spread: float, luck: float) -> float:
    """Near enough log-normal, with a mean of one."""
    root = 1.0 + 0.25 * spread * luck
    return (root * root) * (root * root) / (1.0 + 0.375 * spread * spread)


@inlined
def _start(scene: Scene, future: Future, play: Play, machine: int, place: int, worker: int, clock: float) -> int:
    its = np.uint32(machine)
    number = play.queue[its, np.uint32(place)]
    index = play.queue_option[its, np.uint32(place)]
    operation = future.operations[np.uint32(number)]
    setup = setup_for(scene, future, play, number, index)
    length = setup + scene.options[np.uint32(index)]["run"]
    if scene.has_spread:
        length *= _stretch(scene.spread[its], future.luck[np.uint32(number)])
    held = 0.0 if worker == _UNMANNED else length if operation["attended"] else min(setup, length)
    leaves = clock + held
    end = clock + length
    if scene.hours.limited:
        if worker != _UNMANNED:
            _, leaves = work_together(scene.hours, machine, machine_count(scene) + worker, clock, held)
        end = work_through(scene.hours, machine, leaves, length - held)[1] if length > held else leaves
    if worker != _UNMANNED:
        play.worker_free[worker] = leaves
    _leave_queue(scene, play, machine, place)
    for other_index in range(operation["first_option"], operation["stop_option"]):
        if other_index != index:
            other = scene.options[other_index]["machine"]
            other_place = 0
            while play.queue[other, other_place] != number:
                other_place += 1
            _leave_queue(scene, play, other, other_place)
    if clock <= 0.0 and play.opening[its] == NONE:
        play.opening[its] = number
        play.opening_option[its] = index
    play.free[its] = end
    play.last_family[its] = operation["family"]
    play.wakes[its] = end if play.queued[its] > 0 else INFINITY
    _pass_on(scene, future, play, number, end)
    play.work[0] += parameters.WORK_PER_STARTED_OPERATION
    return int(number)


@inner
def play_until(scene: Scene, future: Future, play: Play, until: float, planned_next: Ints) -> None:
    """A machine that has taken what it was told to is then told to take that one's `planned_next`, if there are any."""
    heap = play.on_their_way
    machines = machine_count(scene)
    while True:
        clock = heap.keys[0] if heap.size[0] > 0 else INFINITY
        for machine in range(machines):
            clock = min(clock, play.wakes[machine])
        if clock > until:
            return
        while heap.size[0] > 0 and heap.keys[0] <= clock:
            _admit(scene, future, play, pop(heap, 0), clock)
        worked = working_time(scene.hours, scene.timekeeper, clock)
        lowest = INFINITY
        chosen = chosen_place = chosen_worker = NONE
        for machine in range(machines):
            if play.wakes[machine] <= clock:
                key, place, worker = _best_in_queue(scene, future, play, machine, clock, worked)
                if key < lowest:
                    lowest = key
                    chosen = machine
                    chosen_place = place
                    chosen_worker = worker
        if chosen != NONE:
            started = _start(scene, future, play, chosen, chosen_place, chosen_worker, clock)
            if play.reserved[chosen] != NONE:
                reserve(play, chosen, planned_next[started] if len(planned_next) else NONE)


@inner
def leave_to_the_rule(scene: Scene, play: Play, clock: float) -> None:
    for machine in range(machine_count(scene)):
        reserve(play, machine, NONE)
        if play.queued[machine] > 0:
            play.wakes[machine] = max(clock, play.free[machine])
