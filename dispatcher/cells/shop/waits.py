"""Waits, such as paint drying. One begins as soon as what comes before it has ended, and nobody reports on it."""

from operator import attrgetter

from dispatcher.cells.shop.lots import Lot
from dispatcher.floor.clock import SAME_INSTANT_SECONDS, Clock
from schemas.routes import Route, in_order, steps_from

_MACHINES_OF = attrgetter("times")


def is_all_on_machines(route: Route) -> bool:
    return all(map(_MACHINES_OF, route))


def wait_ends(route: Route, lot: Lot, free_since: float | None, unit_seconds: float) -> dict[int, float]:
    """When each wait ends that depends on nothing still to be reported. `free_since` is the order's."""
    ends: dict[int, float] = {}
    if is_all_on_machines(route):
        return ends
    for place in in_order(route):
        step = route[place]
        if not step.ends_by_itself or not all(before in lot.done or before in ends for before in step.after):
            continue
        starts = [ends[before] if before in ends else lot.ended.get(before, 0.0) for before in step.after]
        if starts or free_since is not None:
            ends[place] = round(max(starts or [free_since or 0.0]) + step.wait * unit_seconds, 6)
    return ends


def steps_passed(route: Route, lot: Lot, free_since: float | None, clock: Clock) -> set[int]:
    ends = wait_ends(route, lot, free_since, clock.unit_seconds)
    return {*lot.done, *(step for step, end in ends.items() if end <= clock.now + SAME_INSTANT_SECONDS)}


def waits_after(route: Route, place: int) -> float:
    """The time units of the longest run of waits that follows a step directly."""
    ends = {place: 0.0}
    for later in in_order(route):
        step = route[later]
        if step.ends_by_itself and (starts := [ends[before] for before in step.after if before in ends]):
            ends[later] = max(starts) + step.wait
    return max(ends.values())


def has_only_waits_left(route: Route, lot: Lot) -> bool:
    return all(step.ends_by_itself or place in lot.done for place, step in enumerate(route))


def complete_at(route: Route, lot: Lot, free_since: float | None, unit_seconds: float) -> float | None:
    """When a sub-batch that has only waits left is complete. A wait that the floor has cut short no longer counts."""
    ends = wait_ends(route, lot, free_since, unit_seconds)
    last = [
        place
        for place, step in enumerate(route)
        if step.ends_by_itself and not steps_from(route, place).intersection(lot.done)
    ]
    if any(place not in ends for place in last):
        return None
    return max([0.0, *lot.ended.values(), *(ends[place] for place in last)])
