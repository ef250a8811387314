import pytest
import simpy

from dispatcher.simulation.context import Context
from dispatcher.simulation.signals import Scenario
from schemas.messages import Release
from schemas.plant import PlantSettings


@pytest.fixture
def context_of():
    """A cell at midnight of 1 January 1970, whose time unit is the minute."""
    return lambda **scenario: Context(simpy.Environment(0.0), "c", PlantSettings(), Scenario(**scenario))


@pytest.fixture
def release_of():
    def make(name, **fields):
        times = {"at": 0, "planned_start": 0, "planned_end": 600, "duration": 10}
        return Release(cell="c", release=name, machine="a", order=name, reason="", **times, **fields)

    return make
