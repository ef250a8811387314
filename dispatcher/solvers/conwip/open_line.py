"""Finds the best place for one run where only the makespan counts and cards never run out.

That is the first search of every `auto` plan. It is `insertion`'s method with two savings that cards forbid. Heads and
tails are kept from call to call, and only those that the sequence has changed are worked out again. And they are
stored by machine, so that all places are tried side by side with vector instructions.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined, inner, lower, private
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.conwip.line import Line, all_pieces, part_before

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
    machines, places = len(line.free), len(line.part) + 1
    heads, tails, ends = (private(machines * places, np.float64).reshape(machines, places) for _ in range(3))
    heads[:, 0] = line.free
    known = private(places, np.int32)
    known[:] = -1
    applies = not line.timed and line.cards >= all_pieces(line)
    return Paths(applies, heads, tails, ends, private(places, np.float64), known)


@inlined
def _renew(line: Line, paths: Paths, others: Ints) -> int:
    """Brings heads and tails up to date, and returns the pieces that this took."""
    heads, tails, known, last = paths.heads, paths.tails, paths.known, len(line.free) - 1
    first, stop, pieces = 0, len(others), 0
    while first < stop and known[first] == others[first]:
        first += 1
    while known[len(others)] < 0 and stop > 0 and known[stop - 1] == others[stop - 1]:
        stop -= 1
    for place in range(first, len(others)):
        part, source = line.part[others[place]], np.uint64(place)
        times, setup, target = line.times[part], line.setup[part_before(line, others, place), part], source + _ONE
        for _ in range(line.size[others[place]]):
            clock = heads[0, source] + setup
            for machine in range(last + 1):
                clock = heads[machine, target] = max(clock, heads[machine, source]) + times[machine]
            source, setup, pieces = target, 0.0, pieces + 1
    for machine in range(last + 1):
        tails[machine, len(others)] = 0.0
    for place in range(stop - 1, line.fixed - 1, -1):
        part, target = line.part[others[place]], np.uint64(place)
        times, source = line.times[part], target + _ONE
        setup = line.setup[part, line.part[others[place + 1]]] if place + 1 < len(others) else 0.0
        for _ in range(line.size[others[place]]):
            path = 0.0
            for step in range(last):
                back = np.uint64(last - step)
                path = tails[back, target] = max(path, tails[back, source]) + times[back]
            tails[0, target] = max(path, tails[0, source] + setup) + times[0]
            source, setup, pieces = target, 0.0, pieces + 1
    for place in range(len(known)):
        known[place] = others[place] if place < len(others) else -1
    return pieces


@inlined
def _try_everywhere(line: Line, paths: Paths, others: Ints, run: int) -> None:
    part, places, ends, makespans = line.part[run], len(others) + 1, paths.ends, paths.makespans
    times = line.times[part]
    for place in range(places):
        ends[0, place] = paths.heads[0, place] + line.setup[part_before(line, others, place), part]
    for piece in range(line.size[run]):
        first, time = ends[0], times[0]
        for place in range(places):
            first[place] += time
        for machine in range(1, len(times)):
            before, row, head, time = ends[machine - 1], ends[machine], paths.heads[machine], times[machine]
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
        row, tail = ends[machine], paths.tails[machine]
        for place in range(places):
            makespans[place] = max(makespans[place], row[place] + tail[place])


@inner
def best_open_place(line: Line, paths: Paths, others: Ints, run: int, stream: Stream) -> tuple[int, float, float, int]:
    """Answers as `insertion.best_place` does."""
    machines, pieces = len(line.free), _renew(line, paths, others)
    _try_everywhere(line, paths, others, run)
    chosen, least, ties = len(others), INFINITY, 0
    for place in range(line.fixed, len(others) + 1):
        least = min(least, paths.makespans[place])
    for place in range(line.fixed, len(others) + 1):
        if not lower(least, paths.makespans[place]):
            ties += 1
            if ties == 1 or below(stream, ties) == 0:
                chosen = place
    work = pieces * (machines + 4) + (len(others) + 8) * (8 + (line.size[run] + 1) * machines // 6)
    return chosen, 0.0, paths.makespans[chosen], work
