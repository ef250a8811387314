"""A schedule as a graph of operations, with the longest paths to and from each, kept up to date as operations move."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, inlined, inner, private, private_matrix
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.shop import Shop, layers, no_machine, run_time, setup_between

_FAMILY_OF_NONE = -2
# The position of an operation that is out of the sequence while its order is restored.
_HELD_BACK = -2


@by_reference
class Graph(NamedTuple):
    """All by operation. Past the real ones stand a node for "none", one for each machine's start and one for each
    step's release, so that no link needs a check. A wait has "none" for its neighbours on a machine.

    Where a route has branches, `before_in_lot` and `after_in_lot` are the neighbours on the longest paths.
    """

    before_in_lot: Ints
    after_in_lot: Ints
    before_on_machine: Ints
    after_on_machine: Ints
    family: Ints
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
    operations = len(shop.slot)
    machines = no_machine(shop)
    none = operations
    first_start = none + 1
    first_arrival = first_start + machines
    nodes = first_arrival + len(shop.release)
    graph = Graph(
        before_in_lot=private(nodes, np.int32),
        after_in_lot=private(nodes, np.int32),
        before_on_machine=private(nodes, np.int32),
        after_on_machine=private(nodes, np.int32),
        family=private(nodes, np.int32),
        length=private(nodes, np.float64),
        setup=private(nodes, np.float64),
        end=private(nodes, np.float64),
        tail=private(nodes, np.float64),
        position=private(nodes, np.int32),
        queue=private_matrix(machines, operations + 2, np.int32),
        queued=private(machines, np.int32),
        rank=private(nodes, np.int32),
        spare=private(nodes, np.int32),
    )
    number = np.arange(operations)
    is_first = number == shop.first_operation[shop.slot]
    is_last = number + 1 == shop.first_operation[shop.slot + 1]
    graph.before_in_lot[:operations] = np.where(is_first, first_arrival + shop.step, number - 1)
    graph.after_in_lot[:operations] = np.where(is_last, none, number + 1)
    graph.family[:first_arrival] = np.concatenate([shop.family[shop.step], [_FAMILY_OF_NONE], shop.last_family[:-1]])
    graph.end[first_start:] = np.concatenate([shop.free[:-1], shop.release])
    graph.position[none] = operations
    graph.position[first_start:] = -1
    return graph


@inlined
def begin_of(graph: Graph, operation: int) -> float:
    return float(max(graph.end[graph.before_in_lot[operation]], graph.end[graph.before_on_machine[operation]]))


@inlined
def _link(shop: Shop, graph: Graph, row: Ints, leader: int, follower: int) -> None:
    """Makes two operations neighbours on a machine, which settles the follower's setup."""
    sizes, options, _, _ = layers(shop, row)
    graph.after_on_machine[leader] = follower
    graph.before_on_machine[follower] = leader
    if follower != len(options):
        option = options[follower]
        graph.setup[follower] = setup_between(shop, option, graph.family[leader], graph.family[follower])
        graph.length[follower] = graph.setup[follower] + run_time(shop, option, sizes[shop.slot[follower]])


@inlined
def _update_branches(shop: Shop, graph: Graph, sequence: Ints, first: int, last: int) -> float:
    end = graph.end
    tail = graph.tail
    first_release = len(end) - len(shop.release)
    for node in sequence[first:]:
        step = shop.step[node]
        latest = first_release + step
        for link in range(shop.before.first[step], shop.before.first[step + 1]):
            if end[node - shop.before.to[link]] >= end[latest]:
                latest = node - shop.before.to[link]
        graph.before_in_lot[node] = latest
        end[node] = max(end[latest], end[graph.before_on_machine[node]]) + graph.length[node]
    for position in range(last, -1, -1):
        node = sequence[position]
        step = shop.step[node]
        longest = len(shop.step)
        for link in range(shop.after.first[step], shop.after.first[step + 1]):
            if tail[node + shop.after.to[link]] >= tail[longest]:
                longest = node + shop.after.to[link]
        graph.after_in_lot[node] = longest
        tail[node] = max(tail[longest], tail[graph.after_on_machine[node]]) + graph.length[node]
    makespan = 0.0
    for node in sequence:
        makespan = max(makespan, end[node])
    return makespan


