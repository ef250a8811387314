"""Tabu search for the makespan, after Mastrolilli and Gambardella (2000).

Each step takes one operation of a critical path to another place on its own machine or on another. A move is judged
by the longest path through it, estimated from the present heads and tails, and only the chosen one is carried out.
An operation may not go back to the machine that it was taken from for a while.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, inlined, inner, lower, private
from dispatcher.colony.streams import Stream, below, uniform
from dispatcher.solvers.shop.graph import Graph, reinsert
from dispatcher.solvers.shop.shop import Shop, layers

_OPERATION, _OPTION, _BEHIND, _STEP, _WORK = range(5)


class Tabu(NamedTuple):
    until: Longs  # by operation and the rank of the option within its step
    path: Ints
    choice: Longs
    score: Floats  # of the choice


def new_tabu(shop: Shop) -> Tabu:
    operations, widest = len(shop.slot), int(np.diff(shop.first_option).max())
    until = private(operations * widest, np.int64).reshape(operations, widest)
    return Tabu(until, private(operations, np.int32), private(5, np.int64), private(1, np.float64))


@inlined
def _may_lead_to(graph: Graph, source: int, target: int) -> bool:
    """False only if there is no path from `source` to `target`."""
    return source == target or bool(
        graph.position[source] < graph.position[target]
        and not lower(graph.end[target] - graph.length[target], graph.end[source])
        and not lower(graph.tail[source] - graph.length[source], graph.tail[target])
    )


@inlined
def _length_behind(shop: Shop, graph: Graph, options: Ints, node: int, leader: int) -> float:
    """How long an operation would take on its present machine if it followed `leader`."""
    if not shop.has_setups or node == len(options):
        return float(graph.length[node])
    setup = shop.setup[options[node]] * (graph.part[node] != graph.part[leader])
    return float(graph.length[node] - graph.setup[node] + setup)


@inlined
def _tail_behind(shop: Shop, graph: Graph, options: Ints, node: int, leader: int) -> float:
    return float(graph.tail[node] - graph.length[node] + _length_behind(shop, graph, options, node, leader))


@inlined
def _offer(tabu: Tabu, score: float, operation: int, option: int, behind: int) -> None:
    if score < tabu.score[0]:
        tabu.score[0] = score
        tabu.choice[_OPERATION], tabu.choice[_OPTION], tabu.choice[_BEHIND] = operation, option, behind


@inlined
def _try_machine(
    shop: Shop, graph: Graph, tabu: Tabu, options: Ints, v: int, option: int, time: float, extra: float, limit: float
) -> None:
    queue, count = graph.queue[shop.machine[option]], graph.queued[shop.machine[option]]
    before, after = graph.before_in_lot[v], graph.after_in_lot[v]
    ready, rest = graph.end[before], graph.tail[after]
    if ready + time + rest >= min(limit, tabu.score[0] - extra):
        return
    # Nothing is gained by going before an operation that has ended by the time that this one is ready.
    low, high = 0, count
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if graph.end[queue[middle]] <= ready else (low, middle - 1)
    for index in range(low, count + 1):
        leader, follower = queue[index], queue[index + 1]
        tabu.choice[_WORK] += 14
        if _may_lead_to(graph, after, leader):
            return
        length = time + shop.setup[option] * (graph.part[leader] != graph.part[v])
        onward = max(rest, _tail_behind(shop, graph, options, follower, v))
        estimate = max(ready, graph.end[leader]) + length + onward
        if estimate < limit and not _may_lead_to(graph, follower, before):
            _offer(tabu, estimate + extra, v, option, leader)
        if onward <= rest:
            return


@inlined
def _try_later(
    shop: Shop, graph: Graph, tabu: Tabu, options: Ints, v: int, most: int, every: bool, extra: float, limit: float
) -> None:
    """Tries `v` behind each of the next `most` operations on its machine, or only behind the last of them."""
    leader, after = graph.before_on_machine[v], graph.after_in_lot[v]
    clock, longest, node = graph.end[leader], 0.0, graph.after_on_machine[v]
    for passed in range(1, most + 1):
        clock = max(clock, graph.end[graph.before_in_lot[node]]) + _length_behind(shop, graph, options, node, leader)
        longest = max(longest, clock + graph.tail[graph.after_in_lot[node]])
        tabu.choice[_WORK] += 8
        if longest >= min(limit, tabu.score[0] - extra) or _may_lead_to(graph, after, node):
            return
        leader, node = node, graph.after_on_machine[node]
        if every or passed == most:
            end = max(clock, graph.end[graph.before_in_lot[v]]) + _length_behind(shop, graph, options, v, leader)
            estimate = max(longest, end + max(graph.tail[after], _tail_behind(shop, graph, options, node, v)))
            if estimate < limit:
                _offer(tabu, estimate + extra, v, options[v], leader)


@inlined
def _try_sooner(
    shop: Shop, graph: Graph, tabu: Tabu, options: Ints, v: int, most: int, every: bool, extra: float, limit: float
) -> None:
    """The mirror of `_try_later`."""
    node, before = graph.before_on_machine[v], graph.before_in_lot[v]
    tail, longest = _tail_behind(shop, graph, options, graph.after_on_machine[v], node), 0.0
    for passed in range(1, most + 1):
        tail = max(tail, graph.tail[graph.after_in_lot[node]]) + graph.length[node]
        longest = max(longest, tail + graph.end[graph.before_in_lot[node]])
        tabu.choice[_WORK] += 8
        if longest >= min(limit, tabu.score[0] - extra) or _may_lead_to(graph, node, before):
            return
        follower, node = node, graph.before_on_machine[node]
        if every or passed == most:
            end = max(graph.end[node], graph.end[before]) + _length_behind(shop, graph, options, v, node)
            onward = tail - graph.length[follower] + _length_behind(shop, graph, options, follower, v)
            estimate = max(longest, end + max(graph.tail[graph.after_in_lot[v]], onward))
            if estimate < limit:
                _offer(tabu, estimate + extra, v, options[v], node)


@inner
def _critical_path(graph: Graph, tabu: Tabu, stream: Stream, makespan: float) -> int:
    """Writes a random longest path, from its end backwards, and returns its length."""
    node, ties, count = len(tabu.path), 0, 0
    for machine in range(len(graph.queued)):
        last = graph.queue[machine, graph.queued[machine]]
        if graph.queued[machine] > 0 and graph.end[last] >= makespan:
            ties += 1
            node = last if below(stream, ties) == 0 else node
    while node < len(tabu.path):
        tabu.path[count] = node
        count += 1
        in_lot, on_machine = graph.before_in_lot[node], graph.before_on_machine[node]
        lead = graph.end[in_lot] - graph.end[on_machine]
        node = in_lot if lead > 0 or (lead == 0 and below(stream, 2) == 0) else on_machine
    return count


@inner
def step(
    shop: Shop, graph: Graph, tabu: Tabu, stream: Stream, row: Ints, makespan: float, record: float, thrift: float
) -> tuple[float, int]:
    """Makes the best move that is allowed, or that beats `record`. `thrift` weighs the work that a move adds."""
    sizes, options, _ = layers(shop, row)
    path, choice = tabu.path, tabu.choice
    count, tabu.score[0], choice[_WORK] = _critical_path(graph, tabu, stream, makespan), INFINITY, 5 * row[0] + 100
    choice[_STEP] += 1
    block_end = block_start = 0
    for at in range(count):
        v = path[at]
        if at == 0 or at > block_start:
            block_end = block_start = at
            while block_start + 1 < count and graph.before_on_machine[path[block_start]] == path[block_start + 1]:
                block_start += 1
        first_option, size = shop.first_option[shop.step[v]], sizes[shop.slot[v]]
        # Noise far below any real difference breaks ties at random.
        noise = 1e-7 * makespan * uniform(stream)
        for option in range(first_option, shop.first_option[shop.step[v] + 1]):
            limit = record * (1 - 1e-9) if tabu.until[v, option - first_option] > choice[_STEP] else INFINITY
            choice[_WORK] += 12
            if option != options[v]:
                extra = noise + thrift * size * (shop.time[option] - shop.time[options[v]])
                _try_machine(shop, graph, tabu, options, v, option, shop.time[option] * size, extra, limit)
            else:
                # Without setups, only a move to or from an end of its block can shorten the path.
                _try_later(
                    shop, graph, tabu, options, v, at - block_end, at == block_start or shop.has_setups, noise, limit
                )
                _try_sooner(
                    shop, graph, tabu, options, v, block_start - at, at == block_end or shop.has_setups, noise, limit
                )
    if tabu.score[0] == INFINITY:
        return makespan, choice[_WORK]
    v = choice[_OPERATION]
    tabu.until[v, options[v] - shop.first_option[shop.step[v]]] = (
        choice[_STEP] + 2 + count // 2 + below(stream, count + 4)
    )
    return reinsert(shop, graph, row, v, choice[_OPTION], choice[_BEHIND]), choice[_WORK]
