"""Finds the best place for one run in a sequence of the others.

For a makespan this is Taillard's (1990) method of heads and tails, widened to cards. The makespan is a longest path,
and a path crosses from the pieces before a cut to those after it exactly once: along a machine, or along the card
that one of the next `cards` pieces takes. Tails do not depend on what comes before the cut, so each place costs one
pass of the inserted run and a look at those crossings.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, better, inlined, inner, lower, private
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.conwip.line import Line, Trace, all_pieces, part_before, pass_run, simulate

# With due dates each place costs a pass to the end of the sequence, so on a long one only a sample is tried.
_MOST_TIMED_WORK = 250_000


class Tails(NamedTuple):
    """Longest paths to the end."""

    run: Floats  # by position and machine: from the start of the run's first piece there, without its setup
    entry: Floats  # by pieces from the end: from the moment that the piece has its card


def new_tails(line: Line) -> Tails:
    rows, machines = len(line.part) + 1, len(line.free)
    return Tails(
        private(rows * machines, np.float64).reshape(rows, machines), private(all_pieces(line) + 1, np.float64)
    )


@inner
def _fill_tails(line: Line, tails: Tails, others: Ints) -> None:
    last, behind = len(line.free) - 1, 0
    for machine in range(last + 1):
        tails.run[len(others), machine] = 0.0
    for position in range(len(others) - 1, line.fixed - 1, -1):
        part = line.part[others[position]]
        times, source, tail = line.times[part], tails.run[position + 1], tails.run[position]
        for _ in range(line.size[others[position]]):
            behind += 1
            path = tails.entry[behind - line.cards] if behind > line.cards else 0.0
            for machine in range(last, 0, -1):
                path = tail[machine] = max(path, source[machine]) + times[machine]
            tails.entry[behind] = tail[0] = max(path, tails.entry[behind - 1]) + times[0]
            source = tail
        tails.entry[behind] += line.setup[part_before(line, others, position), part]


@inlined
def _makespan_with(line: Line, trace: Trace, tails: Tails, others: Ints, run: int, place: int, behind: int) -> float:
    spare = len(trace.pieces) - 1
    pass_run(line, trace, run, part_before(line, others, place), place, spare)
    free, tail, pieces = trace.free[spare], tails.run[place], trace.pieces[spare]
    if behind == 0:
        return float(free[-1])
    card = trace.left[pieces - line.cards] if pieces >= line.cards else 0.0
    makespan = max(free[0], card) + line.setup[line.part[run], line.part[others[place]]] + tail[0]
    for machine in range(1, len(free)):
        makespan = max(makespan, free[machine] + tail[machine])
    for ahead in range(max(1, line.cards - pieces), min(line.cards, behind)):
        makespan = max(makespan, trace.left[pieces + ahead - line.cards] + tails.entry[behind - ahead])
    return float(makespan)


@inner
def _cost_with(line: Line, trace: Trace, others: Ints, run: int, place: int, ceiling: float) -> tuple[float, float]:
    spare = len(trace.pieces) - 1
    pass_run(line, trace, run, part_before(line, others, place), place, spare)
    previous = line.part[run]
    for other in others[place:]:
        if lower(ceiling, trace.lateness[spare]):
            return INFINITY, INFINITY
        pass_run(line, trace, other, previous, spare, spare)
        previous = line.part[other]
    return trace.lateness[spare], trace.free[spare, -1]


@inner
def best_place(
    line: Line, trace: Trace, tails: Tails, others: Ints, run: int, home: int, stream: Stream
) -> tuple[int, float, float, int]:
    """The place, its lateness and makespan, and the work done. `home` is always among the places tried."""
    simulate(line, trace, others, 0)
    machines, pieces = len(line.free), trace.pieces[len(others)]
    a_pass = (pieces + line.size[run]) * (machines + 4)
    if not line.timed:
        _fill_tails(line, tails, others)
    one_in = 1 + a_pass * len(others) // (2 * _MOST_TIMED_WORK) if line.timed else 1
    chosen, least_lateness, least_makespan, ties, work = home, INFINITY, INFINITY, 0, 2 * a_pass
    # From the back, because trying a place overwrites the exits of the pieces behind it.
    for place in range(len(others), line.fixed - 1, -1):
        behind = pieces - trace.pieces[place]
        if not line.timed:
            lateness, makespan = 0.0, _makespan_with(line, trace, tails, others, run, place, behind)
            work += (line.size[run] + 1) * (machines + 4) + (min(line.cards, behind) if line.cards < pieces else 0)
        elif place == home or one_in == 1 or below(stream, one_in) == 0:
            lateness, makespan = _cost_with(line, trace, others, run, place, least_lateness)
            work += (trace.pieces[-1] - trace.pieces[place]) * (machines + 8)
        else:
            continue
        if better(lateness, makespan, least_lateness, least_makespan):
            chosen, least_lateness, least_makespan, ties = place, lateness, makespan, 1
        elif not better(least_lateness, least_makespan, lateness, makespan):
            ties += 1
            if below(stream, ties) == 0:
                chosen = place
    return chosen, least_lateness, least_makespan, work
