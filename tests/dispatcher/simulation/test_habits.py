"""An operator with every habit, against the real engine."""

from collections import Counter

import pytest

from dispatcher.simulation.disturbances import DISTURBANCES
from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.signals import Scenario, Signal
from schemas.messages import Plan
from tests.support.bench import START, plant_of
from tests.support.piece_ledger import CELLS


def played(cell, seed):
    plant = plant_of(f'[plant]\nclock = "events"\n[cells.c]\nbudget_ms = 1\nmethod = "edd"\n{cell}')
    scenario = Scenario(seed=seed, orders=40, backlog=4, load=0.7, variation=0.2, disturbances=DISTURBANCES)
    scripts = SimulatedPlant(plant, scenario, START).demand()
    heard = []
    cells = play(plant, scenario, START, scripts, watch=heard.append)
    assert cells["c"].open_orders() == 0, [each for each in heard if isinstance(each, Plan)][-1].blocked
    return [each for each in heard if isinstance(each, Signal)]


@pytest.mark.slow
@pytest.mark.parametrize("cell", CELLS)
def test_every_order_finishes(cell):
    signals = played(CELLS[cell].settings, 1) + played(CELLS[cell].settings, 2)
    assert {"job.paused", "job.reopened", "order.reworked", "order.unrushed"} <= {each.type for each in signals}
    assert any("order" in each.fields for each in signals if each.type == "job.started")


def test_under_ready_only_the_operator_does_as_told():
    types = Counter(each.type for each in played(CELLS["two cutters"].settings + 'handshake = "ready-only"', 1))
    assert types["machine.ready"] > 30
    assert not [name for name in types if name.startswith("job.") or name == "order.reworked"]
