"""A simulated assembly line, from which one worker after another is away for a while."""

import numpy as np

from dispatcher.colony.streams import derive
from dispatcher.simulation.floor import Floor
from dispatcher.simulation.signals import Signal
from schemas.balance import BalanceSettings

_ORDERS_TO_AN_ABSENCE, _MEAN_WAIT_IN_UNITS = 10, 30


class StaffFloor(Floor[BalanceSettings]):
    def demand(self, start: float, label: str = "") -> list[Signal]:
        random, script, time = np.random.default_rng(derive(self.scenario.seed, self.name)), [], start
        for _ in range(1 + self.scenario.orders // _ORDERS_TO_AN_ABSENCE):
            worker = self.settings.workers[random.integers(len(self.settings.workers))]
            for event_type in ("worker.absent", "worker.present"):
                time += round(random.uniform(0.5, 1.5) * _MEAN_WAIT_IN_UNITS * self.plant.unit_seconds)
                script.append(Signal(self.name, event_type, time, {"worker": worker}))
        return script


FLOOR = StaffFloor
