import json
import os
import re
from unittest.mock import patch

import pytest

from dispatcher.simulation.intervals import half_width
from tests.support.bench import at
from tests.support.processes import CUTTER, ROOT, dispatcher

LOG, PAPER, DEMO = (
    ROOT / "examples/paper-orders.jsonl",
    ROOT / "examples/paper.toml",
    ROOT / "examples/separate-cells.toml",
)


def results(*arguments, **options):
    rows = json.loads(dispatcher("compare", *arguments, "--json", **options).stdout)["results"]
    return {(row["cell"], row["policy"], row["what_if"]): row["figures"] for row in rows}


def test_the_papers_scenario_from_its_log_and_from_a_database(tmp_path):
    dispatcher("replay", LOG, "--config", PAPER, "--db", tmp_path / "run.db")
    for source in (LOG, tmp_path / "run.db"):
        found = results(source, "--config", PAPER, "--policies", "abc,edd,fcfs")
        assert [figures["profit"]["mean"] for figures in found.values()] == [876.7, 684.2, 657.1]


def test_a_recorded_breakdown_is_played_and_the_figures_are_right(tmp_path):
    (tmp_path / "plant.toml").write_text(CUTTER)
    events = [
        ("order.arrived", 0, {"order": "a", "duration": 10, "due": at(15), "revenue": 50}),
        ("order.arrived", 0, {"order": "b", "duration": 10, "due": at(90)}),
        ("machine.down", 5, {"machine": "jet"}),
        ("machine.ready", 25, {"machine": "jet"}),
    ]
    log = "\n".join(
        json.dumps({"topic": f"plant/cutting/event/{t}", "payload": {**f, "at": at(m)}}) for t, m, f in events
    )
    (figures,) = results("-", "--config", tmp_path / "plant.toml", "--policies", "edd", input=log).values()
    expected = {"profit": 35, "on_time_share": 0.5, "flow_time": 35, "wip": 1, "open_orders": 1.75, "makespan": 40}
    assert {name: figures[name]["mean"] for name in expected} == pytest.approx(expected, abs=1e-4)


def test_policies_and_what_ifs_in_every_kind_of_cell_with_a_report(tmp_path):
    config = tmp_path / "plant.toml"
    calendar = 'calendar.shifts = ["06:00-07:00"]\n[mqtt]'
    config.write_text(DEMO.read_text().replace("[mqtt]", calendar).replace("cells.cutting", 'cells."<b>"'))
    what_ifs = ["--cards", "1", "--extra-machine", "jet-cutter", "--extra-shift", "07:00-09:00"]
    found = results(
        "--config", config, "--orders", 8, "--runs", 2, "--budget-ms", 1, *what_ifs, "--html", tmp_path / "r.html"
    )
    assert [policy for cell, policy, what_if in found if (cell, what_if) == ("shells", None)][-7:] == [
        "mwr",
        "lwr",
        "mor",
        "lor",
        "wspt",
        "job-atc",
        "composite",
    ]
    assert found["line-a", "abc", "1 cards"]["flow_time"]["difference"] > 0
    for what_if in ("one more jet-cutter", "also 07:00-09:00"):
        assert found["<b>", "abc", what_if]["flow_time"]["difference"] < 0
    assert found["<b>", "edd", None]["flow_time"]["difference_interval"] is not None
    report = (tmp_path / "r.html").read_text()
    assert (report.count("<svg"), "<b>" in report, re.findall(r'(?:src|href)="(?!#)', report)) == (3, False, [])


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (["--policies", "abc,eed"], "did you mean 'edd'"),
        (["--extra-machine", "saw"], "what-if 'one more saw': changes nothing"),
        (["--what-if", "cells.cutting.freez=1"], "did you mean 'freeze'"),
    ],
)
def test_mistakes(option, message):
    assert message in dispatcher("compare", "--config", PAPER, *option, code=2).stderr


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results():
    from distributed import LocalCluster

    arguments = ["--config", PAPER, "--orders", 40, "--runs", 2, "--policies", "abc,atc"]
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    # A cluster sets variables in the process that starts it, and later tests must not inherit them.
    with patch.dict(os.environ), LocalCluster(**options) as cluster:
        assert results(*arguments, "--cluster", cluster.scheduler_address) == results(*arguments)


@pytest.mark.parametrize(("count", "t"), [(2, 12.706), (6, 2.571), (12, 2.201), (31, 2.042)])
def test_intervals_use_students_t(count, t):
    assert half_width([0] * (count - 1) + [count]) == pytest.approx(t, abs=0.004)


def test_a_linked_plant_is_run_as_one_and_the_customers_come_first(tmp_path):
    arguments = ["--orders", 10, "--runs", 2, "--load", 3, "--policies", "edd,fcfs", "--extra-machine", "jet-cutter"]
    found = results("--config", ROOT / "config/demo.toml", *arguments, "--html", tmp_path / "r.html")
    assert list(dict.fromkeys(cell for cell, _, _ in found)) == ["sales", "cutting", "shop", "line-a", "shells"]
    customers, line = found["sales", "edd", None], found["line-a", "edd", None]
    assert (customers["finished"]["mean"], customers["unfinished"]["mean"]) == (10, 0)
    assert customers["penalties"]["mean"] == pytest.approx(line["penalties"]["mean"], abs=0.01)
    assert found["sales", "edd", "one more jet-cutter"]["flow_time"]["difference"] < 0
    assert ("shells", "edd", "one more jet-cutter") not in found
    assert "Weighted lateness" in (tmp_path / "r.html").read_text()
