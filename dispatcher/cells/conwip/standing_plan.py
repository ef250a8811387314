"""A line's last plan, timed as it stands, or with one more order."""

from dispatcher.cells.conwip.sequencing import LinePlan, LineProblem
from dispatcher.cells.places import best_place
from dispatcher.cells.turns import Turns
from dispatcher.solvers.conwip.cards import cards_needed
from dispatcher.solvers.conwip.line import all_pieces, cost_of, new_line
from dispatcher.solvers.conwip.sequencing import Sequenced
from schemas.conwip import ConwipSettings

_PLACES_AT_ONCE = 24


def standing_plan(problem: LineProblem, turns: Turns | None) -> LinePlan:
    """Until a number of cards has been chosen, the line has as many as it could use."""
    line = new_line(problem.settings, [[demand] for demand in problem.demands], problem.condition, problem.fixed)
    line = line._replace(cards=problem.cards or line.cards)
    sequence = list(dict.fromkeys([*problem.last_plan, *range(len(problem.demands))]))
    plan = Sequenced(sequence, cost_of(line, sequence), problem.settings.method, optimal=False)
    return LinePlan(line, plan, waits=(turns, line) if turns else None).resequenced(sequence)


def with_order(standing: LinePlan, order: int, fixed: int) -> LinePlan:
    others = [each for each in standing.plan.sequence if each != order]

    def plan_at(place: int) -> LinePlan:
        return standing.resequenced([*others[:place], order, *others[place:]])

    first = min(fixed, len(others))
    return plan_at(best_place(first, len(others), lambda place: plan_at(place).plan.cost, _PLACES_AT_ONCE))


def cards_for(settings: ConwipSettings, planned: LinePlan, at_least: int) -> int:
    """With `auto`, as many as the sequence needs. Fewer than the last plan's would delay its orders."""
    if settings.cards != "auto":
        return settings.cards
    unlimited = planned.line._replace(cards=all_pieces(planned.line))
    lateness, makespan = cost_of(unlimited, planned.plan.sequence)
    goal = (lateness, makespan * (1 + settings.tolerance_percent / 100))
    return max(at_least, cards_needed(unlimited, planned.plan.sequence, goal))
