"""Anneals a schedule in one pass from its start to its end, pricing each swap of neighbours on a machine exactly.

An operation's *tails* are the longest paths from its start to each job's end, with a lane for each job. A swap just
ahead of what is already placed changes no tail further on. So a job's new end is the largest sum of a clock and a tail,
and nothing is timed again. A bound from the paths through the pair alone (Mati, Dauzère-Pérès and Lahlou, 2011) turns
most swaps down sooner.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.acceptance import allowed_rise
from dispatcher.colony.kernels import INFINITY, Ints, inlined, inner, private
from dispatcher.colony.streams import Stream
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.classic import parameters
from dispatcher.solvers.shop.classic.jobs import Clocks, Jobs, nothing, place, sort_by_end, wind_back
from dispatcher.solvers.shop.classic.lanes import (
    WIDTH,
    Blocks,
    Lanes,
    larger,
    load,
    new_blocks,
    spread,
    store,
    total,
    where_below,
)

# Lanes have single precision. A path this close to a job's end counts as its longest.
_ROUNDING = 1.0 - 1e-5


@by_reference
class Sweep(NamedTuple):
    # How many blocks hold a lane for each job.
    blocks: int
    # For each operation, for `nothing`, and for each job's end.
    tails: Blocks
    due: Blocks
    penalty: Blocks
    holding: float
    # When the jobs end, as things stand and after the swap on trial.
    ends: Blocks
    trial_ends: Blocks
    # By operation.
    behind: Ints  # on its machine
    is_placed: Ints
    placed: Ints
    # The first operation that is not placed.
    next_of_job: Ints
    next_of_machine: Ints


def new_sweep(jobs: Jobs) -> Sweep:
    count = len(jobs.due)
    operations = len(jobs.job)
    blocks = -(-count // WIDTH)  # rounded up
    tails = new_blocks((operations + 1 + count) * blocks, -INFINITY)
    np.fill_diagonal(tails.reshape(-1, blocks * WIDTH)[operations + 1 :], 0.0)
    due = new_blocks(blocks)
    penalty = new_blocks(blocks)
    due[:count] = jobs.due
    penalty[:count] = jobs.penalty
    return Sweep(
        blocks=blocks,
        tails=tails,
        due=due,
        penalty=penalty,
        holding=parameters.HOLDING_COST * jobs.usual_penalty,
        ends=new_blocks(blocks),
        trial_ends=new_blocks(blocks),
        behind=private(operations, np.int32),
        is_placed=private(operations, np.int32),
        placed=private(operations, np.int32),
        next_of_job=private(count, np.int32),
        next_of_machine=private(len(jobs.free), np.int32),
    )


@inlined
def _tails(sweep: Sweep, operation: int, block: int) -> Lanes:
    return load(sweep.tails, operation * sweep.blocks + block)


@inlined
def _renew_tails(jobs: Jobs, sweep: Sweep, operation: int) -> None:
    its = np.uint32(operation)
    for block in range(sweep.blocks):
        after = larger(_tails(sweep, jobs.following[its], block), _tails(sweep, sweep.behind[its], block))
        store(sweep.tails, operation * sweep.blocks + block, after + spread(jobs.length[its]))


@inlined
def _costs(sweep: Sweep, ends: Lanes, block: int) -> Lanes:
    late = larger(ends - load(sweep.due, block), spread(0.0))
    return load(sweep.penalty, block) * late + spread(sweep.holding) * ends


@inner
def _complete_trial(sweep: Sweep, clocks: Clocks) -> float:
    """Adds the paths that leave from the clocks to the trial's ends, and returns what those cost."""
    costs = spread(0.0)
    for block in range(sweep.blocks):
        by_job = load(sweep.trial_ends, block)
        by_machine = spread(0.0)
        for job in range(len(clocks.job)):
            by_job = larger(by_job, spread(clocks.job[job]) + _tails(sweep, sweep.next_of_job[job], block))
        for machine in range(len(clocks.machine)):
            path = spread(clocks.machine[machine]) + _tails(sweep, sweep.next_of_machine[machine], block)
            by_machine = larger(by_machine, path)
        ends = larger(by_job, by_machine)
        store(sweep.trial_ends, block, ends)
        costs = costs + _costs(sweep, ends, block)
    return total(costs)


