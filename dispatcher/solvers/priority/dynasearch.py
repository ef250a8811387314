"""Dynasearch with swaps and insertions (Congram, Potts and van de Velde, 2002; Grosso, Della Croce and Tadei, 2004).

Moves on stretches that do not overlap leave each other's end times alone, so dynamic programming finds the best
set of them in one sweep. A sweep can be paused between positions, which keeps rounds short on a long backlog.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import EPSILON, Floats, Ints, inner, move, private
from dispatcher.solvers.priority import parameters
from dispatcher.solvers.priority.backlog import Backlog

# The moves on a stretch.
_KEEP = 0
_SWAP = 1  # its first and last orders change places
_DELAY = 2  # its first order goes to its end
_ADVANCE = 3  # its last order goes to its front


class Sweep(NamedTuple):
    """Scratch space, all by position in the sequence."""

    duration: Floats
    penalty: Floats
    late: Floats  # end less due date: below zero for an order that is on time
    end: Floats
    relief: Floats  # what the orders since this position save if this order leaves its place
    change: Floats  # change[j] is the best change in cost from moves within the positions before j
    origin: Ints  # where the last of those moves begins
    move: Ints


def new_sweep(size: int) -> Sweep:
    return Sweep(
        duration=private(size + 1, np.float64),
        penalty=private(size + 1, np.float64),
        late=private(size + 1, np.float64),
        end=private(size + 1, np.float64),
        relief=private(size + 1, np.float64),
        change=private(size + 1, np.float64),
        origin=private(size + 1, np.int32),
        move=private(size + 1, np.int32),
    )


@inner
def begin(backlog: Backlog, sweep: Sweep, sequence: Ints, first: int, stop: int) -> None:
    clock = 0.0
    for position in range(first):
        clock += backlog.duration[sequence[position]]
    for position in range(first, stop):
        order = sequence[position]
        clock += backlog.duration[order]
        sweep.duration[position] = backlog.duration[order]
        sweep.penalty[position] = backlog.penalty[order]
        sweep.late[position] = clock - backlog.due[order]
        sweep.end[position] = clock
        sweep.relief[position] = 0.0
    sweep.change[first] = 0.0


@inner
def extend(sweep: Sweep, first: int, j: int) -> int:
    """Finds the best move that ends at position `j` and begins at `first` or later. Returns the work done."""
    duration = sweep.duration
    penalty = sweep.penalty
    late = sweep.late
    end = sweep.end
    relief = sweep.relief
    change = sweep.change
    # Only a gain well above rounding counts, so sweeps cannot go round in circles.
    margin = EPSILON * (1.0 + penalty[j] * (abs(late[j]) + end[j]) - change[j])
    best = change[j] - margin
    origin = j
    chosen = _KEEP
    work = parameters.SWEEP_POSITION_WORK
    # A move that ends on an order that is on time does no better than one that ends before it.
    if late[j] > 0.0:
        own_duration = duration[j]
        own_penalty = penalty[j]
        own_late = late[j]
        # Sums over the orders from i to before j.
        pushed = 0.0  # what they cost more if order j goes before them
        late_penalty = 0.0  # the penalties of the late ones
        late_cost = 0.0  # what they cost now
        work += parameters.SWEEP_MOVE_WORK * (j - first)
        for i in range(j - 1, first - 1, -1):
            cost_now = penalty[i] * max(0.0, late[i])
            relief[i] += own_penalty * min(own_late, duration[i])
            delayed = change[i] + penalty[i] * max(0.0, late[i] + end[j] - end[i]) - cost_now
            gain = own_penalty * min(own_late, end[j] - end[i] + duration[i] - own_duration)
            if delayed - relief[i] < best:
                best = delayed - relief[i]
                origin = i
                chosen = _DELAY
            # The orders between move by `shift`. Their cost is convex in it, so its slope gives a lower bound.
            shift = own_duration - duration[i]
            swapped = delayed - gain
            if swapped + max(shift * late_penalty, -late_cost) < best:
                for k in range(i + 1, j):
                    swapped += penalty[k] * (max(0.0, late[k] + shift) - max(0.0, late[k]))
                work += parameters.SWEEP_SWAP_WORK * (j - i)
                if swapped < best:
                    best = swapped
                    origin = i
                    chosen = _SWAP
            pushed += penalty[i] * max(0.0, late[i] + own_duration) - cost_now
            if change[i] + pushed - gain < best:
                best = change[i] + pushed - gain
                origin = i
                chosen = _ADVANCE
            late_penalty += penalty[i] if late[i] > 0.0 else 0.0
            late_cost += cost_now
    change[j + 1] = change[j] if chosen == _KEEP else best
    sweep.origin[j] = origin
    sweep.move[j] = chosen
    return work


@inner
def finish(sweep: Sweep, sequence: Ints, first: int, stop: int) -> None:
    """Makes the best set of moves."""
    j = stop - 1
    while j >= first:
        i = int(sweep.origin[j])
        if sweep.move[j] == _SWAP:
            sequence[i], sequence[j] = sequence[j], sequence[i]
        elif sweep.move[j] == _DELAY:
            move(sequence, i, j)
        elif sweep.move[j] == _ADVANCE:
            move(sequence, j, i)
        j = i - 1
