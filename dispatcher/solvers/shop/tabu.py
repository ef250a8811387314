"""Tabu search for the makespan, after Mastrolilli and Gambardella (2000).

Each step takes one operation of a critical path to another place on its own machine or on another. A move is judged
by the longest path through it, estimated from the present heads and tails, and only the chosen one is carried out.
An operation may not go back to the machine that it was taken from for a while.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import (
    EPSILON,
    INFINITY,
    Floats,
    Ints,
    Longs,
    inlined,
    inner,
    lower,
    private,
    private_matrix,
)
from dispatcher.colony.streams import Stream, below, uniform
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.graph import Graph, reinsert
from dispatcher.solvers.shop.shop import Shop, layers, no_machine, setup_between

# The best move so far, then the steps taken and the work of this one.
_OPERATION, _OPTION, _BEHIND, _STEPS, _WORK = range(5)


@by_reference
class Tabu(NamedTuple):
    until: Longs  # by operation and the rank of the option within its step
    path: Ints
    state: Longs
    score: Floats  # of the best move so far


class _Candidate(NamedTuple):
    """An operation on one of its machines, for which a place is sought."""

    operation: int
    option: int
    time: float  # without the setup
    penalty: float  # added to the estimate, to give the score
    limit: float  # the estimate must be below this


def new_tabu(shop: Shop) -> Tabu:
    operations = len(shop.slot)
    most_options = int(np.diff(shop.first_option).max())
    return Tabu(
        until=private_matrix(operations, most_options, np.int64),
        path=private(operations, np.int32),
        state=private(5, np.int64),
        score=private(1, np.float64),
    )


@inlined
def _may_lead_to(graph: Graph, source: int, target: int) -> bool:
    """False only if there is no path from `source` to `target`."""
    return source == target or bool(
        graph.position[source] < graph.position[target]
        and not lower(graph.end[target] - graph.length[target], graph.end[source])
        and not lower(graph.tail[source] - graph.length[source], graph.tail[target])
    )


@inlined
def _must_precede(shop: Shop, graph: Graph, operation: int, node: int) -> bool:
    """Whether a path may lead to `node` from a step that waits for `operation`."""
    if shop.has_plain_routes:
        return _may_lead_to(graph, graph.after_in_lot[operation], node)
    step = shop.step[operation]
    found = False
    for link in range(shop.after.first[step], shop.after.first[step + 1]):
        found = found or _may_lead_to(graph, operation + shop.after.to[link], node)
    return found


@inlined
def _must_follow(shop: Shop, graph: Graph, operation: int, node: int) -> bool:
    """Whether a path may lead from `node` to a step that `operation` waits for."""
    if shop.has_plain_routes:
        return _may_lead_to(graph, node, graph.before_in_lot[operation])
    step = shop.step[operation]
    found = False
    for link in range(shop.before.first[step], shop.before.first[step + 1]):
        found = found or _may_lead_to(graph, node, operation - shop.before.to[link])
    return found


@inlined
def _length(shop: Shop, graph: Graph, options: Ints, node: int, behind: int) -> float:
    """How long an operation would take on its present machine if it followed `behind`."""
    if not shop.has_setups or node == len(options):
        return float(graph.length[node])
    setup = setup_between(shop, options[node], graph.family[behind], graph.family[node])
    return float(graph.length[node] - graph.setup[node] + setup)


@inlined
def _tail(shop: Shop, graph: Graph, options: Ints, node: int, behind: int) -> float:
    return float(graph.tail[node] - graph.length[node] + _length(shop, graph, options, node, behind=behind))


@inlined
def _cutoff(tabu: Tabu, candidate: _Candidate) -> float:
    """The estimate from which the candidate cannot be chosen."""
    return float(min(candidate.limit, tabu.score[0] - candidate.penalty))


@inlined
def _offer(tabu: Tabu, candidate: _Candidate, estimate: float, behind: int) -> None:
    score = estimate + candidate.penalty
    if score < tabu.score[0]:
        tabu.score[0] = score
        tabu.state[_OPERATION] = candidate.operation
        tabu.state[_OPTION] = candidate.option
        tabu.state[_BEHIND] = behind


@inlined
def _try_machine(shop: Shop, graph: Graph, tabu: Tabu, options: Ints, candidate: _Candidate) -> None:
    """Tries the places on another machine than the operation's present one."""
    operation = candidate.operation
    before = graph.before_in_lot[operation]
    after = graph.after_in_lot[operation]
    ready = graph.end[before]
    rest = graph.tail[after]
    if ready + candidate.time + rest >= _cutoff(tabu, candidate):
        return
    machine = shop.machine[candidate.option]
    queue = graph.queue[machine]
    count = graph.queued[machine]
    # Nothing is gained by going before an operation that has ended by the time that this one is ready.
    low, high = 0, count
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if graph.end[queue[middle]] <= ready else (low, middle - 1)
    for index in range(low, count + 1):
        leader = queue[index]
        follower = queue[index + 1]
        tabu.state[_WORK] += parameters.WORK_PER_PLACE_ON_OTHER_MACHINE
        if _must_precede(shop, graph, operation, leader):
            return
        length = candidate.time + setup_between(shop, candidate.option, graph.family[leader], graph.family[operation])
        onward = max(rest, _tail(shop, graph, options, follower, behind=operation))
        estimate = max(ready, graph.end[leader]) + length + onward
        if estimate < candidate.limit and not _must_follow(shop, graph, operation, follower):
            _offer(tabu, candidate, estimate, leader)
        if onward <= rest:
            return


