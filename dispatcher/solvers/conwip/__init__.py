"""A CONWIP line: the sequence of part types, and the number of cards, for the least makespan."""

from collections.abc import Iterator

from dispatcher.colony.effort import Effort, SearchError
from dispatcher.solvers.conwip.cards import choose_cards
from dispatcher.solvers.conwip.line import Condition, Demand, new_line
from dispatcher.solvers.conwip.sequencing import sequence_line
from dispatcher.solvers.conwip.spans import run_spans
from schemas.charts import Bar, Chart, Curve, Gantt
from schemas.conwip import ConwipProblem, ConwipSolution, CurvePoint, LineModel, LinePart, TimedRun

# The relative difference allowed between the search's makespan and the timetable's.
_MAKESPAN_TOLERANCE = 1e-6


def solve(problem: ConwipProblem, method: str, effort: Effort) -> ConwipSolution:
    parts = [part for part, quantity in problem.demand.items() if quantity]
    runs = [[Demand(part, problem.demand[part])] for part in parts]
    line = new_line(problem, runs, Condition([0.0] * len(problem.machines)))
    curve = None
    if problem.cards == "auto":
        choice = choose_cards(
            line, method, effort, tolerance_percent=problem.tolerance_percent, known=[], with_curve=True
        )
        cards = choice.cards
        plan = choice.plan
        curve = [CurvePoint(cards=level, makespan=makespan) for level, makespan in choice.curve]
    else:
        cards = problem.cards
        plan = sequence_line(line._replace(cards=problem.cards), method, effort)
    sequence = [parts[run] for run in plan.sequence]
    spans = run_spans(problem, [(part, problem.demand[part]) for part in sequence], cards)
    makespan = spans[-1][1]
    if abs(makespan - plan.cost[1]) > _MAKESPAN_TOLERANCE * (1 + makespan):
        raise SearchError(f"the search claims a makespan of {plan.cost[1]}, but the plan takes {makespan}")
    timed = [
        TimedRun(part=part, quantity=problem.demand[part], setup=problem.setup(previous, part), start=start, end=end)
        for previous, part, (start, end) in zip([None, *sequence], sequence, spans, strict=False)
    ]
    sequence += [part for part, quantity in problem.demand.items() if not quantity]
    return ConwipSolution(
        objective=makespan,
        method=plan.method,
        optimal=plan.optimal,
        sequence=sequence,
        cards=cards,
        curve=curve,
        runs=timed,
    )


def timetable(problem: ConwipProblem, sequence: list[str], cards: int) -> Iterator[Bar]:
    """Every setup and operation, worked out in plain Python."""
    free = dict.fromkeys(problem.machines, 0.0)
    previous = None
    exits: list[float] = []
    for part in sequence:
        for _ in range(problem.demand[part]):
            clock = max(free[problem.machines[0]], exits[-cards] if len(exits) >= cards else 0.0)
            if setup := problem.setup(previous, part):
                yield Bar(problem.machines[0], clock, clock + setup, label="", group=part, style="setup")
                clock += setup
            for machine, time in zip(problem.machines, problem.parts[part].times, strict=True):
                start = max(clock, free[machine])
                clock = start + time
                free[machine] = clock
                yield Bar(machine, start, clock, label=part, group=part)
            exits.append(clock)
            previous = part


def charts(problem: ConwipProblem, solution: ConwipSolution) -> list[Chart]:
    gantt = Gantt(problem.machines, list(timetable(problem, solution.sequence, solution.cards)))
    if not solution.curve:
        return [gantt]
    points = [(float(point.cards), point.makespan) for point in solution.curve]
    return [gantt, Curve("cards", "makespan", points, (solution.cards, solution.objective))]


def warm_up(method: str) -> None:
    """Compiles, or loads from the cache, every kernel that `method` may need."""
    model = LineModel(machines=["m"], parts={"p": LinePart(times=[1])})
    line = new_line(model, [[Demand("p", 1)]] * 2, Condition([0.0]))
    run_spans(model, [("p", 1)], cards=1)
    for each, shortcut in ((method, True), (method, False), ("atc", True)):
        sequence_line(line, each, Effort(colonies=1, rounds=1), shortcut=shortcut)
