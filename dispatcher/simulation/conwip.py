"""A simulated CONWIP line: machines in a row with unlimited buffers, and a setup at the first."""

from collections import Counter
from dataclasses import dataclass
from statistics import mean

import numpy as np
import simpy

from dispatcher.simulation.context import Context, Process
from dispatcher.simulation.demand import Arrival, draw_part_order, materials_of_parts
from dispatcher.simulation.floor import SimulatedDispatchingFloor, SimulatedFloor
from dispatcher.simulation.machines import SimulatedMachines
from dispatcher.simulation.routing import Reports
from dispatcher.simulation.signals import Fields
from schemas.conwip import ConwipSettings
from schemas.messages import Release

_QUANTITIES = (1, 2, 3, 4)
# The mean setup is taken over all pairs of at most this many parts.
_PARTS_SAMPLED = 50


@dataclass(frozen=True)
class LineMix:
    settings: ConwipSettings

    def mean_work(self) -> float:
        times_by_machine = zip(*(part.times for part in self.settings.parts.values()), strict=True)
        loads = [mean(times) * mean(_QUANTITIES) for times in times_by_machine]
        sample = list(self.settings.parts)[:_PARTS_SAMPLED]
        loads[0] += mean(self.settings.setup(before, after) for before in sample for after in sample)
        return float(max(loads))

    def materials(self) -> list[str]:
        return materials_of_parts(self.settings)

    def make_orders(self, arrival: Arrival, random: np.random.Generator) -> list[Fields]:
        return [draw_part_order(arrival, list(self.settings.parts), _QUANTITIES, random)]


class LineRouting:
    """A release is one piece, which queues for each machine in turn."""

    def __init__(self, env: simpy.Environment, settings: ConwipSettings) -> None:
        self.fed_machines = settings.machines[:1]
        self._parts = settings.parts
        self._stations = {machine: simpy.Resource(env) for machine in settings.machines}
        self._pieces_started: Counter[str] = Counter()

    def machines_for(self, release: Release) -> list[str]:
        return self.fed_machines

    def is_last_step(self, release: Release) -> bool:
        return True

    def place_of(self, release: Release) -> Fields:
        """Pieces leave the line in turn, so the order says enough."""
        return {}

    def work(self, release: Release, machines: SimulatedMachines, reports: Reports) -> Process:
        self._pieces_started[release.order] += 1
        piece = self._pieces_started[release.order]
        times = list(self._parts[release.part or ""].times)
        times[0] += release.setup or 0
        for step, (machine, station) in enumerate(self._stations.items()):
            with station.request() as turn:
                yield turn
                yield from machines.occupy(machine, times[step], job=(release.order, piece, step))
            if step == 0:
                reports.report_ready(machine)
        reports.report_finished(release)


def simulated_line(context: Context, settings: ConwipSettings) -> SimulatedFloor:
    routing = LineRouting(context.env, settings)
    return SimulatedDispatchingFloor(context, settings, mix=LineMix(settings), routing=routing)


FLOOR = simulated_line
