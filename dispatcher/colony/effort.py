"""How much searching is done, and on which threads.

Effort is counted in rounds. A caller with a deadline supplies `progress`, which is read only between rounds, and
the rounds that each colony then ran are recorded. Given those counts, the same result comes back on any machine
and any number of threads, because colonies never hear of each other.
"""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol, TypeVar

from dispatcher.colony.hive import BEST, COST, TIE, Arrays, Hive, gains
from dispatcher.colony.kernels import INFINITY, Ints, lower
from dispatcher.colony.streams import derive

# How often a waiting caller asks whether the search is stuck.
_LOOK_EVERY_SECONDS = 0.1
# Colonies whose costs agree to this many decimals are ranked by their tie-breakers.
_RANKING_DECIMALS = 7


class SearchError(RuntimeError):
    """A search hung, or gave a plan that fails its check."""


class WorksInRounds(Protocol):
    """What an effort can be spent on: a colony, or anything else whose rounds are short and repeatable."""

    rounds: int
    last_gain: int

    @property
    def optimal(self) -> bool:
        """Nothing is left to find."""

    def advance(self) -> None: ...


_Worker = TypeVar("_Worker", bound=WorksInRounds)


class Colony:
    """A hive, the kernel that runs one round of it, and the cost at which it may stop."""

    def __init__(
        self,
        run_round: Callable[[Arrays, Hive], None],
        arrays: Arrays,
        hive: Hive,
        bound: float = -1.0,
        tie_bound: float = INFINITY,
    ) -> None:
        self._run_round = partial(run_round, arrays, hive)
        self.hive = hive
        self.bound = bound
        self.tie_bound = tie_bound
        self.rounds = 0
        # The last round in which the best solution improved.
        self.last_gain = 0

    @property
    def best(self) -> Ints:
        row: Ints = self.hive.foods[BEST]
        return row

    @property
    def cost(self) -> float:
        return float(self.hive.costs[BEST, COST])

    @property
    def tie(self) -> float:
        return float(self.hive.costs[BEST, TIE])

    @property
    def optimal(self) -> bool:
        return self.rounds > 0 and not lower(self.bound, self.cost) and not lower(self.tie_bound, self.tie)

    def advance(self) -> None:
        before = gains(self.hive)
        self._run_round()
        self.rounds += 1
        if gains(self.hive) != before:
            self.last_gain = self.rounds


@dataclass
class Effort:
    """The budget of one solve or one decision, which may hold several searches."""

    seed: int = 0
    colonies: int = 2
    threads: int = 1
    rounds: float = INFINITY
    # The share of the time that is used up; at 1 every search ends.
    progress: Callable[[], float] = lambda: 0.0
    # True once a search has run so far past its time that it is given up. Without it, one thread searches in place.
    stuck: Callable[[], bool] | None = None
    # The counts of an earlier run, to repeat exactly.
    recorded: Sequence[Sequence[int]] | None = None
    # A cell is only to take its next jobs from the standing plan, and leave the full plan to the next decision.
    brief: bool = False
    spent: list[list[int]] = field(default_factory=list)

    def search(self, found: Callable[[int], Colony], until: float = 1.0, patience: float = INFINITY) -> Colony:
        """The best colony after `spend`."""
        return min(self.spend(found, until, patience), key=_rank)

    def first_part(self, share: float) -> "Effort":
        """An effort that ends when this share of the budget is gone. What it spends is recorded here too."""
        return replace(self, rounds=self.rounds * share, progress=lambda: self.progress() / share)

    def spend(self, found: Callable[[int], _Worker], until: float = 1.0, patience: float = INFINITY) -> list[_Worker]:
        """Founds colonies from their seeds, and runs them until `until` of the budget is gone.

        A colony also rests once it has gone `patience` rounds without a gain.
        """
        number = len(self.spent)
        quotas: list[float]
        if self.recorded is None:
            left = self.rounds * until - sum(max(counts) for counts in self.spent)
            quotas = [left if left == INFINITY else max(1, math.ceil(left))] * self.colonies
        elif number < len(self.recorded):
            quotas = list(self.recorded[number])
        else:
            raise SearchError("the record holds fewer searches than were needed")
        colonies = [found(derive(self.seed, number, index)) for index in range(len(quotas))]
        # The round in which a colony met the bound. The others still get that many, so no race picks the winner.
        last_round = [INFINITY]

        def has_work(index: int) -> bool:
            colony = colonies[index]
            if self.recorded is not None or colony.rounds == 0:
                return colony.rounds < quotas[index]
            if colony.optimal:
                last_round.append(colony.rounds)
            return (
                colony.rounds < min(quotas[index], *last_round)
                and colony.rounds - colony.last_gain < patience
                and self.progress() < until
            )

        def take_turns(indexes: Sequence[int]) -> None:
            while indexes := [index for index in indexes if has_work(index)]:
                for index in indexes:
                    colonies[index].advance()

        threads = min(self.threads, len(colonies))
        self._in_threads(take_turns, [range(first, len(colonies), threads) for first in range(threads)])
        self.spent.append([colony.rounds for colony in colonies])
        return colonies

    def _in_threads(self, run: Callable[[Sequence[int]], None], shares: list[range]) -> None:
        if len(shares) == 1 and self.stuck is None:
            return run(shares[0])
        errors: list[Exception] = []

        def guarded(share: range) -> None:
            try:
                run(share)
            except Exception as error:
                errors.append(error)

        threads = [threading.Thread(target=guarded, args=(share,), daemon=True, name="colony") for share in shares]
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(_LOOK_EVERY_SECONDS)
                if thread.is_alive() and self.stuck is not None and self.stuck():
                    raise SearchError("the search did not come back")
        if errors:
            raise errors[0]


def _rank(colony: Colony) -> tuple[float, ...]:
    if colony.optimal:
        return (-INFINITY, colony.last_gain)
    return (round(colony.cost, _RANKING_DECIMALS), colony.tie)
