"""The fewest cards that reach the best cost.

A sequence never gets worse with another card, so the fewest that it needs is found by bisection, with no search.
One search with unlimited cards sets the goal. Further searches, each started from the sequences found so far, then
try to reach the goal with one card fewer, until one fails.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import lower
from dispatcher.solvers.conwip import parameters
from dispatcher.solvers.conwip.line import Cost, Line, all_pieces, cost_of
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
    levels = range(1, all_pieces(line) + 1)
    return 1 + bisect_left(levels, True, key=lambda cards: reaches(cost_of(line._replace(cards=cards), sequence), goal))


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

    def goal() -> Cost:
        return best[0], best[1] * (1 + tolerance_percent / 100)

    def fewest() -> tuple[int, list[int]]:
        return min(((cards_needed(line, each, goal()), each) for each in pool), key=lambda pair: pair[0])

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
        proven = cards == 1 or not attempt(cards - 1, used)
        if proven:
            break
    levels = _levels(fewest()[0], all_pieces(line)) if with_curve else []
    below_choice = [level for level in reversed(levels) if level < fewest()[0]] if with_curve else []
    for number, level in enumerate(below_choice, 1):
        attempt(level, used + (until - used) * number / len(below_choice))
    cards, sequence = fewest()
    if with_curve:
        # With a tolerance, the curve goes on to where it is flat.
        flat = min(cards_needed(line, each, best) for each in pool)
        levels = sorted({*_levels(flat, all_pieces(line)), cards})
        if first.method == "exact":
            for level in levels:
                attempt(level, until)
    curve = [(level, min(cost_of(line._replace(cards=level), each)[1] for each in pool)) for level in levels]
    cost = cost_of(line._replace(cards=cards), sequence)
    plan = replace(first, sequence=sequence, cost=cost, optimal=first.method == "exact" and proven)
    return Choice(cards, plan, curve)


def _levels(cards: int, most: int) -> list[int]:
    """The numbers of cards on the curve: all the low ones, then ever wider steps, and a few past `cards`."""
    levels = list(range(1, min(cards, parameters.CURVE_EVERY_LEVEL_UP_TO) + 1))
    while levels[-1] < cards:
        levels.append(min(cards, int(levels[-1] * parameters.CURVE_GROWTH)))
    return [*levels, *range(cards + 1, min(cards + parameters.CURVE_LEVELS_BEYOND, most) + 1)]
