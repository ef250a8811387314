import tomllib
from collections import Counter, defaultdict

import pytest
import simpy

from dispatcher.registry import SETTINGS
from dispatcher.simulation.disturbances import DISTURBANCES
from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.signals import Scenario, Signal
from dispatcher.simulation.transport import Transport
from dispatcher.simulation.ways import linked_groups, ordered_by_desks
from schemas.messages import Release
from schemas.plant import Plant
from tests.support.processes import ROOT

START = 1_772_431_200.0
LINKED = ("sales", "cutting", "stores", "shop", "line-a")


def demo(cells=LINKED):
    document = tomllib.loads((ROOT / "config/demo.toml").read_text())
    document["cells"] = {name: document["cells"][name] for name in cells}
    return Plant.parse(document, SETTINGS).with_method("edd")


@pytest.mark.slow
def test_pieces_pass_from_cell_to_cell_and_sheets_are_there_before_they_are_cut():
    plant, scenario, seen = demo(), Scenario(orders=20, backlog=1, variation=0.3), []
    scripts = SimulatedPlant(plant, scenario, START).demand()
    cells = play(plant, scenario, START, scripts, watch=seen.append)
    assert [cells[name].open_orders() for name in ("sales", "cutting", "shop", "line-a")] == [0, 0, 0, 0]
    releases = {each.release: each for each in seen if isinstance(each, Release)}
    reports = defaultdict(list)
    for each in seen:
        if isinstance(each, Signal) and each.type.startswith("job."):
            release = releases[each.fields["release"]]
            reports[each.cell, release.order].append(each.at)
            assert each.type != "job.started" or each.at == pytest.approx(release.at, abs=0.01)
    for order in (signal.fields["order"] for signal in scripts["sales"]):
        for earlier, later in (("cutting", "shop"), ("shop", "line-a")):
            assert min(reports[later, order]) >= max(reports[earlier, order]) + 120 - 0.01
    supplies = [each for each in scripts["stores"] if each.type != "stock.expected"]
    assert any(each.at > START for each in supplies)
    used = Counter()
    for cut in sorted(
        ordered_by_desks(plant.cells, scripts)["cutting"], key=lambda o: reports["cutting", o.fields["order"]]
    ):
        material, began = cut.fields["material"], reports["cutting", cut.fields["order"]][0]
        used[material] += cut.fields["material_quantity"]
        came = [each for each in supplies if each.fields["material"] == material and each.at <= began + 0.01]
        assert used[material] <= sum(each.fields["quantity"] for each in came)


@pytest.mark.slow
def test_every_disturbance_leaves_no_order_open():
    plant, scenario = demo(), Scenario(orders=20, backlog=1, variation=0.2, disturbances=DISTURBANCES)
    scripts = SimulatedPlant(plant, scenario, START).demand()
    assert {signal.type for signal in scripts["shop"]} == {"machine.down", "machine.ready"}
    cells = play(plant, scenario, START, scripts)
    assert [cells[name].open_orders() for name in ("sales", "cutting", "shop", "line-a")] == [0, 0, 0, 0]


@pytest.mark.slow
def test_customers_load_the_busiest_machine():
    plant = demo()
    scripts = SimulatedPlant(plant, Scenario(orders=3000, backlog=1, load=0.8), START).demand()
    cuts = ordered_by_desks(plant.cells, scripts)["cutting"]
    assert 60 * sum(each.fields["duration"] for each in cuts) / (cuts[-1].at - START) == pytest.approx(0.8, abs=0.04)


def test_cells_are_grouped_by_ways_stock_and_after():
    plant = demo([*LINKED, "shells"])
    scripts = SimulatedPlant(plant, Scenario(orders=2), START).demand()
    assert linked_groups(plant.plant, plant.cells, scripts) == [LINKED, ("shells",)]
    scripts["shells"].append(Signal("shells", "order.changed", START, {"after": [{"cell": "shop", "order": "001"}]}))
    assert linked_groups(plant.plant, plant.cells, scripts) == [(*LINKED, "shells")]


def test_a_job_that_is_released_too_early_waits_for_its_pieces():
    env, transport = simpy.Environment(), Transport()
    transport.link(("line", "a"), [(("shop", "a"), 30)])
    waiting = env.process(transport.wait_for(("line", "a"), env))
    for until, is_last in ((100, False), (200, True)):
        transport.job_began(("shop", "a"))
        env.run(until)
        transport.job_ended(("shop", "a"), env.now, sends_pieces=is_last)
    env.run(waiting)
    assert env.now == 230
