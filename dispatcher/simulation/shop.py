"""A simulated flexible shop. The parts of an assembly are ordered together."""

from dataclasses import replace
from functools import cached_property
from statistics import mean

import numpy as np

from dispatcher.simulation.floor import PartsFloor
from dispatcher.simulation.signals import Signal
from schemas.lots import LotsSettings

_MOST_TRANSFER_LOTS = 4


class ShopFloor(PartsFloor[LotsSettings]):
    def _arrivals(self, start: float, label: str, random: np.random.Generator) -> list[Signal]:
        return [
            replace(signal, fields={**signal.fields, "part": part, "order": signal.fields["order"] + suffix})
            for signal in super()._arrivals(start, label, random)
            for number, part in enumerate(self._sets[signal.fields["part"]], 1)
            for suffix in [f".{number}" if len(self._sets[signal.fields["part"]]) > 1 else ""]
        ]

    @cached_property
    def _sets(self) -> dict[str, list[str]]:
        """What is ordered together, under the name of its first part."""
        assembled = {part for parts in self.settings.assemblies for part in parts}
        alone = {part: [part] for part in self.settings.parts if part not in assembled}
        return {parts[0]: parts for parts in self.settings.assemblies} | alone

    def _parts(self) -> list[str]:
        return list(self._sets)

    def _quantities(self) -> range:
        unit = self.settings.transfer_lot
        return range(unit, _MOST_TRANSFER_LOTS * unit + 1, unit)

    def _mean_work(self) -> float:
        """The busiest machine's load, if each step is shared among its machines by their speed."""
        quantity, load = mean(self._quantities()), dict.fromkeys(self.settings.machines, 0.0)
        for part in self.settings.parts.values():
            for number, step in enumerate(part.route):
                speed = sum(1 / max(1e-9, time * quantity + part.setup_at(number, name)) for name, time in step.items())
                for name in step:
                    load[name] += 1 / speed / len(self._sets)
        return max(load.values())


FLOOR = ShopFloor
