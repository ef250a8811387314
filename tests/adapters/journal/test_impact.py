import random

import pytest

from adapters.journal.impact import impact_of
from dispatcher.cells.timetables import timetable_of
from dispatcher.colony.effort import Effort
from dispatcher.engine import Engine, configured
from dispatcher.registry import SETTINGS
from schemas.plant import Plant
from tests.support.plants import CELLS, new_order

NOW = 2_000_000_000.0


def busy_cell(kind):
    """Its plan has had one round, so any further search changes it."""
    plant = Plant.model_validate({"cells": {"cell": settings_of(kind)}})
    engine = Engine("cell")
    engine.apply(configured(plant, "cell"), NOW)
    draw = random.Random(1)
    for number in range(30):
        fields = new_order(kind, number, draw, NOW)
        fields["due"] = NOW + (fields["due"] - NOW) / 15
        engine.apply(event(engine.cell, "order.arrived", **fields), NOW)
    engine.cell.enact(engine.cell.decide(Effort(rounds=1)).decision)
    return engine.cell


def settings_of(kind):
    return SETTINGS[kind].model_validate(CELLS[kind] | {"budget_ms": 20})


def event(cell, event_type, **fields):
    return cell.settings.events[event_type].model_validate(fields)


@pytest.mark.parametrize("kind", ["priority", "conwip", "lot-streaming"])
def test_only_a_change_that_matters_has_an_effect_and_the_cell_is_left_alone(kind):
    cell = busy_cell(kind)
    saved = cell.save()
    idle = impact_of(cell, event(cell, "order.changed", order=0, info={"note": "x"}), NOW + 60)
    assert (idle.worse, idle.better, idle.own.after) == ([], [], idle.own.before)
    last = max(timetable_of(cell).orders, key=lambda order: order.planned_end).order
    rush = impact_of(cell, event(cell, "order.rushed", order=last), NOW + 60)
    assert rush.own.after.end < rush.own.before.end
    assert rush.worse
    # A reshuffled plan would make some orders much sooner, and others later by more than the rushed one takes.
    assert all(shift.added_lateness <= rush.own.after.end - NOW for shift in rush.worse)
    assert all(shift.after.end > max(shift.before.end, shift.after.due) for shift in rush.worse)
    assert cell.save() == saved


# At this cutter, a minute really does make another sequence the best.
@pytest.mark.parametrize("kind", ["conwip", "lot-streaming"])
def test_a_minute_more_for_one_order_does_not_show_a_reshuffled_plan_as_its_effect(kind):
    cell = busy_cell(kind)
    for name, order in list(cell.floor.book.open.items())[:6]:
        impact = impact_of(cell, event(cell, "order.changed", order=name, due=order.due + 60), NOW + 60)
        assert impact.worse == []
