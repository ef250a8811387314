"""The orders waiting at one machine, as arrays, and the cost of a sequence of them."""

from typing import NamedTuple

from dispatcher.colony.kernels import Floats, Ints, inner, kernel, lower, move


class Backlog(NamedTuple):
    """Orders in order of arrival. Due dates count from the moment that the machine is free."""

    duration: Floats
    due: Floats
    penalty: Floats


@inner
def lateness_cost(backlog: Backlog, order: int, end: float) -> float:
    return float(backlog.penalty[order] * max(0.0, end - backlog.due[order]))


@kernel
def total_penalty(backlog: Backlog, sequence: Ints) -> float:
    clock = 0.0
    total = 0.0
    for order in sequence:
        clock += backlog.duration[order]
        total += lateness_cost(backlog, order, clock)
    return total


@kernel
def insert_newcomers(backlog: Backlog, sequence: Ints, known: int) -> None:
    """Moves each order after the first `known` to its cheapest place, and among equals to its place by due date."""
    clock = 0.0
    for position in range(len(sequence)):
        order = sequence[position]
        clock += backlog.duration[order]
        if position < known:
            continue
        end = clock
        delay_cost = 0.0
        place = position
        least = lateness_cost(backlog, order, clock)
        for earlier in range(position - 1, -1, -1):
            other = sequence[earlier]
            delay_cost += lateness_cost(backlog, other, end)
            delay_cost -= lateness_cost(backlog, other, end - backlog.duration[order])
            end -= backlog.duration[other]
            cost = delay_cost + lateness_cost(backlog, order, end)
            if cost < least or (cost == least and backlog.due[other] > backlog.due[order]):
                place = earlier
                least = cost
        move(sequence, position, place)


@kernel
def prefer_due_dates(backlog: Backlog, sequence: Ints) -> None:
    """Puts the order that is due sooner first wherever that costs nothing, which leaves the most slack."""
    clock = 0.0
    for position in range(len(sequence)):
        order = sequence[position]
        clock += backlog.duration[order]
        end = clock
        place = position
        while place > 0 and (backlog.due[sequence[place - 1]], sequence[place - 1]) > (backlog.due[order], order):
            other = sequence[place - 1]
            now = lateness_cost(backlog, other, end - backlog.duration[order]) + lateness_cost(backlog, order, end)
            then = lateness_cost(backlog, order, end - backlog.duration[other]) + lateness_cost(backlog, other, end)
            if lower(now, then):
                break
            end -= backlog.duration[other]
            place -= 1
        move(sequence, position, place)


@kernel
def costs_of_going_first(backlog: Backlog, sequence: Ints, extra: Floats) -> None:
    """What it adds to move each of the first `len(extra)` orders to the front, the rest keeping their order."""
    for position in range(len(extra)):
        order = sequence[position]
        clock = 0.0
        extra[position] = lateness_cost(backlog, order, backlog.duration[order])
        for other in sequence[:position]:
            clock += backlog.duration[other]
            extra[position] += lateness_cost(backlog, other, clock + backlog.duration[order])
            extra[position] -= lateness_cost(backlog, other, clock)
        extra[position] -= lateness_cost(backlog, order, clock + backlog.duration[order])
