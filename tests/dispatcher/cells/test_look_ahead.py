import random

import pytest

from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.signals import Scenario, Signal
from schemas.messages import Release
from tests.support.bench import START, at, plant_of

CUTTER = '[cells.c]\nkind = "priority"\nmachines = ["m"]\nbudget_ms = 3\n'


def played(script, settings=""):
    seen = []
    cell = play(plant_of(CUTTER + settings), Scenario(), START, {"c": script}, watch=seen.append)["c"]
    releases = [each for each in seen if isinstance(each, Release)]
    return cell.floor.book.totals.penalty, [
        number for number, each in enumerate(releases) if "still to come" in each.reason
    ]


def stream(seed, orders=250):
    return SimulatedPlant(plant_of(CUTTER), Scenario(seed, orders, backlog=1, load=0.95), START).demand()["c"]


@pytest.mark.slow
def test_on_a_stream_it_beats_both_the_plan_alone_and_the_rule():
    ours, blind, rule = (
        sum(played(stream(seed), settings)[0] for seed in range(4))
        for settings in ("", "look_ahead = false", 'method = "atc"')
    )
    assert ours < min(blind, rule)


@pytest.mark.slow
def test_it_waits_for_30_arrivals_and_says_when_it_changed_the_choice():
    assert played(stream(1, orders=29))[1] == []
    assert played(stream(1))[1] != []
    assert played(stream(1), 'calendar.shifts = ["00:00-23:30"]')[1] != []


@pytest.mark.slow
def test_it_does_no_harm_to_a_daily_batch():
    draw = random.Random(1)
    script = [
        Signal("c", "order.arrived", at(1440 * day) + second, {"order": f"{day}-{second}", **fields})
        for day in range(4)
        for second in range(35)
        for fields in [
            {"duration": draw.randint(3, 14), "due": at(1440 * day + draw.randint(0, 200)), "penalty": draw.random()}
        ]
    ]
    assert played(script) == played(script, "look_ahead = false")


@pytest.mark.slow
def test_it_ends_once_orders_have_stopped_coming():
    script = SimulatedPlant(plant_of(CUTTER), Scenario(1, 80, backlog=1, load=3), START).demand()["c"]
    assert max(played(script)[1], default=0) < 40
