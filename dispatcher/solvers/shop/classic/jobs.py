"""A classic job shop as arrays. A *job* is a slot of the `Shop`, and operations keep their numbers."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, inlined, inner, private
from dispatcher.solvers.hours import NEVER
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.classic import parameters
from dispatcher.solvers.shop.shop import TARDINESS, Shop, can_split, is_plain, no_machine


@by_reference
class Jobs(NamedTuple):
    # By operation. After a job's last comes the job's *end*, numbered after the operations and `nothing`.
    machine: Ints
    job: Ints
    following: Ints
    length: Floats
    # By job.
    first: Ints
    ready: Floats
    due: Floats
    penalty: Floats
    share_of_pieces: Floats
    # By machine.
    free: Floats
    usual_time: float
    usual_penalty: float


def is_classic(shop: Shop) -> bool:
    if shop.objective != TARDINESS or not is_plain(shop) or can_split(shop) or shop.hours.limited:
        return False
    if shop.has_rush or len(shop.frozen) or not 1 < len(shop.batch) <= parameters.MOST_JOBS:
        return False
    has_no_choice = len(shop.machine) == len(shop.place)
    has_whole_orders = len(np.unique(shop.order)) == len(shop.order)
    is_open = max(shop.free.max(), shop.ready.max()) < NEVER
    has_routes = len(np.unique(shop.machine)) > 1
    return bool(has_no_choice and has_whole_orders and is_open and has_routes and _pays_every_setup(shop))


def _pays_every_setup(shop: Shop) -> bool:
    """Whether no step with a setup can follow one of its own family."""
    if not shop.has_setups:
        return True
    machines = np.append(shop.machine, np.arange(len(shop.last_family)))
    families = np.append(shop.family, shop.last_family)
    _, kind, counts = np.unique([machines, families], axis=1, return_inverse=True, return_counts=True)
    is_repeated = counts[kind.ravel()[: len(shop.machine)]] > 1
    return shop.changeovers.families == 0 and not shop.setup[is_repeated].any()


def new_jobs(shop: Shop) -> Jobs:
    option = shop.first_option[shop.step]
    quantity = shop.quantity[shop.batch]
    length = shop.setup[option] + (shop.fixed[option] + shop.time[option] * quantity[shop.slot])
    operations = len(shop.slot)
    ends = operations + 1 + np.arange(len(shop.batch))
    following = np.arange(1, operations + 1)
    is_last = following == shop.first_operation[shop.slot + 1]
    has_steps = np.diff(shop.first_operation) > 0
    due = shop.due[shop.order]
    penalty = shop.penalty[shop.order]
    dated_penalties = penalty[due < INFINITY]
    return Jobs(
        machine=shop.machine[option],
        job=shop.slot,
        following=np.where(is_last, ends[shop.slot], following).astype(np.int32),
        length=length,
        first=np.where(has_steps, shop.first_operation[:-1], ends).astype(np.int32),
        ready=shop.ready,
        due=due,
        penalty=penalty,
        share_of_pieces=quantity / max(quantity.sum(), 1),
        free=shop.free[: no_machine(shop)].copy(),
        usual_time=float(length.mean()) or 1.0,
        usual_penalty=(float(np.median(dated_penalties)) if len(dated_penalties) else 0.0) or 1.0,
    )


@inlined
def nothing(jobs: Jobs) -> int:
    """Stands for the operation after a machine's last."""
    return len(jobs.job)


@by_reference
class Clocks(NamedTuple):
    """How far a schedule has come."""

    end: Floats  # by operation
    job: Floats
    machine: Floats


def new_clocks(jobs: Jobs) -> Clocks:
    return Clocks(
        end=private(len(jobs.job), np.float64),
        job=private(len(jobs.ready), np.float64),
        machine=private(len(jobs.free), np.float64),
    )


@inlined
def wind_back(jobs: Jobs, clocks: Clocks) -> None:
    for job in range(len(jobs.ready)):
        clocks.job[job] = jobs.ready[job]
    for machine in range(len(jobs.free)):
        clocks.machine[machine] = jobs.free[machine]


@inlined
def place(jobs: Jobs, clocks: Clocks, operation: int) -> None:
    # Unsigned indexes spare the check for a negative one.
    its = np.uint32(operation)
    job = np.uint32(jobs.job[its])
    machine = np.uint32(jobs.machine[its])
    end = max(clocks.job[job], clocks.machine[machine]) + jobs.length[its]
    clocks.end[its] = end
    clocks.job[job] = end
    clocks.machine[machine] = end


@inner
def time_sequence(jobs: Jobs, clocks: Clocks, sequence: Ints) -> None:
    wind_back(jobs, clocks)
    for operation in sequence:
        place(jobs, clocks, operation)


@inner
def sort_by_end(clocks: Clocks, placed: Ints, sequence: Ints) -> None:
    """Writes `placed`, which is nearly sorted, to `sequence`. Ties keep their order, so it can still be started."""
    for count in range(len(placed)):
        operation = placed[count]
        end = clocks.end[np.uint32(operation)]
        at = count
        while at > 0 and clocks.end[np.uint32(sequence[np.uint32(at - 1)])] > end:
            sequence[np.uint32(at)] = sequence[np.uint32(at - 1)]
            at -= 1
        sequence[np.uint32(at)] = operation


@inlined
def price(jobs: Jobs, clocks: Clocks) -> tuple[float, float]:
    """The penalties of a finished schedule, and its flow time."""
    cost = flow_time = 0.0
    for job in range(len(jobs.due)):
        cost += jobs.penalty[job] * max(0.0, clocks.job[job] - jobs.due[job])
        flow_time += jobs.share_of_pieces[job] * clocks.job[job]
    return cost, flow_time
