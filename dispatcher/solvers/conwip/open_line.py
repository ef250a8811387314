"""Finds the best place for one run where only the makespan counts and cards never run out.

That is the first search of every `auto` plan. It is `insertion`'s method with two savings that cards forbid. Heads and
tails are kept from call to call, and only those that the sequence has changed are worked out again. And they are
stored by machine, so that all places are tried side by side with vector instructions.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined, inner, lower, private, private_matrix
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.conwip import parameters
from dispatcher.solvers.conwip.line import Line, all_pieces, part_before, steps_for

_ONE = np.uint64(1)  # an unsigned index spares numba the test for a negative one


class Paths(NamedTuple):
    """The matrices are by machine and place."""

    applies: bool
    heads: Floats  # when the machine is done with the runs before the place
    tails: Floats  # from the start of the run at the place, without its setup, to the end
    ends: Floats  # when the machine would be done with the run, if it went in at the place
    makespans: Floats
    known: Ints  # the sequence that heads and tails hold for, filled up with -1


def new_paths(line: Line) -> Paths:
    machines = len(line.free)
    places = len(line.part) + 1
    paths = Paths(
        applies=not line.timed and line.cards >= all_pieces(line),
        heads=private_matrix(machines, places, np.float64),
        tails=private_matrix(machines, places, np.float64),
        ends=private_matrix(machines, places, np.float64),
        makespans=private(places, np.float64),
        known=private(places, np.int32),
    )
    paths.heads[:, 0] = line.free
    paths.known[:] = -1
    return paths


@inlined
def _renew(line: Line, paths: Paths, others: Ints) -> int:
    """Brings heads and tails up to date, and returns the pieces that this took."""
    heads = paths.heads
    tails = paths.tails
    known = paths.known
    last = len(line.free) - 1
    first = 0
    stop = len(others)
    pieces = 0
    while first < stop and known[first] == others[first]:
        first += 1
    while known[len(others)] < 0 and stop > 0 and known[stop - 1] == others[stop - 1]:
        stop -= 1
    for place in range(first, len(others)):
        part = line.part[others[place]]
        source = np.uint64(place)
        times = line.times[part]
        setup = line.setup[part_before(line, others, place), part]
        target = source + _ONE
        for _ in range(line.size[others[place]]):
            clock = heads[0, source] + setup
            for machine in range(last + 1):
                clock = max(clock, heads[machine, source]) + times[machine]
                heads[machine, target] = clock
            source = target
            setup = 0.0
            pieces += 1
    for machine in range(last + 1):
        tails[machine, len(others)] = 0.0
    for place in range(stop - 1, line.fixed - 1, -1):
        part = line.part[others[place]]
        target = np.uint64(place)
        times = line.times[part]
        source = target + _ONE
        setup = line.setup[part, line.part[others[place + 1]]] if place + 1 < len(others) else 0.0
        for _ in range(line.size[others[place]]):
            path = 0.0
            for step in range(last):
                back = np.uint64(last - step)
                path = max(path, tails[back, source]) + times[back]
                tails[back, target] = path
            tails[0, target] = max(path, tails[0, source] + setup) + times[0]
            source = target
            setup = 0.0
            pieces += 1
    for place in range(len(known)):
        known[place] = others[place] if place < len(others) else -1
    return pieces


@inlined
def _try_everywhere(line: Line, paths: Paths, others: Ints, run: int) -> None:
    """Fills in `paths.makespans`, for `run` at each place."""
    part = line.part[run]
    places = len(others) + 1
    ends = paths.ends
    makespans = paths.makespans
    times = line.times[part]
    for place in range(places):
        ends[0, place] = paths.heads[0, place] + line.setup[part_before(line, others, place), part]
    for piece in range(line.size[run]):
        first = ends[0]
        time = times[0]
        for place in range(places):
            first[place] += time
        for machine in range(1, len(times)):
            before = ends[machine - 1]
            row = ends[machine]
            head = paths.heads[machine]
            time = times[machine]
            if piece == 0:
                for place in range(places):
                    row[place] = max(before[place], head[place]) + time
            else:
                for place in range(places):
                    row[place] = max(before[place], row[place]) + time
    for place in range(places):
        setup = line.setup[part, line.part[others[place]]] if place < len(others) else 0.0
        makespans[place] = ends[0, place] + setup + paths.tails[0, place]
    for machine in range(1, len(times)):
        row = ends[machine]
        tail = paths.tails[machine]
        for place in range(places):
            makespans[place] = max(makespans[place], row[place] + tail[place])


@inner
def best_open_place(line: Line, paths: Paths, others: Ints, run: int, stream: Stream) -> tuple[int, float, float, int]:
    """Answers as `insertion.best_place` does."""
    pieces = _renew(line, paths, others)
    _try_everywhere(line, paths, others, run)
    chosen = len(others)
    least = INFINITY
    ties = 0
    for place in range(line.fixed, len(others) + 1):
        least = min(least, paths.makespans[place])
    for place in range(line.fixed, len(others) + 1):
        if not lower(least, paths.makespans[place]):
            ties += 1
            if ties == 1 or below(stream, ties) == 0:
                chosen = place
    place_steps = parameters.OPEN_PLACE_STEPS + (line.size[run] + 1) * len(line.free) // parameters.OPEN_VECTOR_GAIN
    steps = steps_for(line, pieces) + (len(others) + parameters.OPEN_EXTRA_PLACES) * place_steps
    return chosen, 0.0, paths.makespans[chosen], steps
