"""Hands one cutter with changeovers to the search that is made for that."""

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import Ints
from dispatcher.solvers import changeovers
from dispatcher.solvers.changeovers.jobs import Jobs
from dispatcher.solvers.priority import parameters
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.cutters import NO_MATERIAL, Cutters


def has_only_changeovers(cutters: Cutters) -> bool:
    """Whether there is one machine, with changeovers, at which every order could be cut at once from its material."""
    wanted = np.bincount(cutters.material, cutters.need, len(cutters.stock))
    return bool(
        len(cutters.free) == 1
        and cutters.changeover.any()
        and changeovers.suits(jobs=len(cutters.earliest) - cutters.fixed, families=len(cutters.stock))
        and cutters.eligible.all()
        and (cutters.material != NO_MATERIAL).all()
        and (cutters.earliest <= cutters.free[0]).all()
        and (wanted <= cutters.stock)[wanted > 0].all()
    )


def resequenced(cutters: Cutters, plain: Backlog, start: Ints, effort: Effort, until: float) -> Ints:
    """`plain` and `start` hold the orders that are free to move, with due dates in working time."""
    fixed = cutters.fixed
    materials = np.arange(len(cutters.stock))[:, None]
    listed = cutters.changeover[cutters.family[materials], cutters.family[cutters.material]]
    setups = np.where(materials == cutters.material, 0.0, listed)
    set_up_for = np.append(cutters.last_material, cutters.material[:fixed])
    jobs = Jobs(
        duration=plain.duration,
        due=plain.due - setups[set_up_for[:-1], np.arange(fixed)].sum(),
        penalty=plain.penalty,
        family=np.append(cutters.material[fixed:], set_up_for[-1]).astype(np.int32),
        setups=np.ascontiguousarray(setups[:, fixed:]),
    )
    share = changeovers.share_of_effort(has_calendar=cutters.hours.limited)
    patience = 1 + len(start) ** 3 / parameters.ONE_CUTTER_PATIENCE_TRIPLES_PER_ROUND
    return changeovers.sequence_jobs(jobs, start, effort, until * share, patience)
