import itertools
import json
import random
from collections import defaultdict

import pytest

from abc_dispatcher import InputError, solve
from schemas.lots import LotsProblem
from schemas.shop_model import METHODS
from tests.support.processes import ROOT

OBJECTIVES = ["makespan", "flow-time", "sub-batch-flow-time", "tardiness"]


def random_problem(seed, parts=4, steps=3, units=5, **settings):
    """Routes may visit a machine twice, and setups take each of their three forms."""
    draw, machines = random.Random(seed), ["a", "b", "c"]

    def part(length):
        route = [{m: draw.randint(0, 12) / 2 for m in draw.sample(machines, draw.randint(1, 2))} for _ in range(length)]
        by_machine = {machine: draw.randint(0, 9) for machine in machines}
        return {"route": route, "setup": draw.choice([0, 7, by_machine, [by_machine, 3, 5][:length]])}

    names = [f"p{number}" for number in range(parts)]
    return {
        "kind": "lot-streaming",
        "machines": machines,
        "parts": {name: part(draw.randint(1, steps)) for name in names},
        "demand": {name: draw.randint(1, 3 * units) for name in names},
        "transfer_lot": 3,
        "assemblies": [names[: draw.randint(2, min(3, parts))]],
        "due": {name: draw.randint(0, 40) for name in names[1:]},
        "penalty": {names[-1]: 2.5},
        **settings,
    }


def setup_at(part, step, machine):
    setup = part.setup[step] if isinstance(part.setup, list) else part.setup
    return setup.get(machine, 0) if isinstance(setup, dict) else setup


def family_of(model, part, step):
    """Steps that have setups of their own do not share them."""
    return (part, step) if isinstance(model.parts[part].setup, list) else part


def cost_of(problem, lots):
    """The objective, piece by piece. `lots` holds (part, quantity, start of processing, end)."""
    pieces = defaultdict(list)
    for number, (part, quantity, _, end) in sorted(enumerate(lots), key=lambda lot: lot[1][3]):
        pieces[part] += [[end, number] for _ in range(quantity)]
    if problem["objective"] == "makespan":
        return max(lot[3] for lot in lots)
    if problem["objective"] == "tardiness":
        late = {part: max(0, pieces[part][-1][0] - due) for part, due in problem["due"].items()}
        return sum(problem["penalty"].get(part, 1) * time for part, time in late.items())
    for assembly in problem["assemblies"]:
        for kit in zip(*(pieces[part] for part in assembly), strict=False):
            for piece in kit:
                piece[0] = max(other[0] for other in kit)
    every = [piece for part in pieces.values() for piece in part]
    if problem["objective"] == "flow-time":
        return sum(leaves for leaves, _ in every) / len(every)
    return sum(max(t for t, n in every if n == number) - lot[2] for number, lot in enumerate(lots)) / len(lots)


def check(problem, solution):
    model, lots, free, last = LotsProblem.model_validate(problem), defaultdict(list), defaultdict(float), {}
    for op in solution["operations"]:
        before, machine, part = lots[op["part"], op["lot"]], op["machine"], model.parts[op["part"]]
        family = family_of(model, op["part"], op["step"] - 1)
        setup = 0 if last.get(machine) == family else setup_at(part, op["step"] - 1, machine)
        assert op["step"] == len(before) + 1
        assert op["start"] >= max([free[machine], *(each["end"] for each in before)]) + setup - 1e-6
        assert op["end"] - op["start"] == pytest.approx(part.route[op["step"] - 1][machine] * op["quantity"])
        before.append(op)
        free[machine], last[machine] = op["end"], family
    for part, quantity in problem["demand"].items():
        sizes = [ops[0]["quantity"] for (name, _), ops in lots.items() if name == part]
        assert sum(sizes) == quantity
        assert sum(size % 3 > 0 for size in sizes) == (quantity % 3 > 0)
        assert {"none": len(sizes) == 1, "equal": max(sizes) - min(sizes) <= 3, "unequal": True}[problem["split"]]
    assert all(len(ops) == len(model.parts[part].route) for (part, _), ops in lots.items())
    rows = [(part, ops[0]["quantity"], ops[0]["start"], ops[-1]["end"]) for (part, _), ops in lots.items()]
    assert solution["objective"] == pytest.approx(cost_of(problem, rows))


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("split", ["none", "equal", "unequal"])
def test_every_method_gives_a_feasible_plan_with_the_objective_that_it_claims(objective, split):
    for seed in range(8):
        problem = random_problem(seed, objective=objective, split=split)
        for method in METHODS:
            check(problem, solve(problem, method=method, rounds=3, seed=seed))


