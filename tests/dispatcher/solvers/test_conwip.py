import itertools
import json
import random

import numpy as np
import pytest

from abc_dispatcher import InputError, solve
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import kernel
from dispatcher.colony.streams import new_stream
from dispatcher.solvers.conwip.insertion import best_place, new_tails
from dispatcher.solvers.conwip.line import Condition, Demand, all_pieces, cost_of, new_line, new_trace
from dispatcher.solvers.conwip.open_line import best_open_place, new_paths
from dispatcher.solvers.conwip.sequencing import makespan_bound, sequence_line
from schemas.conwip import ConwipProblem, LineModel
from tests.support.processes import ROOT, dispatcher

PAPER = json.loads((ROOT / "examples/paper-line.json").read_text())
TABLE_IV = ["153642", "153642", "512463", "241653", "164253", "612453", "651243", "152463", "246153", "246153"]


def random_model(draw, parts):
    machines, names = draw.randint(1, 4), [f"p{number}" for number in range(parts)]
    return {
        "machines": [f"m{number}" for number in range(machines)],
        "parts": {
            name: {
                "times": [draw.randint(0, 40) / 2 for _ in range(machines)],
                "setup_to": {other: draw.randint(0, 15) for other in names},
            }
            for name in names
        },
    }


def random_line(seed, runs=6):
    """A line in mid-shift; every other one has due dates."""
    draw = random.Random(seed)
    model = LineModel.model_validate(random_model(draw, 4))
    dates = (lambda: (draw.randint(0, 250), draw.randint(1, 5))) if seed % 2 else tuple
    demands = [[Demand(draw.choice(list(model.parts)), draw.randint(1, 3), *dates())] for _ in range(runs)]
    free = sorted(draw.randint(0, 30) for _ in model.machines)
    exits = [*sorted(draw.randint(0, free[-1]) for _ in range(draw.randint(0, 3))), free[-1]]
    line = new_line(model, demands, Condition(free, exits, "p0"), fixed=seed % 3 == 0)
    return line._replace(cards=draw.choice([1, 2, 3, 5, 8, 99]), fixed=int(line.fixed))


def test_the_papers_ten_sequences():
    problem = ConwipProblem.model_validate(PAPER)
    line = new_line(problem, [[Demand(*item)] for item in problem.demand.items()], Condition([0, 0, 0]))
    makespans = [
        cost_of(line._replace(cards=cards), [int(digit) - 1 for digit in sequence])[1]
        for cards, sequence in enumerate(TABLE_IV, 1)
    ]
    assert makespans == [1511, 786, 696, 665, 647, 638, 634, 631, 628, 628]


def test_auto_needs_8_cards_and_reports_the_curve():
    solution = solve(PAPER, rounds=10)
    assert (solution["cards"], solution["objective"]) == (8, 628)
    assert [point["makespan"] for point in solution["curve"]] == [1510, 783, 687, 664, 647, 637, 633, 628, 628, 628]


@pytest.mark.parametrize(("percent", "cards", "makespan"), [(1, 7, 633), (6, 4, 664)])
def test_a_tolerance_trades_time_for_cards(percent, cards, makespan):
    solution = solve({**PAPER, "tolerance_percent": percent}, rounds=10)
    assert (solution["cards"], solution["objective"], solution["curve"][-1]["makespan"]) == (cards, makespan, 628)


def test_the_published_colony_solves_the_papers_line():
    assert solve({**PAPER, "cards": 4}, method="paper", rounds=10)["objective"] == 664


@kernel
def place_in(line, trace, tails, others, run, stream):
    return best_place(line, trace, tails, others, run, len(others), stream)


@pytest.mark.slow
def test_heads_and_tails_agree_with_the_simulator_for_any_cards():
    for seed in range(300):
        line, others = random_line(seed), [0, 1, 2, 3, 4]
        costs = [cost_of(line, [*others[:place], 5, *others[place:]]) for place in range(6)]
        place, *cost, _ = place_in(line, new_trace(line), new_tails(line), np.array(others, np.int32), 5, new_stream(1))
        assert tuple(cost) == costs[place] == min(costs[line.fixed :])


