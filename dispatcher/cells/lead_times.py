"""From an order's planned end to the date that can be promised, and back to the date that plans then aim at."""

import math
from typing import Generic

from dispatcher.cells.working_time import WorkingTime
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Bookkeeping

# Plans may spend this share of a margin on other orders. The rest is for what no plan foresees.
_SPENDABLE = 0.4


def rounded_up(instant: float) -> float:
    """Many senders keep only milliseconds, and a date that was rounded down could not be kept."""
    return math.ceil(round(instant * 1000, 2)) / 1000


class LeadTime(Generic[OrderT]):
    """The working time from when an order may start to its planned `end`. Margins are shares of it."""

    def __init__(self, floor: Floor[OrderT], bookkeeping: Bookkeeping[OrderT], order: OrderT, end: float) -> None:
        self._time = WorkingTime.of_order(floor, bookkeeping, order)
        self._end = end
        self._until_end = self._time.until(end)
        self._length = max(0.0, self._until_end - self._time.until(order.earliest_start or floor.clock.now))

    def promise(self, margin: float) -> float:
        return rounded_up(max(self._end, self._time.instant(self._until_end + margin * self._length)))

    def margin_in(self, due: float) -> float:
        """The margin that a due date leaves."""
        return (self._time.until(due) - self._until_end) / self._length if self._length else 0.0

    def aim(self, due: float, margin: float) -> float:
        """Plans use up whatever slack they are shown, so most of the margin is hidden from them."""
        hidden = (1 - _SPENDABLE) * margin * self._length
        return min(due, rounded_up(max(self._end, self._time.instant(self._time.until(due) - hidden))))
