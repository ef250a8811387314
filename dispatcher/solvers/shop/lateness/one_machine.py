"""Hands a shop that is just one machine with changeovers to the search that is made for that."""

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import Ints
from dispatcher.solvers import changeovers
from dispatcher.solvers.changeovers.jobs import Jobs
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.lateness.loads import Loads
from dispatcher.solvers.shop.shop import Shop, can_split, is_plain, layers
from dispatcher.solvers.shop.timing import new_times


def resequenced(shop: Shop, loads: Loads, start: Ints, effort: Effort, patience: float) -> Ints:
    """The better of `start` and what that search finds. Any other shop gets `start` back, at no effort."""
    jobs = None if effort.brief else _as_jobs(shop, loads)
    if jobs is None:
        return start
    until = changeovers.share_of_effort(has_calendar=shop.hours.limited)
    row = start.copy()
    sequence = layers(shop, row).sequence
    sequence[:] = changeovers.sequence_jobs(jobs, sequence, effort, until, patience)
    times = new_times(shop)
    return min(start, row, key=lambda each: evaluate(shop, times, each)[:2])


def _as_jobs(shop: Shop, loads: Loads) -> Jobs | None:
    """A job for each operation, if each order has just one left and all wait for the same machine alone."""
    machine = shop.machine[0]
    if not is_plain(shop) or can_split(shop) or len(shop.frozen) or (shop.machine != machine).any():
        return None
    project = loads.project[shop.order[shop.slot]]
    if len(np.unique(project)) < len(project) or max(shop.ready.max(), shop.release.max()) > shop.free[machine]:
        return None
    setups = np.ascontiguousarray(loads.setups[:, project])
    family = np.append(loads.family[project], loads.first_family).astype(np.int32)
    if not setups.any() or (family < 0).any() or not changeovers.suits(jobs=len(project), families=len(setups)):
        return None
    return Jobs(
        duration=loads.work[project, 0],
        due=loads.due[project] - loads.free[0],
        penalty=loads.penalty[project],
        family=family,
        setups=setups,
    )