@kernel
def open_place_in(line, paths, others, run, stream):
    return best_open_place(line, paths, others, run, stream)


@pytest.mark.slow
def test_kept_heads_and_tails_agree_with_the_simulator_as_the_sequence_changes():
    for seed in range(60):
        line, draw, sequence = random_line(seed), random.Random(seed), list(range(6))
        line = line._replace(cards=all_pieces(line), timed=False)
        paths = new_paths(line)
        assert paths.applies
        assert not new_paths(line._replace(cards=line.cards - 1)).applies
        for _ in range(20):
            sequence.insert(draw.randint(line.fixed, 5), sequence.pop(draw.randint(line.fixed, 5)))
            *others, run = sequence[: draw.choice([line.fixed + 1, 4, 5, 6, 6, 6])]
            costs = [cost_of(line, [*others[:place], run, *others[place:]]) for place in range(len(others) + 1)]
            place, *cost, _ = open_place_in(line, paths, np.array(others, np.int32), run, new_stream(1))
            assert paths.makespans[line.fixed : len(costs)].tolist() == [each[1] for each in costs[line.fixed :]]
            assert tuple(cost) == costs[place] == min(costs[line.fixed :])


@pytest.mark.slow
def test_equals_brute_force_with_and_without_enumeration():
    for seed in range(40):
        line = random_line(seed)
        orders = [order for order in itertools.permutations(range(6)) if order[0] == 0 or not line.fixed]
        costs = [cost_of(line, order) for order in orders]
        assert makespan_bound(line) <= min(cost[1] for cost in costs)
        for shortcut in (True, False):
            assert sequence_line(line, "abc", Effort(seed, rounds=3), shortcut=shortcut).cost == min(costs)


def test_auto_on_many_parts_gives_a_falling_curve_that_the_choice_lies_on():
    draw = random.Random(7)
    model = random_model(draw, 14)
    problem = {"kind": "conwip", **model, "demand": {part: draw.randint(0, 6) for part in model["parts"]}}
    solution = solve(problem, rounds=100)
    curve = {point["cards"]: point["makespan"] for point in solution["curve"]}
    assert sorted(solution["sequence"]) == sorted(model["parts"])
    assert list(curve.values()) == sorted(curve.values(), reverse=True)
    assert curve[solution["cards"] - 1] > curve[solution["cards"]] == solution["objective"] == min(curve.values())
    assert solve(problem, rounds=solution["rounds"]) == solution


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cards": 0}, 'cards: must be a whole number from 1, or "auto"'),
        ({"demand": {"P7": 1}}, "demand: unknown part 'P7'"),
        ({"machines": ["M1"]}, "parts.P1.times: has 3 times for 1 machines"),
        ({"demand": {"P1": 10**9}}, "demand: has 1000000000 pieces; the limit is 200000"),
        ({"demand": {"P1": 0}}, "demand: must ask for at least 1 piece"),
    ],
)
def test_bad_problems(change, message):
    with pytest.raises(InputError, match=message):
        solve({**PAPER, **change})


def test_plots(tmp_path):
    odd = tmp_path / "odd.json"
    odd.write_text(json.dumps(PAPER).replace("P1", "<$b^$"))
    dispatcher("solve", odd, ROOT / "examples/paper-orders.json", "--rounds", 2, "--plot", tmp_path / "plan.svg")
    assert all(words in (tmp_path / "plan-1.svg").read_text() for words in ("&lt;$b^$", "M3", "makespan", "cards"))
    assert "late" in (tmp_path / "plan-2.svg").read_text()
    dispatcher("solve", odd, "--plot", tmp_path / "plan.png")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert ".svg or .png" in dispatcher("solve", odd, "--plot", tmp_path / "plan.doc", code=2).stderr