@inlined
def _try_later(
    shop: Shop, graph: Graph, tabu: Tabu, options: Ints, candidate: _Candidate, reach: int, every: bool
) -> None:
    """Tries the operation behind each of the next `reach` on its machine, or only behind the last of them."""
    operation = candidate.operation
    after = graph.after_in_lot[operation]
    leader = graph.before_on_machine[operation]
    node = graph.after_on_machine[operation]
    clock = graph.end[leader]
    longest = 0.0
    for passed in range(1, reach + 1):
        clock = max(clock, graph.end[graph.before_in_lot[node]]) + _length(shop, graph, options, node, behind=leader)
        longest = max(longest, clock + graph.tail[graph.after_in_lot[node]])
        tabu.state[_WORK] += parameters.WORK_PER_PLACE_ON_OWN_MACHINE
        if longest >= _cutoff(tabu, candidate) or _must_precede(shop, graph, operation, node):
            return
        leader = node
        node = graph.after_on_machine[node]
        if every or passed == reach:
            begin = max(clock, graph.end[graph.before_in_lot[operation]])
            end = begin + _length(shop, graph, options, operation, behind=leader)
            onward = max(graph.tail[after], _tail(shop, graph, options, node, behind=operation))
            estimate = max(longest, end + onward)
            if estimate < candidate.limit:
                _offer(tabu, candidate, estimate, leader)


@inlined
def _try_sooner(
    shop: Shop, graph: Graph, tabu: Tabu, options: Ints, candidate: _Candidate, reach: int, every: bool
) -> None:
    """The mirror of `_try_later`."""
    operation = candidate.operation
    before = graph.before_in_lot[operation]
    node = graph.before_on_machine[operation]
    tail = _tail(shop, graph, options, graph.after_on_machine[operation], behind=node)
    longest = 0.0
    for passed in range(1, reach + 1):
        tail = max(tail, graph.tail[graph.after_in_lot[node]]) + graph.length[node]
        longest = max(longest, tail + graph.end[graph.before_in_lot[node]])
        tabu.state[_WORK] += parameters.WORK_PER_PLACE_ON_OWN_MACHINE
        if longest >= _cutoff(tabu, candidate) or _must_follow(shop, graph, operation, node):
            return
        follower = node
        node = graph.before_on_machine[node]
        if every or passed == reach:
            end = max(graph.end[node], graph.end[before]) + _length(shop, graph, options, operation, behind=node)
            onward = tail - graph.length[follower] + _length(shop, graph, options, follower, behind=operation)
            estimate = max(longest, end + max(graph.tail[graph.after_in_lot[operation]], onward))
            if estimate < candidate.limit:
                _offer(tabu, candidate, estimate, node)


