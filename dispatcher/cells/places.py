"""Finds the place for one more order in a plan, in a number of tries that hardly grows with the plan."""

from collections.abc import Callable
from functools import cache


def best_place(first: int, last: int, cost: Callable[[int], tuple[float, ...]], at_once: int) -> int:
    """Tries about `at_once` places evenly spread, and then again around the best. Of equals, the earliest is taken."""

    @cache
    def rank(place: int) -> tuple[float, ...]:
        return *(round(each, 6) for each in cost(place)), place

    best = last
    while True:
        stride = max(1, (last - first) // at_once)
        best = min([best, *range(first, last, stride), last], key=rank)
        if stride == 1:
            return best
        first = max(first, best - stride)
        last = min(last, best + stride)
