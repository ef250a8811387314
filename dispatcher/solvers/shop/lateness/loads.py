"""Reduces a shop to the work that each project brings to its few busiest pools of machines or workers.

A *project* is an order with all that wait for it or that it waits for. Times are working times of the busiest pool.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, kernel
from dispatcher.solvers.hours import NEVER
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.lists import owners
from dispatcher.solvers.shop.ranks import Urgency
from dispatcher.solvers.shop.shop import Flags, Shop, no_machine, setup_between


@by_reference
class Loads(NamedTuple):
    project: Ints  # by order
    # By project and pool: its work for each member, and the work that follows (minus infinity if it brings none).
    work: Floats
    tail: Floats
    # By project.
    due: Floats
    penalty: Floats
    family: Ints  # that it leaves on the first pool
    # The setup on the first pool, by the family before and the project. With one row, `work` holds the setups.
    setups: Floats
    first_family: int
    free: Floats  # by pool
    # The mean time of a step, and the mean penalty.
    usual_time: float
    usual_penalty: float


class _Pool(NamedTuple):
    # Machines, or workers numbered after them, as in `Shop.hours`.
    members: Ints
    # By step.
    work: Floats


def new_loads(shop: Shop, urgency: Urgency) -> Loads:
    slot = np.zeros(len(shop.place), np.int32)
    slot[shop.step] = shop.slot
    order = shop.order[slot]
    project = _projects(shop)
    count = int(project.max()) + 1
    its_project = project[order]
    quantity = shop.quantity[shop.batch[slot]]
    run = np.minimum.reduceat(shop.fixed + shop.time * quantity[owners(shop.first_option)], shop.first_option[:-1])
    setup = np.minimum.reduceat(shop.setup, shop.first_option[:-1])
    free = np.concatenate([shop.free[:-1], shop.worker_free])
    pools = _busiest_pools(shop, free, run=run, setup=setup)
    work = np.zeros((count, len(pools)))
    tail = np.full((count, len(pools)), -INFINITY)
    follows = urgency.work_left - run + urgency.later_work[order]
    for number, pool in enumerate(pools):
        work[:, number] = np.bincount(its_project, pool.work, minlength=count)
        np.maximum.at(tail[:, number], its_project[pool.work > 0], follows[pool.work > 0])
    due, penalty = _terms(shop, urgency, project)
    family = np.zeros(count, np.int32)
    setups = np.zeros((1, count))
    first_family = 0
    clock = int(pools[0].members[0])
    steps = np.flatnonzero(pools[0].work).astype(np.int32)
    if len(pools[0].members) == 1 and clock < no_machine(shop):
        families, numbers = np.unique(np.append(shop.family[steps], shop.last_family[clock]), return_inverse=True)
        matter = shop.changeovers.families > 0 or len(families) < len(steps)
        if matter and len(families) * count <= parameters.MOST_SKETCHED_SETUPS:
            # Only a project's first step there has a setup that depends on the project before.
            family[:] = -1
            family[its_project[steps]] = numbers[:-1]
            first_family = int(numbers[-1])
            users, first = np.unique(its_project[steps], return_index=True)
            setups = np.zeros((len(families), count))
            setups[:, users] = setup_table(shop, families, steps[first])
            work[users, 0] -= setup[steps[first]]
    has_date = due < INFINITY
    return Loads(
        project=project,
        work=work,
        tail=tail,
        due=_worked_by(shop, clock, np.minimum(due, NEVER)),
        penalty=penalty,
        family=family,
        setups=setups,
        first_family=first_family,
        free=_worked_by(shop, clock, np.array([free[pool.members].mean() for pool in pools])),
        usual_time=float((run + setup).mean()) or 1.0,
        usual_penalty=(float(np.median(penalty[has_date])) if has_date.any() else 0.0) or 1.0,
    )


def _projects(shop: Shop) -> Ints:
    label = np.arange(len(shop.due))
    parent = owners(shop.components.first)
    component = shop.components.to
    while (label[parent] != label[component]).any():
        np.minimum.at(label, parent, label[component])
        np.minimum.at(label, component, label[parent])
        label = label[label]
    return np.unique(label, return_inverse=True)[1].astype(np.int32)


def _terms(shop: Shop, urgency: Urgency, project: Ints) -> tuple[Floats, Floats]:
    """Each project's due date and penalty. A rushed one is due at once."""
    due = np.full(project.max() + 1, INFINITY)
    np.minimum.at(due, project, shop.due + urgency.later_work)
    penalty = np.bincount(project, np.where(shop.due < INFINITY, shop.penalty, 0.0)).astype(float)
    rushed = project[shop.order[shop.rushed]]
    due[rushed] = 0.0
    penalty[rushed] += parameters.RUSH_WEIGHT
    return due, penalty