@inlined
def _cost_of_swap(jobs: Jobs, sweep: Sweep, clocks: Clocks, first: int, second: int, limit: float) -> float:
    """What the schedule costs if `second` passes `first`. Above `limit` the figure may be too low."""
    machine = np.uint32(jobs.machine[np.uint32(first)])
    first_job = np.uint32(jobs.job[np.uint32(first)])
    second_job = np.uint32(jobs.job[np.uint32(second)])
    free = clocks.machine[machine]
    first_ready = clocks.job[first_job]
    second_ready = clocks.job[second_job]
    first_start = max(free, first_ready)
    second_start = max(first_start + jobs.length[np.uint32(first)], second_ready)
    new_second_end = max(free, second_ready) + jobs.length[np.uint32(second)]
    new_first_end = max(new_second_end, first_ready) + jobs.length[np.uint32(first)]
    bound = spread(0.0)
    for block in range(sweep.blocks):
        old = larger(
            spread(first_start) + _tails(sweep, first, block), spread(second_start) + _tails(sweep, second, block)
        )
        after_first = larger(
            _tails(sweep, jobs.following[np.uint32(first)], block),
            _tails(sweep, sweep.behind[np.uint32(second)], block),
        )
        after_second = _tails(sweep, jobs.following[np.uint32(second)], block)
        new = larger(spread(new_first_end) + after_first, spread(new_second_end) + after_second)
        store(sweep.trial_ends, block, new)
        ends = load(sweep.ends, block)
        by_other_paths = where_below(old, ends * spread(_ROUNDING), ends, spread(0.0))
        bound = bound + _costs(sweep, larger(new, by_other_paths), block)
    if total(bound) > limit:
        return INFINITY
    # The paths from these three clocks go through the pair, and are counted already.
    clocks.machine[machine] = clocks.job[first_job] = clocks.job[second_job] = -INFINITY
    cost = _complete_trial(sweep, clocks)
    clocks.machine[machine] = free
    clocks.job[first_job] = first_ready
    clocks.job[second_job] = second_ready
    return cost


@inlined
def _keep_trial(sweep: Sweep) -> None:
    for block in range(sweep.blocks):
        store(sweep.ends, block, load(sweep.trial_ends, block))


@inlined
def _set_out(jobs: Jobs, sweep: Sweep, clocks: Clocks, sequence: Ints) -> float:
    """Links the machines' operations, finds all tails, and returns the cost."""
    sweep.next_of_machine[:] = nothing(jobs)
    for index in range(len(sequence) - 1, -1, -1):
        operation = np.uint32(sequence[np.uint32(index)])
        machine = np.uint32(jobs.machine[operation])
        sweep.behind[operation] = sweep.next_of_machine[machine]
        sweep.next_of_machine[machine] = operation
        sweep.is_placed[operation] = False
        _renew_tails(jobs, sweep, sequence[np.uint32(index)])
    for job in range(len(jobs.first)):
        sweep.next_of_job[job] = jobs.first[job]
    wind_back(jobs, clocks)
    sweep.trial_ends[:] = 0.0
    cost = _complete_trial(sweep, clocks)
    _keep_trial(sweep)
    return cost


@inlined
def _place(jobs: Jobs, sweep: Sweep, clocks: Clocks, operation: int, count: int) -> None:
    its = np.uint32(operation)
    place(jobs, clocks, operation)
    sweep.placed[np.uint32(count)] = operation
    sweep.is_placed[its] = True
    sweep.next_of_job[np.uint32(jobs.job[its])] = jobs.following[its]


@inner
def sweep_once(jobs: Jobs, sweep: Sweep, clocks: Clocks, sequence: Ints, stream: Stream, temperature: float) -> float:
    """Each operation lets those that queue behind it pass, for as long as that is accepted.

    Leaves the times in `clocks` and the sequence sorted by end. Returns the cost that it expects, with holding.
    """
    cost = _set_out(jobs, sweep, clocks, sequence)
    count = 0
    for first in sequence:
        its = np.uint32(first)
        if sweep.is_placed[its]:
            continue
        second = sweep.behind[its]
        while second != nothing(jobs) and sweep.next_of_job[np.uint32(jobs.job[np.uint32(second)])] == second:
            limit = cost + allowed_rise(stream, temperature)
            new_cost = _cost_of_swap(jobs, sweep, clocks, first, second, limit)
            if new_cost > limit:
                break
            cost = new_cost
            _keep_trial(sweep)
            _place(jobs, sweep, clocks, second, count)
            count += 1
            second = sweep.behind[np.uint32(second)]
            sweep.behind[its] = second
            _renew_tails(jobs, sweep, first)
        _place(jobs, sweep, clocks, first, count)
        count += 1
        sweep.next_of_machine[np.uint32(jobs.machine[its])] = second
    sort_by_end(clocks, sweep.placed, sequence)
    return cost
