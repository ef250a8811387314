"""The pieces that go from one simulated cell to another. No order is begun without them, whatever a release says."""

from collections import defaultdict
from collections.abc import Generator, Iterable
from dataclasses import dataclass

import simpy

# A cell and an order.
Place = tuple[str, str]

# Events carry their times to the millisecond.
_ROUNDING_SECONDS = 0.002


@dataclass
class _Work:
    """An order in one cell."""

    jobs_running: int = 0
    # When pieces last came off its last step.
    sent_at: float | None = None


class Transport:
    def __init__(self) -> None:
        # Where an order's pieces come from, and the seconds that they take.
        self._sources: dict[Place, dict[Place, float]] = {}
        self._work: dict[Place, _Work] = defaultdict(_Work)
        self._waiting: list[simpy.Event] = []

    def link(self, place: Place, sources: Iterable[tuple[Place, float]]) -> None:
        self._sources[place] = dict(sources)
        self._wake()

    def job_began(self, place: Place) -> None:
        self._sources.pop(place, None)
        self._work[place].jobs_running += 1

    def job_ended(self, place: Place, now: float, *, sends_pieces: bool) -> None:
        self._work[place].jobs_running -= 1
        if sends_pieces:
            self._work[place].sent_at = now
        self._wake()

    def have_come(self, place: Place, now: float) -> bool:
        arrival = self._arrival(place)
        return arrival is not None and arrival <= now + _ROUNDING_SECONDS

    def wait_for(self, place: Place, env: simpy.Environment) -> Generator[simpy.Event, object, None]:
        while not self.have_come(place, env.now):
            if (arrival := self._arrival(place)) is not None:
                yield env.timeout(arrival - env.now)
            else:
                self._waiting.append(env.event())
                yield self._waiting[-1]

    def _arrival(self, place: Place) -> float | None:
        """None while an earlier cell has sent nothing, or is still at work on the order."""
        arrival = 0.0
        for source, seconds in self._sources.get(place, {}).items():
            work = self._work[source]
            if work.sent_at is None or work.jobs_running:
                return None
            arrival = max(arrival, work.sent_at + seconds)
        return arrival

    def _wake(self) -> None:
        while self._waiting:
            self._waiting.pop(0).succeed()
