"""When a cell's machines and workers work, by their calendars and the breakdowns that are known."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

import numpy as np

from dispatcher.colony.kernels import Floats
from dispatcher.floor.calendars import windows_of, without
from schemas.cells import DispatchingSettings
from schemas.plant import PlantSettings

Span = tuple[float, float]
# Charts look no further ahead than this.
FURTHEST_SECONDS = 20 * 366 * 86_400.0


class OpenHours:
    """Spans of working time, in order and apart."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self.spans = [(opens, closes) for opens, closes in spans if opens < closes]
        self._opens = [opens for opens, _ in self.spans]
        # The seconds of work before each span, and then those of all.
        self._before = [0.0, *accumulate(closes - opens for opens, closes in self.spans)]

    def worked_by(self, instant: float) -> float:
        place = bisect_right(self._opens, instant) - 1
        if place < 0:
            return 0.0
        opens, closes = self.spans[place]
        return self._before[place] + (instant if instant < closes else closes) - opens

    def worked_by_each(self, instants: Floats) -> Floats:
        spans = self._near(-np.inf, instants.max())
        if not spans:
            return np.zeros(len(instants))
        worked = np.repeat(self._before[: len(spans) + 1], 2)[1:-1]
        return np.asarray(np.interp(instants, np.ravel(spans), worked))

    def between(self, start: float, end: float) -> float:
        return self.worked_by(end) - self.worked_by(start)

    def latest_start(self, seconds: float, end: float) -> float | None:
        """When that much work must begin to be done by `end`. None if it is too late for that."""
        spare = self.worked_by(end) - seconds
        if spare < 0:
            return None
        if not seconds:
            return end
        place = bisect_right(self._before, spare, hi=len(self.spans)) - 1
        return self._opens[place] + spare - self._before[place]

    def breaks(self, start: float, end: float) -> list[Span]:
        closings = [start, *(closes for _, closes in self.spans)]
        gaps = zip(closings, [*self._opens, end], strict=True)
        clipped = ((max(closes, start), min(opens, end)) for closes, opens in gaps)
        return [(closes, opens) for closes, opens in clipped if closes < opens]

    def shared_with(self, other: "OpenHours") -> "OpenHours":
        return OpenHours(
            (max(opens, other_opens), min(closes, other_closes))
            for opens, closes in self.spans
            for other_opens, other_closes in other._near(opens, closes)
        )

    def _near(self, start: float, end: float) -> list[Span]:
        return self.spans[max(0, bisect_right(self._opens, start) - 1) : bisect_left(self._opens, end)]


@dataclass(frozen=True)
class CellHours:
    """From `now` on."""

    plant: PlantSettings
    settings: DispatchingSettings
    now: float
    # The machines that are down, each with when it is expected back, if that was said.
    down: Mapping[str, float | None] = field(default_factory=dict)
    # The orders and step numbers of the jobs that need their worker for the setup only.
    unattended: Collection[tuple[str, int | None]] = ()
    _known: dict[tuple[str, str | None], OpenHours] = field(default_factory=dict, init=False, compare=False)

    def of(self, name: str, worker: str | None = None) -> OpenHours:
        """The hours of a machine or a worker, or those that a machine shares with a worker."""
        hours = self._known.get((name, worker))
        if hours is None:
            hours = self.of(name).shared_with(self.of(worker)) if worker else self._own(name)
            self._known[name, worker] = hours
        return hours

    def _own(self, name: str) -> OpenHours:
        return self._by_calendar(name) if name in self.settings.calendars or name in self.down else self._usual

    @cached_property
    def _usual(self) -> OpenHours:
        """Those of all that are not down and have no calendar of their own."""
        return self._by_calendar("")

    def _by_calendar(self, name: str) -> OpenHours:
        calendars = (self.plant.calendar, self.settings.calendar, self.settings.calendars.get(name))
        repair = (self.now, self.down.get(name) or self.now)
        windows = without(windows_of(calendars, self.plant.timezone, self.now), [repair])
        return OpenHours(windows.clip(self.now, self.now + FURTHEST_SECONDS).tolist())
