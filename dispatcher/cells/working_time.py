"""The scale on which margins and slack are measured, so that a night or a weekend is neither."""

from collections import Counter
from typing import Self

import numpy as np

from dispatcher.colony.kernels import Floats
from dispatcher.floor.calendars import windows_of
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Bookkeeping, Wanted
from schemas.calendars import Calendar


class WorkingTime:
    """Converts between instants and the seconds of work from now until then. Breakdowns do not count as breaks."""

    def __init__(self, windows: Floats, now: float) -> None:
        self._now = now
        self._opens, closes = np.maximum(windows[windows[:, 1] > now] - now, 0.0).T
        self._lengths = closes - self._opens
        self._before = np.concatenate([[0.0], np.cumsum(self._lengths[:-1])])

    @classmethod
    def of_cell(cls, floor: Floor[OrderT]) -> Self:
        """By the calendar that most machines have."""
        calendars = Counter(map(floor.settings.calendars.get, floor.settings.machines))
        return cls(_windows(floor, calendars.most_common(1)[0][0]), floor.clock.now)

    @classmethod
    def of_order(cls, floor: Floor[OrderT], bookkeeping: Bookkeeping[OrderT], order: OrderT) -> Self:
        """By the calendar of the machine that could have most of the order's waiting work."""
        if not floor.settings.calendars:
            return cls.of_cell(floor)

        def work_on(machine: str) -> float:
            options = bookkeeping.waiting_work(floor, order, machine, Wanted())
            return sum(option.work.duration for option in options if option.eligible)

        machine = max(floor.fed_machines, key=work_on)
        return cls(_windows(floor, floor.settings.calendars.get(machine)), floor.clock.now)

    def until_each(self, instants: Floats) -> Floats:
        ahead = instants - self._now
        window = np.maximum(0, np.searchsorted(self._opens, ahead, side="right") - 1)
        return np.asarray(self._before[window] + np.clip(ahead - self._opens[window], 0.0, self._lengths[window]))

    def until(self, instant: float) -> float:
        return float(self.until_each(np.array([instant]))[0])

    def instant(self, worked: float) -> float:
        """The first instant by which so many seconds have been worked."""
        if worked <= 0:
            return self._now
        window = int(np.searchsorted(self._before, worked, side="left")) - 1
        return self._now + float(self._opens[window] + worked - self._before[window])


def _windows(floor: Floor[OrderT], own: Calendar | None) -> Floats:
    return windows_of((floor.plant.calendar, floor.settings.calendar, own), floor.plant.timezone, floor.clock.now)
