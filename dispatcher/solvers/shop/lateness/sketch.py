"""Anneals a sequence of projects as if each pool worked through it without a pause.

A project ends when the last of its pools has come to it and the work that follows is done. That is exact for a single
machine, and close for a long order book, and a move costs only the places that it changes.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.acceptance import allowed_rise
from dispatcher.colony.kernels import Floats, Ints, copy, inlined, inner, private, private_matrix
from dispatcher.colony.streams import Stream, below, uniform
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.lateness.draws import mostly_few
from dispatcher.solvers.shop.lateness.loads import Loads

_SAME_TIME = 1e-6


@by_reference
class Sketch(NamedTuple):
    sequence: Ints
    trial: Ints
    # Before each place, and after the last: each pool's clock, and the first pool's family.
    clocks: Floats
    family: Ints
    # By place.
    cost: Floats
    # By project.
    end: Floats
    tail: Floats  # and by pool, with an allowance for queues
    clock: Floats  # by pool


def new_sketch(loads: Loads) -> Sketch:
    projects, pools = loads.work.shape
    return Sketch(
        sequence=private(projects, np.int32),
        trial=private(projects, np.int32),
        clocks=private_matrix(projects + 1, pools, np.float64),
        family=private(projects + 1, np.int32),
        cost=private(projects, np.float64),
        end=private(projects, np.float64),
        tail=private_matrix(projects, pools, np.float64),
        clock=private(pools, np.float64),
    )


@inner
def begin(loads: Loads, sketch: Sketch, stretch: float) -> None:
    """Takes up `sketch.sequence`. The work that follows a pool takes `stretch` times as long as it would alone."""
    for pool in range(len(loads.free)):
        sketch.clocks[0, pool] = loads.free[pool]
        for project in range(len(loads.due)):
            sketch.tail[project, pool] = loads.tail[project, pool] * stretch
    sketch.family[0] = loads.first_family
    copy(sketch.sequence, sketch.trial)
    _keep(loads, sketch, 0, len(loads.due))


@inlined
def _keep(loads: Loads, sketch: Sketch, first: int, stop: int) -> None:
    for place in range(first, stop):
        project = sketch.trial[place]
        sketch.sequence[place] = project
        end = 0.0
        for pool in range(len(loads.free)):
            clock = sketch.clocks[place, pool] + loads.work[project, pool]
            if pool == 0:
                clock += loads.setups[sketch.family[place], project]
            sketch.clocks[place + 1, pool] = clock
            end = max(end, clock + sketch.tail[project, pool])
        sketch.family[place + 1] = sketch.family[place] if loads.family[project] < 0 else loads.family[project]
        sketch.end[project] = end
        sketch.cost[place] = loads.penalty[project] * max(0.0, end - loads.due[project])


@inlined
def _rise(loads: Loads, sketch: Sketch, first: int, stop: int, allowed: float) -> tuple[float, int]:
    """What the trial, which differs from `first` to `stop`, costs more, and the place up to which it was followed."""
    pools = len(loads.free)
    for pool in range(1, pools):
        sketch.clock[pool] = sketch.clocks[first, pool]
    clock = sketch.clocks[first, 0]
    family = sketch.family[first]
    rise = 0.0
    for signed in range(first, len(sketch.trial)):
        # Unsigned indexes spare the check for a negative one.
        place = np.uint32(signed)
        if signed >= stop and family == sketch.family[place]:
            delay = clock - sketch.clocks[place, 0]
            if abs(delay) < _SAME_TIME or (delay > 0 and rise > allowed):
                return rise, signed
        project = np.uint32(sketch.trial[place])
        clock += loads.work[project, 0] + loads.setups[np.uint32(family), project]
        family = family if loads.family[project] < 0 else loads.family[project]
        end = max(0.0, clock + sketch.tail[project, 0])
        for other in range(1, pools):
            its = np.uint32(other)
            sketch.clock[its] += loads.work[project, its]
            end = max(end, sketch.clock[its] + sketch.tail[project, its])
        rise += loads.penalty[project] * max(0.0, end - loads.due[project]) - sketch.cost[place]
    return rise, len(sketch.trial)


@inner
def anneal(loads: Loads, sketch: Sketch, stream: Stream, temperature: float, work: int) -> int:
    """Exchanges two runs of projects, one of which may be empty, until `work` is done. Returns the work done."""
    count = len(sketch.sequence)
    sequence = sketch.sequence
    trial = sketch.trial
    longest_run = parameters.LONGEST_SKETCHED_RUN if len(loads.setups) > 1 else 1
    done = 0
    while done < work:
        done += parameters.WORK_PER_SKETCH_MOVE
        moved = mostly_few(stream, longest_run)
        passed = mostly_few(stream, count - 1)
        other = mostly_few(stream, longest_run) if below(stream, parameters.SKETCH_EXCHANGE_ONE_IN) == 0 else 0
        length = moved + other + (passed - 1 if other else passed)
        if length > count:
            continue
        first = below(stream, count - length + 1)
        stop = first + length
        front, back = (moved, other) if uniform(stream) < 0.5 else (other, moved)
        for at in range(back):
            trial[first + at] = sequence[stop - back + at]
        copy(sequence[first + front : stop - back], trial[first + back :])
        for at in range(front):
            trial[stop - front + at] = sequence[first + at]
        allowed = allowed_rise(stream, temperature)
        rise, reached = _rise(loads, sketch, first=first, stop=stop, allowed=allowed)
        places = reached - first
        if rise <= allowed:
            _keep(loads, sketch, first, reached)
            places *= 3
        else:
            copy(sequence[first:stop], trial[first:])
        done += places * (parameters.WORK_PER_SKETCHED_PLACE + len(loads.free))
    return done
