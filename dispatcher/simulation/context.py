"""What all parts of one simulated cell are given."""

from collections.abc import Generator
from dataclasses import dataclass

import simpy

from dispatcher.simulation.chance import Chance
from dispatcher.simulation.signals import Scenario
from schemas.plant import PlantSettings

Process = Generator[simpy.Event, object, None]


@dataclass(frozen=True)
class Context:
    """The environment's time is seconds since 1970."""

    env: simpy.Environment
    cell: str
    plant: PlantSettings
    scenario: Scenario

    @property
    def chance(self) -> Chance:
        return Chance(self.scenario.seed, self.cell)

    def seconds_for(self, planned: float, job: tuple[object, ...]) -> float:
        """How long `planned` time units really take. It depends on what `job` names and not on when it runs."""
        deviation = self.scenario.variation * (2 * self.chance.draw(*job) - 1)
        return planned * self.plant.unit_seconds * (1 + deviation)
