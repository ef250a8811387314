"""What all parts of one simulated cell are given."""

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from statistics import NormalDist

import simpy

from dispatcher.simulation.chance import Chance
from dispatcher.simulation.signals import Scenario
from dispatcher.simulation.transport import Transport
from schemas.cells import CellSettings
from schemas.plant import PlantSettings

# Keeps a draw of zero out of the normal distribution's tail.
_LEAST_DRAW = 1e-6

Process = Generator[simpy.Event, object, None]


@dataclass(frozen=True)
class Context:
    """The environment's time is seconds since 1970."""

    env: simpy.Environment
    cell: str
    plant: PlantSettings
    scenario: Scenario
    # These two are the whole plant's.
    cells: Mapping[str, CellSettings] = field(default_factory=dict)
    transport: Transport = field(default_factory=Transport)

    @property
    def chance(self) -> Chance:
        return Chance(self.scenario.seed, self.cell)

    def pace_of(self, machine: str) -> float:
        """The machine's real time for each unit of stated time, on average."""
        if not self.scenario.bias:
            return 1.0
        draw = max(_LEAST_DRAW, self.chance.draw("pace", machine))
        return round(math.exp(NormalDist(0, self.scenario.bias).inv_cdf(draw)), 3)

    def seconds_for(self, planned: float, job: tuple[object, ...]) -> float:
        """How long `planned` time units really take. It depends on what `job` names and not on when it runs."""
        deviation = self.scenario.variation * (2 * self.chance.draw(*job) - 1)
        return planned * self.plant.unit_seconds * (1 + deviation)
