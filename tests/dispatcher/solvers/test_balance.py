import itertools
import math
import random

import pytest

from abc_dispatcher import InputError, solve
from schemas.balance import METHODS


def random_line(seed, tasks=5, able=0.8):
    draw = random.Random(seed)
    sides, stations = draw.choice([(1, 2), (1, 3), (2, 1), (2, 2)])
    workers = [f"w{number}" for number in range(max(1, sides * stations + draw.randint(-1, 1)))]
    return {
        "kind": "line-balance",
        "sides": sides,
        "stations": stations,
        "workers": workers,
        "tasks": {
            f"t{number}": {
                "side": draw.choice("LREE"),
                "after": [f"t{other}" for other in range(number) if draw.random() < 1.5 / tasks],
                "times": {worker: draw.randint(0, 18) / 2 for worker in workers if draw.random() < able},
            }
            for number in range(tasks)
        },
    }


def all_balances(problem):
    """Each staffing of the workstations, with the least cycle time that it allows."""
    tasks, sides, room = problem["tasks"], problem["sides"], problem["sides"] * problem["stations"]

    def least(staff, placed, clocks, best):
        if len(placed) == len(tasks) or max(clocks) >= best:
            return min(max(clocks), best)
        for (name, task), place in itertools.product(tasks.items(), range(room)):
            before = [placed.get(other, (math.inf, 0)) for other in task["after"]]
            fits = staff[place] in task["times"] and (sides == 1 or task["side"] in ("E", "LR"[place % 2]))
            if name not in placed and fits and all(station <= place // sides for station, _ in before):
                start = max([clocks[place], *(end for station, end in before if station == place // sides)])
                end = start + task["times"][staff[place]]
                later = [*clocks[:place], end, *clocks[place + 1 :]]
                best = least(staff, {**placed, name: (place // sides, end)}, later, best)
        return best

    people = [*problem["workers"], *[None] * (room - len(problem["workers"]))]
    return {staff: least(staff, {}, [0] * room, math.inf) for staff in set(itertools.permutations(people, room))}


def check(problem, solution):
    placed = {each["task"]: each for each in solution["assignments"]}
    assert sorted(placed) == sorted(problem["tasks"])
    assert solution["bound"] <= solution["objective"] == max(each["end"] for each in placed.values())
    for name, each in placed.items():
        task = problem["tasks"][name]
        assert each["end"] - each["start"] == task["times"][each["worker"]]
        assert each["side"] == "L" if problem["sides"] == 1 else task["side"] in ("E", each["side"])
        assert all((placed[b]["station"], placed[b]["end"]) <= (each["station"], each["start"]) for b in task["after"])
    for a, b in itertools.combinations(placed.values(), 2):
        assert (a["worker"] == b["worker"]) == ((a["station"], a["side"]) == (b["station"], b["side"]))
        assert a["worker"] != b["worker"] or a["end"] <= b["start"] or b["end"] <= a["start"]


@pytest.mark.parametrize("seed", range(40))
def test_equals_brute_force_with_fewer_or_more_workers_than_workstations(seed):
    problem = random_line(seed, tasks=4 + seed % 2)
    least = min(all_balances(problem).values())
    if least == math.inf:
        with pytest.raises(InputError, match="do task 't"):
            solve(problem, rounds=5)
    else:
        check(problem, solution := solve(problem, rounds=8))
        assert solution["objective"] == least


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_a_feasible_balance(method):
    for seed in range(10):
        problem = random_line(seed, tasks=25, able=1)
        problem["workers"].append("spare")
        problem["tasks"] = {name: {**task, "side": "E"} for name, task in problem["tasks"].items()}
        check(problem, solve(problem, method=method, rounds=3))


def test_the_search_stops_at_the_bound():
    tasks = {f"t{number}": {"times": {"a": 2, "b": 2}} for number in range(6)}
    solution = solve({"kind": "line-balance", "stations": 2, "workers": ["a", "b"], "tasks": tasks}, time_limit=60)
    assert (solution["objective"], solution["optimal"], solution["rounds"]) == (6, True, [[1, 1]])


def test_a_precedence_cycle_is_named():
    tasks = {name: {"after": [before], "times": {"w": 1}} for name, before in ("ac", "ba", "cb", "da")}
    with pytest.raises(InputError, match="in a cycle: a -> b -> c -> a"):
        solve({"kind": "line-balance", "stations": 1, "workers": ["w"], "tasks": tasks})


ONE_SIDED = "3\n4 Inf\n3 1\n5 2\n1 2\n2 3\n-1 -1\n"
TWO_SIDED = (
    "<number of tasks>\n3\n<mated-station number>\n1\n<task times>\n1 2\n2 3\n3 1\n"
    "<task directions>\n1 L\n2 R\n3 E\n<precedence relations>\n1,2\n<end>"
)


@pytest.mark.parametrize(("text", "cycle"), [(ONE_SIDED, 4), (TWO_SIDED, 5)])
def test_the_text_formats(tmp_path, text, cycle):
    (tmp_path / "line.txt").write_text(text)
    assert solve(tmp_path / "line.txt", rounds=3)["objective"] == cycle


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE_SIDED.replace("3 1", "3"), "line 3: task 2 has 1 times, and the first task has 2"),
        (ONE_SIDED.replace("2 3", "2 9"), "line 6: its successor must be a whole number from 1 to 3"),
        (TWO_SIDED.replace("2 R", "2 X"), "line 11: a task's side must be L, R or E"),
        (TWO_SIDED.replace("task times", "times"), "the section <task times> is missing"),
    ],
)
def test_mistakes_in_the_text_formats(tmp_path, text, message):
    (tmp_path / "line.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        solve(tmp_path / "line.txt")