def _busiest_pools(shop: Shop, free: Floats, run: Floats, setup: Floats) -> list[_Pool]:
    machines = no_machine(shop)
    on = np.zeros((len(run), machines + 1), bool)
    on[owners(shop.first_option), shop.machine] = True
    pools = _pools(on[:, :machines] & (free[:machines] < NEVER), run + setup, first_member=0)
    if shop.has_workers:
        crews = np.zeros((len(shop.members.first) - 1, len(shop.worker_free)), bool)
        crews[owners(shop.members.first), shop.members.to] = True
        held = np.where(shop.attended, run + setup, setup)
        pools += _pools(crews[shop.crew] & (shop.worker_free < NEVER), held, first_member=machines)
    pools.sort(key=lambda pool: -pool.work.sum())
    return pools[: parameters.SKETCHED_POOLS] or [_Pool(np.zeros(1, np.int32), np.zeros(len(run)))]


def _pools(able: Flags, work: Floats, first_member: int) -> list[_Pool]:
    """The sets that steps choose from, and all together. Each has the work that none outside it can do."""
    packed = np.packbits(able, axis=1)
    _, first, choice = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    sets = able[first]
    own_load = np.bincount(choice, work) / np.maximum(sets.sum(axis=1), 1)
    candidates = [*sets[np.argsort(-own_load, kind="stable")[: parameters.CANDIDATE_POOLS]], sets.any(axis=0)]
    pools = []
    for members in {each.tobytes(): each for each in candidates if each.any()}.values():
        is_inside = np.asarray(sets.any(axis=1) & ~sets[:, ~members].any(axis=1))
        numbers = (first_member + np.flatnonzero(members)).astype(np.int32)
        pools.append(_Pool(numbers, np.where(is_inside[choice], work / len(numbers), 0.0)))
    return pools


def _worked_by(shop: Shop, member: int, times: Floats) -> Floats:
    """A time in the past stays as it is."""
    windows = slice(shop.hours.first[member], shop.hours.first[member + 1])
    opens = np.clip(shop.hours.opens[windows], 0.0, NEVER)
    closes = np.clip(shop.hours.closes[windows], 0.0, NEVER)
    total = np.cumsum(closes - opens)
    edges = np.column_stack([opens, closes]).ravel()
    worked = np.column_stack([total - (closes - opens), total]).ravel()
    return np.where(times < 0, times, np.interp(times, edges, worked))


def setup_table(shop: Shop, families: Ints, steps: Ints) -> Floats:
    """The setup of each step on its first machine, after each family."""
    table = np.zeros((len(families), len(steps)))
    _fill_setups(shop, families.astype(np.int32), steps.astype(np.int32), table)
    return table


@kernel
def _fill_setups(shop: Shop, families: Ints, steps: Ints, table: Floats) -> None:
    for row in range(len(families)):
        for column in range(len(steps)):
            step = steps[column]
            table[row, column] = setup_between(shop, shop.first_option[step], families[row], shop.family[step])
