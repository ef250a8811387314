"""A shop cell on a stream of orders: when it looks ahead, what it says, and that a restart changes nothing."""

import json
import tomllib

import pytest

from benchmarks.job_stream import Floor, Stream, draw_orders, mean_tardiness
from benchmarks.rival_rules import RIVALS, ends_under
from dispatcher.engine import Engine, configured, counted
from dispatcher.registry import SETTINGS
from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.shop_effort import ShopEffort
from dispatcher.simulation.signals import Scenario
from schemas.plant import Plant
from tests.support.bench import START
from tests.support.processes import ROOT

FORESEEN = "with the orders still to come it is expected to save"


def reasons_on(stream, settings, count=45):
    reasons = []
    effort = ShopEffort()

    def decide(cell):
        proposal = effort.decide(cell)
        reasons.extend(release.reason for release in (proposal.decision.releases if proposal else ()))
        return proposal

    Floor({"budget_ms": 1, **settings}, decide).play(draw_orders(stream, 3, count))
    return [reason for reason in reasons if FORESEEN in reason]


@pytest.mark.slow
def test_a_release_for_the_sake_of_later_orders_says_what_it_gives_up():
    reasons = reasons_on(Stream(load=1.1), {})
    assert any("to the plan for today's orders" in reason for reason in reasons)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stream", "settings"),
    [(Stream(load=1.1), {"look_ahead": False}), (Stream(due_factor=9), {}), (Stream(load=1000), {})],
    ids=["turned off", "loose due dates", "one batch"],
)
def test_the_plan_decides_alone(stream, settings):
    assert reasons_on(stream, settings, count=30) == []


@pytest.mark.slow
def test_it_beats_every_published_rule_on_busy_streams():
    streams = [draw_orders(Stream(load=0.95), seed, 120) for seed in (1, 2, 3)]
    ours = sum(mean_tardiness(each, Floor({"budget_ms": 2}, ShopEffort().decide).play(each)) for each in streams)
    for rule in RIVALS.values():
        assert ours < 0.97 * sum(mean_tardiness(each, ends_under(rule, each)) for each in streams)


@pytest.mark.slow
@pytest.mark.parametrize("disturbances", [(), ("breakdown", "absence", "extra-step")])
def test_a_restarted_cell_decides_alike_and_its_plan_shows_what_goes_out(disturbances):
    """The example has shifts, workers, groups, changeovers, branches, waits, outside work and components."""
    text = tomllib.loads((ROOT / "examples/job-shop.toml").read_text())
    text["plant"]["clock"] = "events"
    text["cells"]["shop"]["budget_ms"] = 1
    plant = Plant.parse(text, SETTINGS)
    scenario = Scenario(orders=45, load=2, variation=0.3, disturbances=disturbances)
    foreseen = []

    def decide(cell):
        proposal = counted(cell)
        assert proposal.decision.fallback is None
        if any(FORESEEN in release.reason for release in proposal.decision.releases):
            foreseen.append(proposal)
            restarted = Engine("shop")
            restarted._build(configured(plant, "shop"), json.loads(json.dumps(cell.save())))
            assert counted(restarted.cell) == proposal
            shown = {job.release: (job.order, job.machine, job.start) for job in proposal.plan.jobs}
            for release in proposal.decision.releases:
                assert shown[release.release] == (release.order, release.machine, release.planned_start)
        return proposal

    cell = play(plant, scenario, START, SimulatedPlant(plant, scenario, START).demand(), decide)["shop"]
    assert foreseen
    assert cell.open_orders() == 0