@inlined
def _update(shop: Shop, graph: Graph, sequence: Ints, first: int, last: int) -> float:
    """Renews the heads from position `first` and the tails from position `last`. Returns the makespan."""
    if not shop.has_plain_routes:
        return _update_branches(shop, graph, sequence, first=first, last=last)
    end = graph.end
    tail = graph.tail
    # Unsigned indexes spare the check for a negative one.
    for signed in sequence[first:]:
        node = np.uint32(signed)
        ready = max(end[np.uint32(graph.before_in_lot[node])], end[np.uint32(graph.before_on_machine[node])])
        end[node] = ready + graph.length[node]
    for position in range(last, -1, -1):
        node = np.uint32(sequence[position])
        rest = max(tail[np.uint32(graph.after_in_lot[node])], tail[np.uint32(graph.after_on_machine[node])])
        tail[node] = rest + graph.length[node]
    makespan = 0.0
    for machine in range(len(graph.queued)):
        if graph.queued[machine] > 0:
            makespan = max(makespan, end[graph.queue[machine, graph.queued[machine]]])
    return makespan


@inner
def load(shop: Shop, graph: Graph, row: Ints) -> float:
    """Builds the graph of a solution, and returns its makespan."""
    _, options, sequence, _ = layers(shop, row)
    none = len(options)
    for machine in range(no_machine(shop)):
        graph.queue[machine, 0] = none + 1 + machine
        graph.queue[machine, 1] = none
        graph.queued[machine] = 0
    for position in range(row[0]):
        operation = sequence[position]
        machine = shop.machine[options[operation]]
        graph.position[operation] = position
        graph.after_on_machine[operation] = none
        if machine == no_machine(shop):
            graph.before_on_machine[operation] = none
            graph.length[operation] = shop.fixed[options[operation]]
            continue
        rank = graph.queued[machine] + 1
        _link(shop, graph, row, leader=graph.queue[machine, rank - 1], follower=operation)
        graph.queued[machine] = rank
        graph.rank[operation] = rank
        graph.queue[machine, rank] = operation
        graph.queue[machine, rank + 1] = none
    return _update(shop, graph, sequence[: row[0]], first=0, last=row[0] - 1)


@inlined
def _dequeue(graph: Graph, machine: int, operation: int) -> None:
    for index in range(graph.rank[operation], graph.queued[machine] + 1):
        graph.queue[machine, index] = graph.queue[machine, index + 1]
        graph.rank[graph.queue[machine, index]] = index
    graph.queued[machine] -= 1


@inlined
def _enqueue(graph: Graph, machine: int, operation: int, behind: int) -> None:
    graph.queued[machine] += 1
    for index in range(graph.queued[machine] + 1, graph.rank[behind] + 1, -1):
        graph.queue[machine, index] = graph.queue[machine, index - 1]
        graph.rank[graph.queue[machine, index]] = index
    graph.rank[operation] = graph.rank[behind] + 1
    graph.queue[machine, graph.rank[operation]] = operation


@inlined
def _restore_order(shop: Shop, graph: Graph, sequence: Ints, operation: int, first: int, last: int) -> None:
    """From position `first` to `last`, puts `operation` and whatever follows from it behind all that does not."""
    position = graph.position
    graph.spare[0] = operation
    position[operation] = _HELD_BACK
    held = 1
    written = first
    for at in range(first, last + 1):
        node = sequence[at]
        if node == operation:
            continue
        follows = _HELD_BACK in (position[graph.before_in_lot[node]], position[graph.before_on_machine[node]])
        if not shop.has_plain_routes:
            for link in range(shop.before.first[shop.step[node]], shop.before.first[shop.step[node] + 1]):
                follows = follows or position[node - shop.before.to[link]] == _HELD_BACK
        if follows:
            graph.spare[held] = node
            position[node] = _HELD_BACK
            held += 1
        else:
            sequence[written] = node
            position[node] = written
            written += 1
    for index in range(held):
        sequence[written + index] = graph.spare[index]
        position[graph.spare[index]] = written + index


@inlined
def reinsert(shop: Shop, graph: Graph, row: Ints, operation: int, option: int, behind: int) -> float:
    """Moves an operation to just behind the node `behind`, which must close no cycle. Returns the makespan."""
    _, options, sequence, _ = layers(shop, row)
    none = len(options)
    old_follower = graph.after_on_machine[operation]
    _link(shop, graph, row, leader=graph.before_on_machine[operation], follower=old_follower)
    _dequeue(graph, shop.machine[options[operation]], operation)

    options[operation] = option
    machine = shop.machine[option]
    _enqueue(graph, machine, operation, behind)
    follower = graph.queue[machine, graph.rank[operation] + 1]
    _link(shop, graph, row, leader=behind, follower=operation)
    _link(shop, graph, row, leader=operation, follower=follower)

    # Only the stretch between the operation and its new neighbours is out of order.
    first = min(graph.position[operation], graph.position[follower])
    last = max(graph.position[operation], graph.position[behind])
    _restore_order(shop, graph, sequence, operation, first=first, last=last)
    for node in (old_follower, follower):
        if node != none:
            last = max(last, graph.position[node])
    return _update(shop, graph, sequence[: row[0]], first=first, last=last)
