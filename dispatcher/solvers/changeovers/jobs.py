"""The jobs that wait at one machine, and which of them follow each other well."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints
from dispatcher.solvers.changeovers import parameters


class Jobs(NamedTuple):
    """Due dates count from the moment that the machine is free."""

    duration: Floats
    due: Floats
    penalty: Floats
    # One longer than the others: the last is what the machine is set up for.
    family: Ints
    # By the family before, and the job.
    setups: Floats


def likely_successors(jobs: Jobs, start: Ints) -> Ints:
    """For each job, and last for the machine: the jobs that need least setup after it, best first.

    They are sought near it in `start`, and the nearer wins a tie.
    """
    count = len(start)
    width = min(count, parameters.SUCCESSOR_WINDOW)
    before = np.append(start, count)[:, None]
    place = np.append(np.arange(count), -1)[:, None]
    places = np.clip(place - width // 2, 0, count - width) + np.arange(width)
    near = start[places]
    setups = np.where(near == before, INFINITY, jobs.setups[jobs.family[before], near])
    wanted = parameters.LEAST_SUCCESSORS + parameters.SUCCEEDING_FAMILIES * (width // len(jobs.setups))
    best = np.lexsort((np.abs(places - place), setups))[:, : min(wanted, width - 1)]
    successors = np.empty(best.shape, np.int32)
    successors[before.ravel()] = np.take_along_axis(near, best, axis=1)
    return successors
