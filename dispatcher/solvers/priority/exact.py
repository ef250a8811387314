"""The best sequence of a small backlog, by dynamic programming over subsets (Held and Karp, 1962)."""

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, kernel, lower
from dispatcher.solvers.priority.backlog import Backlog, lateness_cost


def best_sequence(backlog: Backlog) -> tuple[Ints, Floats]:
    """The best sequence, and for each order the least total penalty with that order first."""
    size = len(backlog.due)
    sequence = np.empty(size, np.int32)
    if_first = np.empty(size)
    subsets = 1 << size
    _solve(backlog, rest=np.empty(subsets), follower=np.empty(subsets, np.int32), sequence=sequence, if_first=if_first)
    return sequence, if_first


@kernel
def _solve(backlog: Backlog, rest: Floats, follower: Ints, sequence: Ints, if_first: Floats) -> None:
    # rest[done] is the least penalty of the orders outside the set `done`, which ran before them.
    size = len(sequence)
    rest[len(rest) - 1] = 0.0
    for done in range(len(rest) - 2, -1, -1):
        clock = 0.0
        for order in range(size):
            # Multiplying by the order's bit is faster here than a branch on it.
            clock += backlog.duration[order] * ((done >> order) & 1)
        least = INFINITY
        chosen = 0
        for order in range(size):
            if not (done >> order) & 1:
                cost = lateness_cost(backlog, order, clock + backlog.duration[order]) + rest[done | (1 << order)]
                if cost < least and lower(cost, least):
                    least = cost
                    chosen = order
        rest[done] = least
        follower[done] = chosen
    done = 0
    for position in range(size):
        if_first[position] = lateness_cost(backlog, position, backlog.duration[position]) + rest[1 << position]
        sequence[position] = follower[done]
        done |= 1 << follower[done]
