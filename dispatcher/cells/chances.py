"""The chance that an order will be late: how often orders were, that a plan had given as much room.

Room is the working time until the due date over that until the planned end. It is counted in bands.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dispatcher.cells.working_time import WorkingTime
from dispatcher.colony.kernels import Floats, Longs
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT

# An order that ends within this of its due date is on time.
ON_TIME_SECONDS = 1e-5

# Each band's least room, and the chance that is assumed with no history.
_LEAST_ROOM, _ASSUMED = np.array(
    [
        (0.0, 0.97),
        (0.5, 0.93),
        (0.7, 0.87),
        (0.85, 0.78),
        (0.95, 0.65),
        (1.0, 0.45),
        (1.05, 0.38),
        (1.15, 0.3),
        (1.3, 0.22),
        (1.5, 0.16),
        (1.75, 0.11),
        (2.0, 0.07),
        (2.5, 0.04),
        (3.0, 0.03),
        (4.0, 0.02),
        (6.0, 0.01),
    ]
).T
BANDS = len(_LEAST_ROOM)
_FIRST_ON_TIME = _LEAST_ROOM.tolist().index(1.0)
# A break counts for this share of its length, so that two instants within one night still differ.
_BREAK_SHARE = 0.001
# In sightings: what the assumed chance weighs, the most that one order weighs in a band, and a band's memory.
_ASSUMED_WEIGHT = 12.0
_MOST_OF_ONE_ORDER = 16
_MEMORY = 1000.0


class Standing(NamedTuple):
    """The planned orders whose due dates lie ahead, and the band of each."""

    orders: list[str]
    # Orders that took their promise fare differently, so theirs follow the others' `BANDS`.
    bands: Longs


def standing_of(floor: Floor[OrderT], ends: Mapping[str, float], aimed: Collection[str]) -> Standing:
    now = floor.clock.now
    orders = floor.book.open
    dues = {
        name: order.due
        for name in ends
        if (order := orders[name]).due is not None and order.due >= now - ON_TIME_SECONDS and not order.cancelled
    }
    instants = np.array([list(dues.values()), [ends[name] for name in dues]], float)
    ahead = WorkingTime.of_cell(floor).until_each(instants) + _BREAK_SHARE * np.maximum(instants - now, 0.001)
    bands = np.searchsorted(_LEAST_ROOM, ahead[0] / ahead[1], side="right") - 1
    is_late = instants[1] > instants[0] + ON_TIME_SECONDS
    bands = np.where(is_late, np.minimum(bands, _FIRST_ON_TIME - 1), np.maximum(bands, _FIRST_ON_TIME))
    if aimed:
        bands += BANDS * np.array([name in aimed for name in dues], bool)
    return Standing(list(dues), bands)


@dataclass
class Odds:
    # By band: the sightings of orders whose outcome is known, and those of them that ended late. Old ones fade.
    seen: dict[int, float] = field(default_factory=dict)
    late: dict[int, float] = field(default_factory=dict)

    def learn(self, sightings: Mapping[int, int], was_late: bool) -> None:
        for band, count in sightings.items():
            weight = min(count, _MOST_OF_ONE_ORDER)
            fading = 1 - weight / _MEMORY
            self.seen[band] = self.seen.get(band, 0.0) * fading + weight
            self.late[band] = self.late.get(band, 0.0) * fading + weight * was_late

    def chances(self, standing: Standing) -> dict[str, float]:
        by_band = np.concatenate([self._curve(first=0), self._curve(first=BANDS)])
        return dict(zip(standing.orders, by_band[standing.bands].tolist(), strict=True))

    def _curve(self, first: int) -> Floats:
        """More room never means more risk: neighbouring bands that say otherwise are pooled."""
        pools: list[tuple[float, float, int]] = []
        for band, assumed in enumerate(_ASSUMED.tolist(), first):
            late = self.late.get(band, 0.0) + _ASSUMED_WEIGHT * assumed
            seen = self.seen.get(band, 0.0) + _ASSUMED_WEIGHT
            width = 1
            while pools and pools[-1][0] / pools[-1][1] < late / seen:
                its_late, its_seen, its_width = pools.pop()
                late, seen, width = late + its_late, seen + its_seen, width + its_width
            pools.append((late, seen, width))
        return np.array([round(late / seen, 2) for late, seen, width in pools for _ in range(width)])
