from collections import Counter

import pytest

from dispatcher.simulation.disturbances import DISTURBANCES
from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.shop import simulated_shop
from dispatcher.simulation.signals import Scenario, Signal
from schemas.messages import Plan, Release
from schemas.shop import LotsSettings, ShopSettings
from tests.support.bench import START, plant_of
from tests.support.processes import ROOT


def test_the_parts_of_an_assembly_are_ordered_together(context_of):
    parts = {part: {"route": [{"a": 1}]} for part in "pq"}
    settings = LotsSettings(machines=["a"], parts=parts, assemblies=[["p", "q"]], transfer_lot=5)
    first, second = simulated_shop(context_of(orders=1), settings).demand(0.0)
    assert (first.fields["order"], first.fields["part"]) == ("001.1", "p")
    assert second.fields == {**first.fields, "order": "001.2", "part": "q"}
    assert first.fields["quantity"] in (5, 10, 15, 20)


def example(extra=""):
    text = (ROOT / "examples/job-shop.toml").read_text()
    return plant_of(text.replace("[cells.shop]", f'[cells.shop]\nbudget_ms = 1\nmethod = "edd"\n{extra}'))


def played(plant, **scenario):
    scenario = Scenario(backlog=2, **scenario)
    heard = []
    cells = play(plant, scenario, START, SimulatedPlant(plant, scenario, START).demand(), watch=heard.append)
    (cell,) = cells.values()
    assert cell.open_orders() == 0, [each for each in heard if isinstance(each, Plan)][-1].blocked
    return heard


def test_one_offs_use_all_that_the_plant_file_names(context_of):
    script = simulated_shop(context_of(orders=200), example().cells["shop"]).demand(0.0)
    steps = [step for signal in script for step in signal.fields.get("steps", ())]

    def values(key):
        return {step[key] for step in steps if key in step}

    assert values("on") == {"laser", "brakes", "mill", "weld", "booth"}
    assert (values("family"), values("outside")) == ({"steel", "brass"}, {"plater"})
    assert {step["by"] for step in steps if step.get("on") == "weld"} == {"welders"}
    assert any(len(step.get("after", ())) == 2 for step in steps)
    assert {"part", "after"} <= {key for signal in script for key in signal.fields}


@pytest.mark.slow
@pytest.mark.parametrize("workers", [[], ["w"]])
def test_the_busiest_machine_or_worker_has_the_scenarios_load(context_of, workers):
    settings = ShopSettings(machines=["a", "b"], workers=workers)
    script = simulated_shop(context_of(orders=1500, backlog=1, load=0.8), settings).demand(0.0)
    work = Counter()
    for order in (signal.fields for signal in script):
        for step in (step for step in order["steps"] if "on" in step):
            length = step["setup"] + step.get("fixed", 0) + step.get("time", 0) * order["quantity"]
            work[step["on"]] += length
            if "by" in step:
                work[step["by"]] += length if step.get("attended", True) else step["setup"]
    assert max(work.values()) * 60 / script[-1].at == pytest.approx(0.8, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("extra", ["cards = 5", 'split = "unequal"'])
def test_every_order_finishes_through_every_disturbance(extra):
    heard = played(example(extra), orders=30, load=0.7, variation=0.2, disturbances=DISTURBANCES)
    signals = [each for each in heard if isinstance(each, Signal)]
    assert {"worker.absent", "machine.down", "job.paused"} <= {each.type for each in signals}
    assert not [each for each in heard if isinstance(each, Plan) and each.method != "edd"]


@pytest.mark.slow
def test_outside_work_comes_back_under_ready_only_too_and_some_of_it_late():
    heard = played(example('handshake = "ready-only"'), orders=40, load=0.5, disturbances=("late-return",))
    due = {each.release: each.planned_end for each in heard if isinstance(each, Release) and each.machine == "plater"}
    back = {each.fields["release"]: each.at for each in heard if isinstance(each, Signal) and "release" in each.fields}
    assert back.keys() == due.keys()
    assert {back[release] > due[release] + 1 for release in due} == {True, False}
