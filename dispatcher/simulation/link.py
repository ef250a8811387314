"""A simulated cell's link to the dispatcher: the signals it sends, its script, and the ticks it is asked for."""

from collections.abc import Callable, Sequence

import simpy

from dispatcher.simulation.context import Process
from dispatcher.simulation.signals import Signal
from schemas.messages import Message, Plan

SAME_INSTANT_SECONDS = 2e-6


class Link:
    """Without `reports_jobs`, as under the ready-only handshake, job events are not sent."""

    def __init__(self, env: simpy.Environment, cell: str, *, reports_jobs: bool = True) -> None:
        self._env = env
        self._cell = cell
        self.reports_jobs = reports_jobs
        self._outgoing: list[Signal] = []
        self.wake_at: float | None = None

    def send(self, event_type: str, **fields: object) -> None:
        if self.reports_jobs or not event_type.startswith("job."):
            self.send_anyway(event_type, **fields)

    def send_anyway(self, event_type: str, **fields: object) -> None:
        """For a report that no ready can stand for."""
        self._outgoing.append(Signal(self._cell, event_type, round(self._env.now, 6), fields))

    def forward(self, signal: Signal) -> None:
        self.send(signal.type, **signal.fields)

    def play(self, script: Sequence[Signal], happen: Callable[[Signal], None]) -> None:
        """Has `happen` called with each signal when its time comes."""
        self._env.process(self._play(script, happen))

    def hear(self, message: Message) -> None:
        if isinstance(message, Plan):
            self.wake_at = message.wake_at

    def collect(self, time: float) -> list[Signal]:
        """Takes what has been sent so far, with a tick if the dispatcher asked to be woken by `time`."""
        signals = self._outgoing
        self._outgoing = []
        if self.wake_at is not None and self.wake_at <= time + SAME_INSTANT_SECONDS:
            signals.append(Signal(self._cell, "clock.tick", max(self.wake_at, round(time, 6)), {}))
            self.wake_at = None
        # A ready goes last, so that the dispatcher has heard all else of this instant when it decides.
        return sorted(signals, key=lambda signal: signal.type == "machine.ready")

    def _play(self, script: Sequence[Signal], happen: Callable[[Signal], None]) -> Process:
        for signal in script:
            if signal.at > self._env.now:
                yield self._env.timeout(signal.at - self._env.now)
            happen(signal)
