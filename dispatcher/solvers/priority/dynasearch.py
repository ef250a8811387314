"""Dynasearch with swaps and insertions (Congram, Potts and van de Velde, 2002; Grosso, Della Croce and Tadei, 2004).

Moves on stretches that do not overlap leave each other's end times alone, so dynamic programming finds the best
set of them in one sweep. A sweep can be paused between positions, which keeps rounds short on a long backlog.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import EPSILON, Floats, Ints, inner, move, private
from dispatcher.solvers.priority.backlog import Backlog

_KEEP, _SWAP, _DELAY, _ADVANCE = range(4)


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
    floats = [private(size + 1, np.float64) for _ in range(6)]
    return Sweep._make([*floats, private(size + 1, np.int32), private(size + 1, np.int32)])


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
    duration, penalty, late, end, relief, change = sweep[:6]
    # Only a gain well above rounding counts, so sweeps cannot go round in circles.
    margin = EPSILON * (1.0 + penalty[j] * (abs(late[j]) + end[j]) - change[j])
    best, origin, chosen, work = change[j] - margin, j, _KEEP, 20
    # A move that ends on an order that is on time does no better than one that ends before it.
    if late[j] > 0.0:
        own_duration, own_penalty, own_late = duration[j], penalty[j], late[j]
        pushed = late_penalty = late_cost = 0.0
        work += 11 * (j - first)
        for i in range(j - 1, first - 1, -1):
            cost_now = penalty[i] * max(0.0, late[i])
            relief[i] += own_penalty * min(own_late, duration[i])
            delayed = change[i] + penalty[i] * max(0.0, late[i] + end[j] - end[i]) - cost_now
            gain = own_penalty * min(own_late, end[j] - end[i] + duration[i] - own_duration)
            if delayed - relief[i] < best:
                best, origin, chosen = delayed - relief[i], i, _DELAY
            # The orders between move by `shift`. Their cost is convex in it, so its slope gives a lower bound.
            shift = own_duration - duration[i]
            swapped = delayed - gain
            if swapped + max(shift * late_penalty, -late_cost) < best:
                for k in range(i + 1, j):
                    swapped += penalty[k] * (max(0.0, late[k] + shift) - max(0.0, late[k]))
                work += 2 * (j - i)
                if swapped < best:
                    best, origin, chosen = swapped, i, _SWAP
            pushed += penalty[i] * max(0.0, late[i] + own_duration) - cost_now
            if change[i] + pushed - gain < best:
                best, origin, chosen = change[i] + pushed - gain, i, _ADVANCE
            late_penalty += penalty[i] if late[i] > 0.0 else 0.0
            late_cost += cost_now
    change[j + 1] = change[j] if chosen == _KEEP else best
    sweep.origin[j], sweep.move[j] = origin, chosen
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
