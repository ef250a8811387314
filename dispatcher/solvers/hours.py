"""When machines work, as arrays. The same functions serve the kernels and, as plain Python, the cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Longs, inner

# Stands for "not in any plan": a machine that cannot work is free only this many time units from now.
NEVER = 1e8
# Work that overruns a window by no more than this still fits in it.
_ROUNDING = 1e-7


class Hours(NamedTuple):
    """The windows of machine m are first[m] to first[m + 1], in order and in time from now. Its last never closes."""

    first: Longs
    opens: Floats
    closes: Floats
    limited: bool


def new_hours(windows: Sequence[Floats]) -> Hours:
    """Each machine's windows are rows of an opening and a closing time."""
    opens, closes = np.concatenate(windows).T
    return Hours(
        first=np.cumsum([0, *map(len, windows)]),
        opens=opens.copy(),
        closes=closes.copy(),
        limited=bool((opens > -INFINITY).any()),
    )


def always(machines: int) -> Hours:
    """Machines that never stop."""
    return Hours(
        first=np.arange(machines + 1),
        opens=np.full(machines, -INFINITY),
        closes=np.full(machines, INFINITY),
        limited=False,
    )


@inner
def _window_at(hours: Hours, machine: int, time: float) -> int:
    """The first window that is not over by `time`."""
    low = hours.first[machine]
    high = hours.first[machine + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if hours.closes[middle] <= time + _ROUNDING:
            low = middle + 1
        else:
            high = middle
    return int(low)


@inner
def work_through(hours: Hours, machine: int, start: float, length: float) -> tuple[float, float]:
    """When work that is ready at `start` begins and ends, pausing over every break."""
    window = _window_at(hours, machine, start)
    begin = max(start, hours.opens[window])
    clock = begin
    while clock + length > hours.closes[window] + _ROUNDING:
        length -= hours.closes[window] - clock
        window += 1
        clock = hours.opens[window]
    return float(begin), float(clock + length)


@inner
def work_together(hours: Hours, first: int, second: int, start: float, length: float) -> tuple[float, float]:
    """Like `work_through`, for work that goes on only while two rows are both open: a machine's and its worker's.

    It ends at the latest in their last windows, which never close.
    """
    one = _window_at(hours, first, start)
    other = _window_at(hours, second, start)
    begin = INFINITY
    while True:
        clock = max(start, hours.opens[one], hours.opens[other])
        one_closes = hours.closes[one] if one + 1 < hours.first[first + 1] else INFINITY
        other_closes = hours.closes[other] if other + 1 < hours.first[second + 1] else INFINITY
        closes = min(one_closes, other_closes)
        if closes > clock + _ROUNDING or closes == INFINITY:
            begin = min(begin, clock)
            if clock + length <= closes + _ROUNDING:
                return float(begin), float(clock + length)
            length -= closes - clock
        if one_closes <= other_closes:
            one += 1
        else:
            other += 1


def worked_between(hours: Hours, machine: int, start: float, end: float) -> float:
    windows = slice(hours.first[machine], hours.first[machine + 1])
    overlap = np.minimum(hours.closes[windows], end) - np.maximum(hours.opens[windows], start)
    return float(overlap[overlap > 0].sum())
