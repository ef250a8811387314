"""The artificial bee colony (Karaboga, 2005), written once for every solver.

A food source is a solution: a row of whole numbers whose meaning is the solver's. One cycle has three phases.

1. Each employed bee tries a neighbour of its own source.
2. Each onlooker picks a source, favouring good ones, and tries a neighbour of that.
3. A source that has not improved in `limit` visits is abandoned, and a scout finds a new one.

A solver supplies three kernels, each given its own arrays and the hive, and each working on the row `TRIAL`:

    scout(arrays, hive)            writes a new solution
    neighbour(arrays, hive)        changes the copy of a source that it finds there
    improve(arrays, hive, fresh)   does a bounded step of local search, calls `rate`, and says whether more remains

They `charge` for their work, in units of roughly a nanosecond. A round ends once `ROUND_WORK` is spent, in mid-visit
if need be, so rounds are short on any problem and their number alone fixes the result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, better, copy, inner, private
from dispatcher.colony.streams import Stream, below, new_stream, uniform

ROUND_WORK = 700_000
TRIAL, BEST = -2, -1
_SPENT, _BEE, _SOURCE, _VISITING, _REPLACING, _GAINS = range(6)


@dataclass(frozen=True)
class Rules:
    """The size and habits of a colony."""

    sources: int
    onlookers: int
    limit: int
    # As published, onlookers spin a roulette wheel and only a better neighbour is kept. Otherwise they hold a
    # tournament of two, and an equal neighbour is kept too, which lets a source cross a plateau.
    published: bool = False
    # One paper has the tournament too.
    tournament: bool = False
    # The wheel's share for a source is `reward - cost` where all of those are positive, else 1 / (1 + cost).
    reward: float = 0.0
    # A neighbour may be worse by up to this much, drawn evenly, and still be kept.
    slack: float = 0.0


class Hive(NamedTuple):
    """A colony's whole state. Rows of `foods` and `costs` are the sources, then `TRIAL`, then `BEST`."""

    foods: Ints
    costs: Floats  # two columns: the objective, and a second one that breaks its ties
    failures: Longs
    counters: Longs
    stream: Stream
    starts: int
    onlookers: int
    limit: int
    published: bool
    roulette: bool
    reward: float
    slack: float


def new_hive(rules: Rules, width: int, starts: Sequence[Ints], seed: int) -> Hive:
    """A hive whose first sources are `starts`, best first. Scouts find the rest."""
    starts = starts[: rules.sources]
    rows = rules.sources + 2
    foods = private(rows * width, np.int32).reshape(rows, width)
    for row, start in enumerate(starts):
        foods[row] = start
    costs = private(2 * rows, np.float64).reshape(rows, 2)
    costs[:] = INFINITY
    counters = private(6, np.int64)
    counters[_BEE] = -rules.sources
    habits = (
        rules.onlookers,
        rules.limit,
        rules.published,
        rules.published and not rules.tournament,
        float(rules.reward),
        float(rules.slack),
    )
    return Hive(foods, costs, private(rules.sources, np.int64), counters, new_stream(seed), len(starts), *habits)


def gains(hive: Hive) -> int:
    """How often the best solution has improved."""
    return int(hive.counters[_GAINS])


@inner
def charge(hive: Hive, work: int) -> None:
    hive.counters[_SPENT] += work


@inner
def rate(hive: Hive, cost: float, tie: float) -> None:
    hive.costs[TRIAL, 0] = cost
    hive.costs[TRIAL, 1] = tie


@inner
def partner(hive: Hive) -> int:
    """Another source than the one being visited, for moves that learn from a second solution."""
    sources = len(hive.failures)
    return int((hive.counters[_SOURCE] + 1 + below(hive.stream, sources - 1)) % sources)


@inner
def _beats(costs: Floats, a: int, b: int) -> bool:
    return better(costs[a, 0], costs[a, 1], costs[b, 0], costs[b, 1])


@inner
def _keep(hive: Hive, row: int) -> None:
    copy(hive.foods[TRIAL], hive.foods[row])
    hive.costs[row, 0] = hive.costs[TRIAL, 0]
    hive.costs[row, 1] = hive.costs[TRIAL, 1]


@inner
def _choose(hive: Hive) -> int:
    sources, costs = len(hive.failures), hive.costs
    if not hive.roulette:
        a, b = below(hive.stream, sources), below(hive.stream, sources)
        return a if _beats(costs, a, b) else b
    rewarding = True
    for source in range(sources):
        rewarding = rewarding and costs[source, 0] < hive.reward
    # One pass of weighted reservoir sampling is a spin of the wheel.
    total, chosen = 0.0, 0
    for source in range(sources):
        fitness = hive.reward - costs[source, 0] if rewarding else 1.0 / (1.0 + costs[source, 0])
        total += fitness
        if uniform(hive.stream) * total < fitness:
            chosen = source
    charge(hive, 4 * sources)
    return chosen


@inner
def _next_bee(hive: Hive) -> int:
    """Moves on to the next bee that has work, and returns its source. Bees below zero found the first sources."""
    sources, counters = len(hive.failures), hive.counters
    first_scout = sources + hive.onlookers
    while counters[_BEE] >= first_scout:
        if counters[_BEE] == first_scout + sources:
            counters[_BEE] = 0
        elif hive.failures[counters[_BEE] - first_scout] >= hive.limit:
            break
        else:
            counters[_BEE] += 1
    bee = int(counters[_BEE])
    counters[_BEE] += 1
    counters[_REPLACING] = bee < 0 or bee >= first_scout
    if bee < 0:
        return bee + sources
    if bee < sources:
        return bee
    return _choose(hive) if bee < first_scout else bee - first_scout


@inner
def _settle(hive: Hive, source: int) -> None:
    """The greedy choice between a source and what its visitor found."""
    costs = hive.costs
    if hive.counters[_REPLACING] or _beats(costs, TRIAL, source):
        hive.failures[source] = 0
        _keep(hive, source)
        return
    hive.failures[source] += 1
    if not hive.published and (
        not _beats(costs, source, TRIAL) or costs[TRIAL, 0] < costs[source, 0] + hive.slack * uniform(hive.stream)
    ):
        _keep(hive, source)


def round_of(
    scout: Callable[[Any, Hive], None],
    neighbour: Callable[[Any, Hive], None],
    improve: Callable[[Any, Hive, bool], bool],
) -> Callable[[Any, Hive], None]:
    """Binds a solver's moves into one round. Call the result from a `kernel`, which numba can then cache."""

    @inner
    def run_round(arrays: Any, hive: Hive) -> None:
        counters = hive.counters
        while counters[_SPENT] < ROUND_WORK:
            fresh = counters[_VISITING] == 0
            if fresh:
                founding = counters[_BEE] < 0
                source = counters[_SOURCE] = _next_bee(hive)
                copy(hive.foods[source], hive.foods[TRIAL])
                if not counters[_REPLACING]:
                    neighbour(arrays, hive)
                elif not founding or source >= hive.starts:
                    scout(arrays, hive)
                charge(hive, 30 + hive.foods.shape[1] // 2)
            counters[_VISITING] = improve(arrays, hive, fresh)
            if _beats(hive.costs, TRIAL, BEST):
                _keep(hive, BEST)
                counters[_GAINS] += 1
            if counters[_VISITING] == 0:
                _settle(hive, counters[_SOURCE])
        counters[_SPENT] = 0

    return run_round
