"""A schedule as a graph of operations, with the longest paths to and from each, kept up to date as operations move."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, inlined, inner, private
from dispatcher.solvers.shop.shop import Shop, layers


class Graph(NamedTuple):
    """All by operation. Past the real ones stand a node for "none", one for each machine's start and one for each
    slot's arrival, so that no link needs a check."""

    before_in_lot: Ints
    after_in_lot: Ints
    before_on_machine: Ints
    after_on_machine: Ints
    part: Ints
    length: Floats  # with the setup
    setup: Floats
    end: Floats
    tail: Floats  # from its beginning to the end of the schedule
    position: Ints  # in the sequence
    queue: Ints  # by machine: its operations in order, between its start node and "none"
    queued: Ints
    rank: Ints  # in its machine's queue
    spare: Ints


def new_graph(shop: Shop) -> Graph:
    operations, machines = len(shop.slot), len(shop.free)
    nodes = operations + 1 + machines + len(shop.batch)
    graph = Graph._make(
        [
            *(private(nodes, np.int32) for _ in range(5)),
            *(private(nodes, np.float64) for _ in range(4)),
            private(nodes, np.int32),
            private(machines * (operations + 2), np.int32).reshape(machines, operations + 2),
            private(machines, np.int32),
            *(private(nodes, np.int32) for _ in range(2)),
        ]
    )
    number = np.arange(operations)
    first, last = number == shop.first_operation[shop.slot], number + 1 == shop.first_operation[shop.slot + 1]
    graph.before_in_lot[:operations] = np.where(first, operations + 1 + machines + shop.slot, number - 1)
    graph.after_in_lot[:operations] = np.where(last, operations, number + 1)
    graph.part[: operations + 1 + machines] = np.concatenate([shop.part[shop.slot], [-2], shop.last_part])
    graph.end[operations + 1 :] = np.concatenate([shop.free, shop.ready])
    graph.position[operations], graph.position[operations + 1 :] = operations, -1
    return graph


@inlined
def _link(shop: Shop, graph: Graph, sizes: Ints, options: Ints, first: int, second: int) -> None:
    """Makes two operations neighbours on a machine, which settles the second one's setup."""
    graph.after_on_machine[first], graph.before_on_machine[second] = second, first
    if second != len(options):
        graph.setup[second] = shop.setup[options[second]] * (graph.part[first] != graph.part[second])
        graph.length[second] = graph.setup[second] + shop.time[options[second]] * sizes[shop.slot[second]]


@inner
def _update(graph: Graph, sequence: Ints, first: int, last: int) -> float:
    """Renews the heads from position `first` and the tails from position `last`. Returns the makespan."""
    end, tail, length, makespan = graph.end, graph.tail, graph.length, 0.0
    for signed in sequence[first:]:
        node = np.uint32(signed)
        ready = max(end[np.uint32(graph.before_in_lot[node])], end[np.uint32(graph.before_on_machine[node])])
        end[node] = ready + length[node]
    for position in range(last, -1, -1):
        node = np.uint32(sequence[position])
        rest = max(tail[np.uint32(graph.after_in_lot[node])], tail[np.uint32(graph.after_on_machine[node])])
        tail[node] = rest + length[node]
    for machine in range(len(graph.queued)):
        if graph.queued[machine] > 0:
            makespan = max(makespan, end[graph.queue[machine, graph.queued[machine]]])
    return makespan


@inner
def load(shop: Shop, graph: Graph, row: Ints) -> float:
    sizes, options, sequence = layers(shop, row)
    none = len(options)
    for machine in range(len(shop.free)):
        graph.queue[machine, 0], graph.queue[machine, 1], graph.queued[machine] = none + 1 + machine, none, 0
    for position in range(row[0]):
        operation = sequence[position]
        machine = shop.machine[options[operation]]
        _link(shop, graph, sizes, options, graph.queue[machine, graph.queued[machine]], operation)
        graph.queued[machine] += 1
        graph.rank[operation], graph.position[operation] = graph.queued[machine], position
        graph.queue[machine, graph.rank[operation]], graph.queue[machine, graph.rank[operation] + 1] = operation, none
        graph.after_on_machine[operation] = none
    return _update(graph, sequence[: row[0]], 0, row[0] - 1)


@inner
def reinsert(shop: Shop, graph: Graph, row: Ints, operation: int, option: int, behind: int) -> float:
    """Moves an operation to just behind the node `behind`, which must close no cycle. Returns the makespan."""
    sizes, options, sequence = layers(shop, row)
    none, position = len(options), graph.position
    machine, old_follower = shop.machine[options[operation]], graph.after_on_machine[operation]
    old_leader = graph.before_on_machine[operation]
    _link(shop, graph, sizes, options, old_leader, old_follower)
    for index in range(graph.rank[operation], graph.queued[machine] + 1):
        graph.queue[machine, index] = graph.queue[machine, index + 1]
        graph.rank[graph.queue[machine, index]] = index
    graph.queued[machine] -= 1
    options[operation], machine = option, shop.machine[option]
    graph.queued[machine] += 1
    for index in range(graph.queued[machine] + 1, graph.rank[behind] + 1, -1):
        graph.queue[machine, index] = graph.queue[machine, index - 1]
        graph.rank[graph.queue[machine, index]] = index
    graph.rank[operation] = graph.rank[behind] + 1
    graph.queue[machine, graph.rank[operation]], follower = operation, graph.queue[machine, graph.rank[operation] + 1]
    _link(shop, graph, sizes, options, behind, operation)
    _link(shop, graph, sizes, options, operation, follower)

    # Only the stretch between the operation and its new neighbours is out of order. There, whatever follows from
    # the operation goes behind all that does not.
    first, last = min(position[operation], position[follower]), max(position[operation], position[behind])
    written, held = first, 1
    graph.spare[0], position[operation] = operation, -2
    for at in range(first, last + 1):
        node = sequence[at]
        if node != operation and -2 in (position[graph.before_in_lot[node]], position[graph.before_on_machine[node]]):
            graph.spare[held], position[node] = node, -2
            held += 1
        elif node != operation:
            sequence[written], position[node] = node, written
            written += 1
    for index in range(held):
        sequence[written + index], position[graph.spare[index]] = graph.spare[index], written + index
    for node in (old_follower, follower):
        last = max(last, position[node]) if node != none else last
    return _update(graph, sequence[: row[0]], first, last)
