"""Weighted tardiness on one machine whose setups depend on the sequence. Shops and priority cells both use it.

They call it from Python and not from their kernels, so it is compiled once for both.
"""

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY, Ints
from dispatcher.colony.sequences import checked
from dispatcher.solvers.changeovers import parameters
from dispatcher.solvers.changeovers.colony import found_colony
from dispatcher.solvers.changeovers.jobs import Jobs, likely_successors


def suits(jobs: int, families: int) -> bool:
    """Whether there is a sequence to choose, and its table of setups is small enough to fill for each decision."""
    return jobs > 1 and jobs * families <= parameters.MOST_SETUPS


def share_of_effort(has_calendar: bool) -> float:
    """What a caller should spend here. Its own search follows, which knows the true times and the tie-breakers."""
    return parameters.SHARE_WITH_CALENDAR if has_calendar else parameters.SHARE


def sequence_jobs(jobs: Jobs, start: Ints, effort: Effort, until: float = 1.0, patience: float = INFINITY) -> Ints:
    """A sequence that costs no more than `start`."""
    successors = likely_successors(jobs, start)
    best = effort.search(lambda seed: found_colony(jobs, successors, start, seed), until, patience).best
    return np.array(checked(best, len(start)), np.int32)


def warm_up() -> None:
    """Compiles the kernel, or loads it from the cache."""
    ones = np.ones(2)
    jobs = Jobs(duration=ones, due=ones, penalty=ones, family=np.zeros(3, np.int32), setups=np.ones((1, 2)))
    sequence_jobs(jobs, np.arange(2, dtype=np.int32), Effort(colonies=1, rounds=1))
