"""The margin of a promise, as a share of the planned lead time. It tracks the share of promises that are kept.

A miss raises it nine times as much as a kept date lowers it, so it rests where one in ten is missed. That holds however
the dispatcher reacts to the dates, which a quantile of past lead times would not: orders with slack use it up.
"""

from dataclasses import dataclass

MISSED_SHARE = 0.1
# With no history, the planned lead time is doubled.
CAUTIOUS = 1.0
LEAST = 0.02
MOST = 20.0

# The step is halved after so many outcomes, and shrinks on to the least.
_FIRST_STEP = 0.4
_HALVED_AFTER = 40
_LEAST_STEP = 0.1
# An outcome takes a margin no further than this factor from the one that was tried. So one breakdown, which makes a
# hundred orders late, does not compound a hundred times.
_REACH = 1.6


@dataclass
class Margins:
    # As the orders that bring their own dates call for it.
    general: float = CAUTIOUS
    general_outcomes: int = 0
    # An order that takes its promise is looked after, so it needs this multiple of the general margin.
    correction: float = 1.0
    promised_outcomes: int = 0

    @property
    def for_quotes(self) -> float:
        return _bounded(self.general * self.correction)

    def learn_from_promise(self, tried: float, missed: bool) -> None:
        self.correction = _moved(self.for_quotes, tried, missed, self.promised_outcomes) / self.general
        self.promised_outcomes += 1

    def learn_from_own_date(self, tried: float, missed: bool, had_time: bool) -> None:
        """An order that `had_time` beyond the promise was in no hurry, so it is no reason for more than caution."""
        if had_time and self.general > CAUTIOUS:
            return
        moved = _moved(self.general, tried, missed, self.general_outcomes)
        self.general = min(moved, CAUTIOUS) if had_time else moved
        self.general_outcomes += 1


def _moved(margin: float, tried: float, missed: bool, outcomes: int) -> float:
    step = max(_LEAST_STEP, _FIRST_STEP * _HALVED_AFTER / (_HALVED_AFTER + outcomes))
    # This stands for the exponential, whose last digit depends on the platform.
    half = step * (missed - MISSED_SHARE) / 2
    moved = margin * (1 + half) / (1 - half)
    return _bounded(min(moved, max(margin, tried * _REACH)) if missed else max(moved, min(margin, tried / _REACH)))


def _bounded(margin: float) -> float:
    return min(MOST, max(LEAST, margin))
