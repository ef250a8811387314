"""A simulated cutter. Durations, penalties and revenues have the ranges of Jardzioch and Bulwan (2013)."""

from typing import Any

import numpy as np

from dispatcher.simulation.floor import CellFloor
from schemas.priority import PrioritySettings
from schemas.times import to_text

_SHORTEST, _LONGEST, _MOST_SLACK = 3, 14, 80


class CutterFloor(CellFloor[PrioritySettings]):
    def _mean_work(self) -> float:
        return (_SHORTEST + _LONGEST) / 2 / len(self.settings.machines)

    def _materials(self) -> list[str]:
        matter = self.settings.changeover or "stock" in self.scenario.disturbances
        return list(self.settings.changeover_to) or (["steel", "aluminium", "brass"] if matter else [])

    def _make_order(self, random: np.random.Generator, now: float) -> dict[str, Any]:
        duration, slack = int(random.integers(_SHORTEST, _LONGEST + 1)), int(random.integers(_MOST_SLACK + 1))
        materials = self._materials()
        return {
            **({"material": materials[random.integers(len(materials))]} if materials else {}),
            "duration": duration,
            "due": to_text(now + (duration + slack) * self.plant.unit_seconds),
            "penalty": int(random.integers(1, 10)) / 10,
            "revenue": int(random.integers(25, 81)),
        }


FLOOR = CutterFloor
