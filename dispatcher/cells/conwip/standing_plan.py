"""A line's last plan, timed as it stands."""

from dispatcher.cells.conwip.sequencing import LinePlan, LineProblem
from dispatcher.cells.turns import Turns
from dispatcher.solvers.conwip.line import cost_of, new_line
from dispatcher.solvers.conwip.sequencing import Sequenced


def standing_plan(problem: LineProblem, turns: Turns | None) -> LinePlan:
    """Until a number of cards has been chosen, the line has as many as it could use."""
    line = new_line(problem.settings, [[demand] for demand in problem.demands], problem.condition, problem.fixed)
    line = line._replace(cards=problem.cards or line.cards)
    sequence = list(dict.fromkeys([*problem.last_plan, *range(len(problem.demands))]))
    plan = Sequenced(sequence, cost_of(line, sequence), problem.settings.method, optimal=False)
    return LinePlan(line, plan, waits=(turns, line) if turns else None).resequenced(sequence)