def brute_force(problem):
    model = LotsProblem.model_validate(problem)

    def splits(quantity):
        halves = [(size, quantity - size) for size in range(3, quantity, 3)]
        return [(quantity,), *(pair for pair in halves if problem["split"] == "unequal" or abs(pair[0] - pair[1]) <= 3)]

    def least(lots, state, free):
        """`state` has each lot's next step, first start and last end."""
        costs = []
        for number, ((part, size), (step, first, done)) in enumerate(zip(lots, state, strict=True)):
            for machine, time in (model.parts[part].route[step : step + 1] or [{}])[0].items():
                clock, last = free.get(machine, (0, None))
                family = family_of(model, part, step)
                start = max(clock, done) + (setup_at(model.parts[part], step, machine) if last != family else 0)
                moved = (step + 1, first if step else start, start + time * size)
                later = [*state[:number], moved, *state[number + 1 :]]
                costs.append(least(lots, later, {**free, machine: (moved[2], family)}))
        return min(costs) if costs else cost_of(problem, [(*lot, *s[1:]) for lot, s in zip(lots, state, strict=True)])

    every_split = itertools.product(*(splits(quantity) for quantity in problem["demand"].values()))
    choices = [
        [(p, size) for p, sizes in zip(problem["demand"], each, strict=True) for size in sizes] for each in every_split
    ]
    return min(least(lots, [(0, 0, 0)] * len(lots), {}) for lots in choices)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["makespan", "flow-time", "tardiness"])
def test_equals_brute_force_on_tiny_shops(objective):
    for seed in range(8):
        split = ["equal", "unequal"][seed % 2]
        problem = random_problem(seed, parts=2, steps=2, units=3, objective=objective, split=split, most_lots=2)
        assert solve(problem, rounds=25)["objective"] == pytest.approx(brute_force(problem)), seed


def test_streaming_overlaps_the_steps():
    parts = {"p": {"route": [{"a": 1}, {"b": 2}]}}
    problem = {"kind": "lot-streaming", "machines": ["a", "b"], "parts": parts, "demand": {"p": 30}, "most_lots": 2}
    results = [solve({**problem, "objective": "makespan", "split": s}, rounds=9) for s in ("none", "equal", "unequal")]
    assert [(each["objective"], each["lots"]["p"]) for each in results] == [(90, [30]), (75, [15, 15]), (70, [10, 20])]


def test_splitting_pays_in_the_refrigerator_example():
    problem = json.loads((ROOT / "examples/refrigerator.json").read_text())
    whole, split = (solve({**problem, "split": split}, rounds=150)["objective"] for split in ("none", "unequal"))
    assert split < 0.8 * whole


def test_the_job_shop_text_format(tmp_path):
    (tmp_path / "shop.fjs").write_text("# made up\n2 2 1.5\n2  2 1 3 2 9  1 2 2\n1  2 1 4\n2 5\n")
    solution = solve(tmp_path / "shop.fjs", rounds=2)
    assert (solution["objective"], len(solution["operations"])) == (7, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n1 1 1 3\n", "line 2: the file ends before the number of operations of job 2"),
        ("1 2\n1 1 3 3\n", "line 2: a machine of job 1, operation 1 must be a whole number from 0 to 2, not 3"),
        ("1 2\n1 1 1 x\n", "line 2: a time of job 1, operation 1 must be a number"),
        ("1 2\n1 1 1 3\n\n7", "line 4: '7' follows the last of 1 jobs"),
    ],
)
def test_mistakes_in_the_text_format(tmp_path, text, message):
    (tmp_path / "shop.fjs").write_text(text)
    with pytest.raises(InputError, match=message):
        solve(tmp_path / "shop.fjs")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parts": {"p0": {"route": [{"z": 1}]}}, "assemblies": []}, r"parts.p0.route\[0\]: unknown machine 'z'"),
        (
            {"parts": {"p0": {"route": [{"a": 1}], "setup": [1, 2]}}, "assemblies": []},
            "parts.p0.setup: has 2 entries for 1 steps",
        ),
        ({"parts": {"p0": {"route": [{"a": 1}], "setup": {"a": -1}}}}, "parts.p0.setup.a: must be zero or more"),
        ({"assemblies": [["p0", "p1"], ["p1", "p2"]]}, "part 'p1' is listed 2 times"),
        ({"objective": "tardiness", "due": {}}, "due: is required"),
    ],
)
def test_bad_problems(change, message):
    with pytest.raises(InputError, match=message):
        solve(random_problem(0) | change)
