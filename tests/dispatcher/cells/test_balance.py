import json
import math

import pytest

from tests.dispatcher.solvers.test_balance import all_balances, random_line
from tests.support.bench import Bench
from tests.support.processes import ROOT, dispatcher


def as_toml(problem):
    def inline(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + "}"
        return json.dumps(value)

    return "".join(f"{key} = {inline(value)}\n" for key, value in problem.items() if key != "note") + "budget_ms = 30\n"


@pytest.mark.parametrize("seed", range(16))
def test_it_rebalances_for_the_best_cycle_and_then_the_fewest_moves(seed):
    problem = random_line(seed, tasks=4, able=0.9)
    for task in problem["tasks"].values():
        task["times"] = {worker: 1 + time // 5 for worker, time in task["times"].items()}
    bench = Bench(as_toml(problem))
    bench.tick()
    for event, present in (("worker.absent", problem["workers"][1:]), ("worker.present", problem["workers"])):
        homes = {worker: place for worker, place in bench.cell.last.places.items() if worker in present}
        bench.send(event, worker="w0")
        options = all_balances({**problem, "workers": present})
        best = min(
            (cycle, sum(staff[place] != worker for worker, place in homes.items())) for staff, cycle in options.items()
        )
        if best[0] == math.inf:
            assert (bench.plan.objective, bench.plan.workstations, "do task 't" in bench.plan.problem) == (
                None,
                [],
                True,
            )
        else:
            assert (bench.plan.objective, len(bench.plan.moved)) == best


def test_live_it_publishes_who_stands_where_and_names_the_task_that_nobody_can_do(site):
    site.configure("[cells.line]\n" + as_toml(json.loads((ROOT / "examples/two-sided-line.json").read_text())))
    site.start()
    assert len(site.floor.plan(lambda plan: True)["workstations"]) == 4
    site.floor.send("worker.absent", cell="line", worker="w1")
    short = site.floor.plan(lambda plan: plan["absent"] == ["w1"])
    assert {each["worker"] for each in short["workstations"]} == {"w2", "w3", "w4"}
    site.floor.send("worker.absent", cell="line", worker="w3")
    assert site.floor.plan(lambda plan: "problem" in plan)["problem"] == "nobody can do task 'cable'"
    site.floor.send("worker.present", cell="line", worker="w9")
    assert "unknown worker 'w9'" in site.floor.nth("rejected", 1)["reason"]
    site.stop()
    dispatcher("verify", site.database)
