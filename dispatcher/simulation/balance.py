"""A simulated assembly line, from which one worker after another is away for a while."""

from collections.abc import Sequence

from dispatcher.simulation.context import Context
from dispatcher.simulation.link import Link
from dispatcher.simulation.signals import Signal
from schemas.balance import BalanceSettings
from schemas.messages import Message

_ORDERS_TO_AN_ABSENCE = 10
_MEAN_WAIT_IN_UNITS = 30


class SimulatedAssemblyLine:
    def __init__(self, context: Context, settings: BalanceSettings) -> None:
        self.link = Link(context.env, context.cell)
        self._context = context
        self._workers = settings.workers

    def demand(self, start: float, label: str = "") -> list[Signal]:
        """Absences. The line has no orders to put `label` on."""
        random = self._context.chance.generator()
        script = []
        time = start
        for _ in range(1 + self._context.scenario.orders // _ORDERS_TO_AN_ABSENCE):
            worker = self._workers[random.integers(len(self._workers))]
            for event_type in ("worker.absent", "worker.present"):
                time += round(random.uniform(0.5, 1.5) * _MEAN_WAIT_IN_UNITS * self._context.plant.unit_seconds)
                script.append(Signal(self._context.cell, event_type, time, {"worker": worker}))
        return script

    def start(self, script: Sequence[Signal]) -> None:
        self.link.play(script, self.link.forward)

    def deliver(self, message: Message) -> None:
        self.link.hear(message)


FLOOR = SimulatedAssemblyLine
