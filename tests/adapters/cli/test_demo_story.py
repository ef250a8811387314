import re

import pytest

from adapters.cli.demo_day import next_working_morning, scripts_of_the_day
from adapters.cli.demo_story import Narrator
from adapters.daemon.views import LatestViews
from adapters.files.plant_file import read_plant, shipped
from adapters.web.incident_accounts import account_of
from dispatcher.engine import counted
from dispatcher.post import LinkedEngines, settle
from dispatcher.simulation.plant import SimulatedPlant
from dispatcher.simulation.signals import Scenario
from schemas.messages import Notice, Release
from schemas.times import to_instant


@pytest.mark.slow
def test_the_story_says_what_the_plans_before_and_after_say(capsys):
    plant = read_plant(shipped("demo.toml")).plant
    linked = {name: plant.cells[name] for name in ("sales", "cutting", "stores", "shop", "line-a")}
    plant = plant.model_copy(update={"cells": linked}).with_method("edd")
    start = next_working_morning(to_instant("2026-03-06T15:00:00Z"), plant.plant.zone)
    assert start == to_instant("2026-03-09T07:00:00Z")
    floor, engines = SimulatedPlant(plant, Scenario(orders=24, backlog=8), start), LinkedEngines(plant, start, counted)
    views = LatestViews()
    narrator = Narrator(views, "http://board/", plant.plant.zone, start)
    floor.start(scripts_of_the_day(floor))
    late_around = {}
    while (now := floor.upcoming()) is not None:
        signals = [signal for batch in floor.advance(now).values() for signal in batch]
        for signal in signals:
            model = plant.cells[signal.cell].events[signal.type]
            engines.add(signal.cell, model.model_validate(signal.payload, context=plant.plant.context), signal.at)
        messages = settle(engines)
        desk = views.cells.get("sales")
        # The desk comes last, so the cells show a rush before the desk that caused it does.
        for name in reversed(linked):
            views.update(engines.cell(name), [each for each in messages if each.cell == name])
        if any(signal.type == "machine.down" for signal in signals):
            late_around = [{each.order for each in view.plan.at_risk} for view in (desk, views.cells["sales"])]
        for release in (each for each in messages if isinstance(each, Release)):
            narrator.hear(release)
        narrator.catch_up(now)
        floor.deliver(each for each in messages if not isinstance(each, Notice))
    narrator.close()

    story = " ".join(capsys.readouterr().out.split())
    chapters = re.findall(r"\d\. ([A-Z ]{8,}?) [A-Z][a-z]", story)
    assert chapters == ["ORDERS COME", "A MACHINE BREAKS", "A RUSH ARRIVES", "THE DAY ENDS"]
    assert (
        "07:40 2. A MACHINE BREAKS Machine brake breaks down in shop (oil leak). It should be back at 08:25." in story
    )
    breakdown, rush = views.incidents.latest
    newly_late = late_around[1] - late_around[0]
    (said,) = [words for words in account_of(breakdown, str).effects if words.startswith("Now late")]
    named = set(re.findall(r"SO-\d+", said))
    assert said in story and named <= newly_late
    assert len(named) + sum(map(int, re.findall(r"(\d+) more", said))) == len(newly_late) > 0
    assert f"jet-cutter now takes {rush.subject} ahead of" in story
    assert re.search(rf"{rush.subject} is now to be done at \S+ instead of", story)
    assert f"http://board/cells/sales/orders/{rush.subject}" in story
    assert "Machine brake is back" in story and f"The rushed order {rush.subject} is finished" in story
    assert "24 finished" in story
