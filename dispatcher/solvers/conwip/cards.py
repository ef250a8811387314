"""The fewest cards that reach the best cost.

A sequence never gets worse with another card, so the fewest that it needs is found by bisection, with no search.
One search with unlimited cards sets the goal. Further searches, each started from the sequences found so far, then
try to reach the goal with one card fewer, until one fails.

On a long line every simulation takes a noticeable time, so the searches end with the budget and the curve is coarse.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import lower
from dispatcher.solvers.conwip import parameters
from dispatcher.solvers.conwip.line import Cost, Line, all_pieces, cost_of, steps_for
from dispatcher.solvers.conwip.sequencing import Sequenced, sequence_line


@dataclass(frozen=True)
class Choice:
    cards: int
    plan: Sequenced
    curve: list[tuple[int, float]]


def reaches(cost: Cost, goal: Cost) -> bool:
    return lower(cost[0], goal[0]) or not (lower(goal[0], cost[0]) or lower(goal[1], cost[1]))


def cards_needed(line: Line, sequence: list[int], goal: Cost) -> int:
    """One more than there are pieces, if the sequence cannot reach the goal at all."""
    return _Costs(line).cards_needed(sequence, goal)


class _Costs:
    """Simulates each sequence at most once with each number of cards."""

    def __init__(self, line: Line) -> None:
        self._levels = range(1, all_pieces(line) + 1)
        self._simulated = cache(lambda sequence, cards: cost_of(line._replace(cards=cards), sequence))

    def of(self, sequence: list[int], cards: int) -> Cost:
        return self._simulated(tuple(sequence), cards)

    def cards_needed(self, sequence: list[int], goal: Cost) -> int:
        return 1 + bisect_left(self._levels, True, key=lambda cards: reaches(self.of(sequence, cards), goal))


def choose_cards(
    line: Line,
    method: str,
    effort: Effort,
    tolerance_percent: float,
    known: list[list[int]],
    until: float = 1.0,
    with_curve: bool = False,
) -> Choice:
    """`line` has unlimited cards. The tolerance is on the makespan; lateness is never traded for cards."""
    used = until * parameters.FIRST_SEARCH_SHARE
    first = sequence_line(line, method, effort, known=known, until=used)
    pool = [first.sequence]
    best = first.cost
    costs = _Costs(line)
    is_long = with_curve and steps_for(line, all_pieces(line)) > parameters.LONG_LINE_STEPS

    def goal() -> Cost:
        return best[0], best[1] * (1 + tolerance_percent / 100)

    def fewest() -> tuple[int, list[int]]:
        return min(((costs.cards_needed(each, goal()), each) for each in pool), key=lambda pair: pair[0])

    def attempt(cards: int, share: float) -> bool:
        nonlocal best
        latest = pool[-parameters.WARM_STARTS :]
        found = sequence_line(line._replace(cards=cards), method, effort, known=latest, until=share, enough=goal())
        if found.sequence not in pool:
            pool.append(found.sequence)
            unlimited = cost_of(line, found.sequence)
            best = best if reaches(best, unlimited) else unlimited
        return reaches(found.cost, goal())

    end = until * (1 - parameters.CURVE_SHARE) if with_curve else until
    proven = False
    for _ in range(parameters.MOST_ATTEMPTS):
        used += (end - used) * parameters.ATTEMPT_SHARE
        cards = fewest()[0]
        if is_long and first.method != "exact" and not _may_search_again(effort, end):
            break
        proven = cards == 1 or not attempt(cards - 1, used)
        if proven:
            break
    cards = fewest()[0]
    levels = _levels(cards, all_pieces(line)) if with_curve and not is_long else []
    below_choice = [level for level in reversed(levels) if level < cards]
    for number, level in enumerate(below_choice, 1):
        attempt(level, used + (until - used) * number / len(below_choice))
    cards, sequence = fewest()
    if with_curve:
        # With a tolerance, the curve goes on to where it is flat.
        flat = min(costs.cards_needed(each, best) for each in pool)
        levels = sorted({*(_coarse_levels if is_long else _levels)(flat, all_pieces(line)), cards})
        if first.method == "exact" and len(line.part) > 1:
            for level in levels:
                attempt(level, until)
    curve = [(level, min(costs.of(each, level)[1] for each in pool)) for level in levels]
    cost = costs.of(sequence, cards)
    plan = replace(first, sequence=sequence, cost=cost, optimal=first.method == "exact" and proven)
    return Choice(cards, plan, curve)


def _may_search_again(effort: Effort, until: float) -> bool:
    """A run that is repeated stops where its record does."""
    if effort.recorded is not None:
        return len(effort.spent) < len(effort.recorded)
    return effort.progress() < until


def _coarse_levels(cards: int, most: int) -> list[int]:
    levels = [1]
    while levels[-1] < cards:
        levels.append(min(cards, levels[-1] * parameters.LONG_CURVE_GROWTH))
    return [*levels, min(cards + 1, most)]


def _levels(cards: int, most: int) -> list[int]:
    """The numbers of cards on the curve: all the low ones, then ever wider steps, and a few past `cards`."""
    levels = list(range(1, min(cards, parameters.CURVE_EVERY_LEVEL_UP_TO) + 1))
    while levels[-1] < cards:
        levels.append(min(cards, int(levels[-1] * parameters.CURVE_GROWTH)))
    return [*levels, *range(cards + 1, min(cards + parameters.CURVE_LEVELS_BEYOND, most) + 1)]