@inlined
def _critical_path(shop: Shop, graph: Graph, tabu: Tabu, stream: Stream, sequence: Ints, makespan: float) -> int:
    """Writes a random longest path, from its end backwards, and returns its length."""
    none = len(tabu.path)
    node = none
    ties = 0
    # A path ends with a machine's last operation, unless it can end with a wait.
    for index in range(len(graph.queued) if shop.has_plain_routes else len(sequence)):
        last = graph.queue[index, graph.queued[index]] if shop.has_plain_routes else sequence[index]
        if last < none and graph.end[last] >= makespan:
            ties += 1
            if below(stream, ties) == 0:
                node = last
    count = 0
    while node < none:
        tabu.path[count] = node
        count += 1
        in_lot = graph.before_in_lot[node]
        on_machine = graph.before_on_machine[node]
        lead = graph.end[in_lot] - graph.end[on_machine]
        node = in_lot if lead > 0 or (lead == 0 and below(stream, 2) == 0) else on_machine
    return count


@inner
def step(
    shop: Shop,
    graph: Graph,
    tabu: Tabu,
    stream: Stream,
    row: Ints,
    makespan: float,
    best_makespan: float,
    workload_weight: float,
) -> tuple[float, int]:
    """Makes the best move that is allowed, or that beats `best_makespan`. Returns the makespan and the work done.

    `workload_weight` weighs the processing time that a change of machine adds.
    """
    sizes, options, sequence, _ = layers(shop, row)
    path = tabu.path
    state = tabu.state
    count = _critical_path(shop, graph, tabu, stream, sequence=sequence[: row[0]], makespan=makespan)
    aspiration = best_makespan * (1 - EPSILON)
    tabu.score[0] = INFINITY
    state[_WORK] = parameters.WORK_PER_TABU_STEP + parameters.WORK_PER_TABU_OPERATION * row[0]
    state[_STEPS] += 1
    block_end = block_start = 0
    for at in range(count):
        operation = path[at]
        if at == 0 or at > block_start:
            block_end = block_start = at
            while block_start + 1 < count and graph.before_on_machine[path[block_start]] == path[block_start + 1]:
                block_start += 1
        if shop.machine[options[operation]] == no_machine(shop):
            continue
        first_option = shop.first_option[shop.step[operation]]
        size = sizes[shop.slot[operation]]
        noise = parameters.TIE_NOISE * makespan * uniform(stream)
        for option in range(first_option, shop.first_option[shop.step[operation] + 1]):
            state[_WORK] += parameters.WORK_PER_TABU_OPTION
            is_tabu = tabu.until[operation, option - first_option] > state[_STEPS]
            candidate = _Candidate(
                operation=operation,
                option=option,
                time=shop.fixed[option] + shop.time[option] * size,
                penalty=noise + workload_weight * size * (shop.time[option] - shop.time[options[operation]]),
                limit=aspiration if is_tabu else INFINITY,
            )
            if option != options[operation]:
                _try_machine(shop, graph, tabu, options, candidate=candidate)
                continue
            # Without setups, only a move to or from an end of its block can shorten the path.
            every = at == block_start or shop.has_setups
            _try_later(shop, graph, tabu, options, candidate=candidate, reach=at - block_end, every=every)
            every = at == block_end or shop.has_setups
            _try_sooner(shop, graph, tabu, options, candidate=candidate, reach=block_start - at, every=every)
    if tabu.score[0] == INFINITY:
        return makespan, state[_WORK]
    operation = state[_OPERATION]
    tenure = parameters.LEAST_TENURE + count // 2 + below(stream, count + parameters.TENURE_SPREAD)
    tabu.until[operation, options[operation] - shop.first_option[shop.step[operation]]] = state[_STEPS] + tenure
    makespan = reinsert(shop, graph, row, operation=operation, option=state[_OPTION], behind=state[_BEHIND])
    return makespan, state[_WORK]
