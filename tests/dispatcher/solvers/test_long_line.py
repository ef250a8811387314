"""A line so long that every simulation counts."""

import random

from dispatcher.colony.effort import Effort
from dispatcher.solvers import conwip
from schemas.conwip import ConwipProblem


def test_a_long_line_stops_searching_with_its_time_and_can_be_repeated():
    draw = random.Random(1)
    parts = {f"P{number}": {"times": [draw.uniform(1, 20) for _ in range(10)]} for number in range(20)}
    problem = ConwipProblem(machines=list("abcdefghij"), parts=parts, demand=dict.fromkeys(parts, 800))
    effort = Effort(progress=lambda: 1.0)
    solution = conwip.solve(problem, "abc", effort)
    assert effort.spent == [[1, 1]]
    assert conwip.solve(problem, "abc", Effort(recorded=effort.spent)) == solution
    assert solution.objective == max(bar.end for bar in conwip.timetable(problem, solution.sequence, solution.cards))
    assert solution.objective < max(bar.end for bar in conwip.timetable(problem, solution.sequence, solution.cards - 1))
