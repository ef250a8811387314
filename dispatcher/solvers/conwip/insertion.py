"""Finds the best place for one run in a sequence of the others.

For a makespan this is Taillard's (1990) method of heads and tails, widened to cards. The makespan is a longest path,
and a path crosses from the pieces before a cut to those after it exactly once: along a machine, or along the card
that one of the next `cards` pieces takes. Tails do not depend on what comes before the cut, so each place costs one
pass of the inserted run and a look at those crossings.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, better, inlined, inner, lower, private, private_matrix
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.conwip import parameters
from dispatcher.solvers.conwip.line import Line, Trace, all_pieces, part_before, pass_run, simulate, steps_for


class Tails(NamedTuple):
    """Longest paths to the end."""

    run: Floats  # by position and machine: from the start of the run's first piece there, without its setup
    entry: Floats  # by pieces from the end: from the moment that the piece has its card


def new_tails(line: Line) -> Tails:
    return Tails(
        run=private_matrix(len(line.part) + 1, len(line.free), np.float64),
        entry=private(all_pieces(line) + 1, np.float64),
    )


@inner
def _fill_tails(line: Line, tails: Tails, others: Ints) -> None:
    last = len(line.free) - 1
    behind = 0
    for machine in range(last + 1):
        tails.run[len(others), machine] = 0.0
    for position in range(len(others) - 1, line.fixed - 1, -1):
        part = line.part[others[position]]
        times = line.times[part]
        source = tails.run[position + 1]
        tail = tails.run[position]
        for _ in range(line.size[others[position]]):
            behind += 1
            path = tails.entry[behind - line.cards] if behind > line.cards else 0.0
            for machine in range(last, 0, -1):
                path = max(path, source[machine]) + times[machine]
                tail[machine] = path
            path = max(path, tails.entry[behind - 1]) + times[0]
            tail[0] = path
            tails.entry[behind] = path
            source = tail
        tails.entry[behind] += line.setup[part_before(line, others, position), part]


@inlined
def _makespan_with(line: Line, trace: Trace, tails: Tails, others: Ints, run: int, place: int, behind: int) -> float:
    """The makespan with `run` at `place`, where `behind` pieces follow it."""
    spare = len(trace.pieces) - 1
    pass_run(line, trace, run, part_before(line, others, place), before=place, after=spare)
    free = trace.free[spare]
    tail = tails.run[place]
    pieces = trace.pieces[spare]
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
    """The cost with `run` at `place`, or infinity once the lateness is above `ceiling`."""
    spare = len(trace.pieces) - 1
    pass_run(line, trace, run, part_before(line, others, place), before=place, after=spare)
    previous = line.part[run]
    for other in others[place:]:
        if lower(ceiling, trace.lateness[spare]):
            return INFINITY, INFINITY
        pass_run(line, trace, other, previous, before=spare, after=spare)
        previous = line.part[other]
    return trace.lateness[spare], trace.free[spare, -1]


@inner
def best_place(
    line: Line, trace: Trace, tails: Tails, others: Ints, run: int, home: int, stream: Stream
) -> tuple[int, float, float, int]:
    """The place, its lateness and makespan, and the steps taken. `home` is always among the places tried."""
    simulate(line, trace, others, 0)
    pieces = trace.pieces[len(others)]
    pass_steps = steps_for(line, pieces + line.size[run])
    if not line.timed:
        _fill_tails(line, tails, others)
    # A place costs half a pass on average.
    one_in = 1 + pass_steps * len(others) // (2 * parameters.TIMED_INSERTION_STEPS) if line.timed else 1
    chosen = home
    least_lateness = INFINITY
    least_makespan = INFINITY
    ties = 0
    steps = 2 * pass_steps  # for the heads and the tails
    # From the back, because trying a place overwrites the exits of the pieces behind it.
    for place in range(len(others), line.fixed - 1, -1):
        behind = pieces - trace.pieces[place]
        if not line.timed:
            lateness = 0.0
            makespan = _makespan_with(line, trace, tails, others, run=run, place=place, behind=behind)
            steps += steps_for(line, line.size[run] + 1)
            if line.cards < pieces:
                steps += min(line.cards, behind)
        elif place == home or one_in == 1 or below(stream, one_in) == 0:
            lateness, makespan = _cost_with(line, trace, others, run=run, place=place, ceiling=least_lateness)
            steps += (trace.pieces[-1] - trace.pieces[place]) * (len(line.free) + parameters.TIMED_PIECE_STEPS)
        else:
            continue
        if better(lateness, makespan, least_lateness, least_makespan):
            chosen = place
            least_lateness = lateness
            least_makespan = makespan
            ties = 1
        elif not better(least_lateness, least_makespan, lateness, makespan):
            ties += 1
            if below(stream, ties) == 0:
                chosen = place
    return chosen, least_lateness, least_makespan, steps
