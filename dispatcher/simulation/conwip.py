"""A simulated CONWIP line: machines in a row with unlimited buffers, and a setup at the first."""

from functools import cached_property
from statistics import mean

import simpy

from dispatcher.simulation.floor import PartsFloor, Process
from schemas.conwip import ConwipSettings
from schemas.messages import Release

_LARGEST_ORDER = 4


class LineFloor(PartsFloor[ConwipSettings]):
    @cached_property
    def _stations(self) -> list[simpy.Resource]:
        return [simpy.Resource(self.env) for _ in self.settings.machines]

    def _work(self, release: Release) -> Process:
        piece = self.count(release.order)
        times = list(self.settings.parts[release.part or ""].times)
        times[0] += release.setup or 0
        for step, (machine, station, time) in enumerate(
            zip(self.settings.machines, self._stations, times, strict=True)
        ):
            with station.request() as turn:
                yield turn
                yield from self.occupy(machine, time, release.order, piece, step)
            if step == 0:
                self.say_ready(machine)
        self.say_finished(release)

    def _fed_machines(self) -> list[str]:
        return self.settings.machines[:1]

    def _quantities(self) -> range:
        return range(1, _LARGEST_ORDER + 1)

    def _parts(self) -> list[str]:
        return list(self.settings.parts)

    def _mean_work(self) -> float:
        parts = self.settings.parts
        loads = [
            mean(times) * mean(self._quantities()) for times in zip(*(p.times for p in parts.values()), strict=True)
        ]
        loads[0] += mean(self.settings.setup(a, b) for a in list(parts)[:50] for b in list(parts)[:50])
        return float(max(loads))


FLOOR = LineFloor
