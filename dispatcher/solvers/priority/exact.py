"""The best sequence of a small backlog, by dynamic programming over subsets (Held and Karp, 1962)."""

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, kernel, lower
from dispatcher.solvers.priority.backlog import Backlog, lateness_cost

MOST_ORDERS = 15


def best_sequence(backlog: Backlog) -> tuple[Ints, Floats]:
    """The best sequence, and for each order the least total penalty with that order first."""
    size = len(backlog.due)
    sequence, if_first = np.empty(size, np.int32), np.empty(size)
    _solve(backlog, np.empty(1 << size), np.empty(1 << size, np.int32), sequence, if_first)
    return sequence, if_first


@kernel
def _solve(backlog: Backlog, rest: Floats, follower: Ints, sequence: Ints, if_first: Floats) -> None:
    # rest[done] is the least penalty of the orders outside the set `done`, which ran before them.
    size = len(sequence)
    rest[len(rest) - 1] = 0.0
    for done in range(len(rest) - 2, -1, -1):
        clock = 0.0
        for order in range(size):
            clock += backlog.duration[order] * ((done >> order) & 1)
        least, chosen = INFINITY, 0
        for order in range(size):
            if not (done >> order) & 1:
                cost = lateness_cost(backlog, order, clock + backlog.duration[order]) + rest[done | (1 << order)]
                if cost < least and lower(cost, least):
                    least, chosen = cost, order
        rest[done], follower[done] = least, chosen
    done = 0
    for position in range(size):
        if_first[position] = lateness_cost(backlog, position, backlog.duration[position]) + rest[1 << position]
        sequence[position] = follower[done]
        done |= 1 << follower[done]
