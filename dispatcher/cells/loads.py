"""A rough model of a cell's queues, which says how late each order may start. Times are in working time units from now.

Every order is taken to be at hand, whatever it waits for. So nothing here depends on another cell's forecast.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats

# How far ahead slack counts in the ranking, in mean loads: the k of the ATC rule.
LOOK_AHEAD = 2.0
# The ranking is worked out anew at most so many times, so that a long backlog is ranked in stretches.
_MOST_RANKINGS = 100
_NO_TIME = 1e-9


@dataclass
class Load:
    """What an order still asks of the cell."""

    # From its start to its end, if it never had to queue.
    flow: float = 0.0
    # By machine: the work, and how long after the order's start it first gets there.
    work: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    heads: dict[str, float] = field(default_factory=dict)

    def add(self, times: Mapping[str, float], head: float = 0.0) -> None:
        """A step that any of these machines can do, each in its own time. They share it so that all end together."""
        share = 1 / sum(1 / max(time, _NO_TIME) for time in times.values())
        for machine in times:
            self.work[machine] += share
            self.heads[machine] = min(head, self.heads.get(machine, head))
        self.flow = max(self.flow, head + min(times.values()))


class Demand(NamedTuple):
    load: Load
    # The last start with which it is on time, and what each time unit after that costs.
    start_by: float
    penalty: float
    # It cannot start sooner, for reasons that lie in this cell.
    earliest: float
    rushed: bool


def latest_starts(demands: Sequence[Demand], free: Mapping[str, float]) -> list[float]:
    """The last start for each that costs nothing. `free` says when each machine is free.

    An order that the queue makes late is needed only when its turn comes. The others leave room for each other. If
    they had to leave room for the late ones too, all of a busy cell's orders would be needed at once.
    """
    ranked = _ranking(demands, list(free))
    starts = _soonest_starts(demands, ranked, free)
    taken_from = dict.fromkeys(free, INFINITY)
    for number in reversed(ranked):
        demand = demands[number]
        if starts[number] >= demand.start_by:
            continue
        load = demand.load
        room = (taken_from[machine] - work - load.heads[machine] for machine, work in load.work.items())
        start = starts[number] = max(starts[number], min([demand.start_by, *room]))
        for machine in load.work:
            taken_from[machine] = min(taken_from[machine], start + load.heads[machine])
    return starts


def _soonest_starts(demands: Sequence[Demand], ranked: list[int], free: Mapping[str, float]) -> list[float]:
    """The start with which each finds its machines just clear of the work that is ranked before it."""
    starts = [0.0] * len(demands)
    clear = dict(free)
    for number in ranked:
        load = demands[number].load
        starts[number] = max([demands[number].earliest, *(clear[each] - head for each, head in load.heads.items())])
        for machine, work in load.work.items():
            clear[machine] += work
    return starts


def _ranking(demands: Sequence[Demand], machines: list[str]) -> list[int]:
    """By the ATC rule, with each machine's time priced by how busy it is. Rushed orders are first."""
    work = np.array([[demand.load.work.get(machine, 0.0) for machine in machines] for demand in demands])
    busy = work.sum(axis=0)
    sizes = np.maximum(work @ busy / max(busy.sum(), _NO_TIME), _NO_TIME)
    start_by = np.array([max(demand.start_by, demand.earliest) for demand in demands])
    worth = np.log(np.array([max(demand.penalty, _NO_TIME) for demand in demands]) / sizes)
    ranked = [number for number, demand in enumerate(demands) if demand.rushed]
    rest = np.array([number for number, demand in enumerate(demands) if not demand.rushed], int)
    stretch = 1 + len(demands) // _MOST_RANKINGS
    elapsed = sizes[ranked].sum()
    scale = LOOK_AHEAD * sizes.mean()
    while len(rest):
        slack: Floats = np.maximum(0.0, start_by[rest] - elapsed)
        rest = rest[np.argsort(slack / scale - worth[rest], kind="stable")]
        ranked += rest[:stretch].tolist()
        elapsed += sizes[rest[:stretch]].sum()
        rest = rest[stretch:]
    return ranked
