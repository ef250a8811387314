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
from typing import NamedTuple, TypeVar

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, better, copy, inner, private, private_matrix
from dispatcher.colony.streams import Stream, below, new_stream, uniform

# A solver's own problem and scratch space, which the colony hands to its kernels unread.
Arrays = TypeVar("Arrays")

# The work in one round. A search can overrun its deadline by this much, and Python is entered once for each.
ROUND_WORK = 700_000
# The work of setting out on a visit, beside copying the source.
_VISIT_WORK = 30
# How many numbers of a source are copied for one unit of work.
_COPIED_PER_WORK = 2
# The work of one spin of the roulette wheel, for each source.
_WHEEL_WORK = 4

# The rows of `Hive.foods` and `Hive.costs` that follow the sources.
TRIAL = -2
BEST = -1
# The columns of `Hive.costs`.
COST = 0
TIE = 1
# The places in `Hive.counters`.
_SPENT = 0  # the work done in this round
_BEE = 1  # the next bee: employed ones, then onlookers, then scouts
_SOURCE = 2  # the source being visited
_VISITING = 3  # whether that visit has local search left to do
_REPLACING = 4  # whether it replaces the source whatever it finds
_GAINS = 5  # how often the best solution has improved
_COUNTERS = 6


@dataclass(frozen=True)
class Rules:
    """The size of a colony, and how it selects and accepts solutions."""

    sources: int
    onlookers: int
    # The visits without a gain after which a source is abandoned.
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
    foods = private_matrix(rows, width, np.int32)
    for row, start in enumerate(starts):
        foods[row] = start
    costs = private_matrix(rows, 2, np.float64)
    costs[:] = INFINITY
    counters = private(_COUNTERS, np.int64)
    counters[_BEE] = -rules.sources
    return Hive(
        foods=foods,
        costs=costs,
        failures=private(rules.sources, np.int64),
        counters=counters,
        stream=new_stream(seed),
        starts=len(starts),
        onlookers=rules.onlookers,
        limit=rules.limit,
        published=rules.published,
        roulette=rules.published and not rules.tournament,
        reward=float(rules.reward),
        slack=float(rules.slack),
    )


def gains(hive: Hive) -> int:
    """How often the best solution has improved."""
    return int(hive.counters[_GAINS])


@inner
def charge(hive: Hive, work: int) -> None:
    hive.counters[_SPENT] += work


@inner
def rate(hive: Hive, cost: float, tie: float) -> None:
    hive.costs[TRIAL, COST] = cost
    hive.costs[TRIAL, TIE] = tie


@inner
def partner(hive: Hive) -> int:
    """Another source than the one being visited, for moves that learn from a second solution."""
    sources = len(hive.failures)
    return int((hive.counters[_SOURCE] + 1 + below(hive.stream, sources - 1)) % sources)


@inner
def compete_with(hive: Hive, source: int) -> None:
    """Lets the trial compete with another source than the one being visited. A scout's find keeps its place."""
    if not hive.counters[_REPLACING]:
        hive.counters[_SOURCE] = source


@inner
def _beats(costs: Floats, a: int, b: int) -> bool:
    return better(costs[a, COST], costs[a, TIE], costs[b, COST], costs[b, TIE])


@inner
def _keep(hive: Hive, row: int) -> None:
    copy(hive.foods[TRIAL], hive.foods[row])
    hive.costs[row, COST] = hive.costs[TRIAL, COST]
    hive.costs[row, TIE] = hive.costs[TRIAL, TIE]


@inner
def _choose(hive: Hive) -> int:
    """The source that an onlooker visits."""
    sources = len(hive.failures)
    costs = hive.costs
    if not hive.roulette:
        a = below(hive.stream, sources)
        b = below(hive.stream, sources)
        return a if _beats(costs, a, b) else b
    rewarding = True
    for source in range(sources):
        rewarding = rewarding and costs[source, COST] < hive.reward
    # One pass of weighted reservoir sampling is a spin of the wheel.
    total = 0.0
    chosen = 0
    for source in range(sources):
        fitness = hive.reward - costs[source, COST] if rewarding else 1.0 / (1.0 + costs[source, COST])
        total += fitness
        if uniform(hive.stream) * total < fitness:
            chosen = source
    charge(hive, _WHEEL_WORK * sources)
    return chosen


@inner
def _next_bee(hive: Hive) -> int:
    """Moves on to the next bee that has work, and returns its source. Bees below zero found the first sources."""
    sources = len(hive.failures)
    counters = hive.counters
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
        not _beats(costs, source, TRIAL) or costs[TRIAL, COST] < costs[source, COST] + hive.slack * uniform(hive.stream)
    ):
        _keep(hive, source)


def round_of(
    scout: Callable[[Arrays, Hive], None],
    neighbour: Callable[[Arrays, Hive], None],
    improve: Callable[[Arrays, Hive, bool], bool],
) -> Callable[[Arrays, Hive], None]:
    """Binds a solver's moves into one round. Call the result from a `kernel`, which numba can then cache."""

    @inner
    def run_round(arrays: Arrays, hive: Hive) -> None:
        counters = hive.counters
        while counters[_SPENT] < ROUND_WORK:
            fresh = counters[_VISITING] == 0
            if fresh:
                founding = counters[_BEE] < 0
                source = _next_bee(hive)
                counters[_SOURCE] = source
                copy(hive.foods[source], hive.foods[TRIAL])
                if not counters[_REPLACING]:
                    neighbour(arrays, hive)
                elif not founding or source >= hive.starts:
                    scout(arrays, hive)
                charge(hive, _VISIT_WORK + hive.foods.shape[1] // _COPIED_PER_WORK)
            counters[_VISITING] = improve(arrays, hive, fresh)
            if _beats(hive.costs, TRIAL, BEST):
                _keep(hive, BEST)
                counters[_GAINS] += 1
            if counters[_VISITING] == 0:
                _settle(hive, counters[_SOURCE])
        counters[_SPENT] = 0

    return run_round
