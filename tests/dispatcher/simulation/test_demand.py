import pytest

from dispatcher.simulation.demand import Demand
from dispatcher.simulation.priority import CutterMix
from schemas.priority import PrioritySettings


def script_of(context, **settings):
    cutter = PrioritySettings(machines=["a"], **settings)
    return Demand(context, cutter, CutterMix(context, cutter)).script(0.0, "x")


def test_the_backlog_is_there_at_the_start(context_of):
    script = script_of(context_of(orders=3, backlog=2))
    assert [(each.fields["order"], each.at > 0) for each in script] == [
        ("x001", False),
        ("x002", False),
        ("x003", True),
    ]


def test_a_cell_that_is_open_half_the_day_gets_orders_half_as_fast(context_of):
    always = script_of(context_of())
    by_day = script_of(context_of(), calendar={"shifts": ["06:00-18:00"]})
    assert by_day[-1].at == pytest.approx(2 * always[-1].at)


def test_a_further_disturbance_moves_nothing_else(context_of):
    held = script_of(context_of(disturbances=("hold",)))
    rushed_too = script_of(context_of(disturbances=("hold", "rush")))
    assert len(rushed_too) > len(held)
    assert [each for each in rushed_too if each.type != "order.rushed"] == held
