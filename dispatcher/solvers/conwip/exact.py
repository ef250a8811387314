"""The best sequence of a few runs, by trying all of them in dictionary order and sharing their common beginnings."""

import math

import numpy as np

from dispatcher.colony.kernels import INFINITY, Ints, better, copy, kernel
from dispatcher.solvers.conwip import parameters
from dispatcher.solvers.conwip.line import Line, Trace, all_pieces, new_trace, simulate, steps_for


def is_small(line: Line) -> bool:
    free = len(line.part) - line.fixed
    if free <= 1:
        return True
    if free > parameters.EXACT_MOST_RUNS:
        return False
    # There are about e * n! beginnings, and each passes one run down the line.
    beginnings = math.e * math.factorial(free)
    return beginnings * steps_for(line, all_pieces(line)) / free <= parameters.EXACT_MOST_STEPS


def best_sequence(line: Line) -> Ints:
    sequence = np.arange(len(line.part), dtype=np.int32)
    best = sequence.copy()
    _enumerate(line, new_trace(line), sequence, best)
    return best


@kernel
def _enumerate(line: Line, trace: Trace, sequence: Ints, best: Ints) -> None:
    least_lateness = INFINITY
    least_makespan = INFINITY
    changed = 0
    last = len(sequence) - 1
    while True:
        lateness, makespan = simulate(line, trace, sequence, changed)
        if better(lateness, makespan, least_lateness, least_makespan):
            least_lateness = lateness
            least_makespan = makespan
            copy(sequence, best)
        changed = last - 1
        while changed >= line.fixed and sequence[changed] > sequence[changed + 1]:
            changed -= 1
        if changed < line.fixed:
            return
        larger = last
        while sequence[larger] < sequence[changed]:
            larger -= 1
        sequence[changed], sequence[larger] = sequence[larger], sequence[changed]
        for step in range((last - changed) // 2):
            i = changed + 1 + step
            j = last - step
            sequence[i], sequence[j] = sequence[j], sequence[i]
