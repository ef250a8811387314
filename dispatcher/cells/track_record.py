"""How a cell's forecasts have come out. Decisions record the forecasts, so the fold learns without solving anything."""

from dataclasses import dataclass, field

from dispatcher.cells.chances import ON_TIME_SECONDS, Odds
from dispatcher.cells.margins import Margins
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import Order, OrderT
from schemas.messages import Decision, Trial

# Further orders are not learned from until there is room again.
MOST_WATCHED = 200


@dataclass
class WatchedOrder:
    """An open order, with the terms for which its forecasts were made."""

    due: float | None
    quantity: int
    # No decision has yet had the occasion to put it on trial.
    is_new: bool
    trial: Trial | None = None
    # How often plans had it in each band of room.
    sightings: dict[int, int] = field(default_factory=dict)

    def holds_for(self, order: Order) -> bool:
        return (order.due, order.quantity) == (self.due, self.quantity) and not (order.held or order.cancelled)


@dataclass
class TrackRecord:
    margins: Margins = field(default_factory=Margins)
    odds: Odds = field(default_factory=Odds)
    watched: dict[str, WatchedOrder] = field(default_factory=dict)

    def note(self, order: Order, is_new: bool) -> None:
        """An order has come or changed. Forecasts that were made for other terms teach nothing."""
        if (watch := self.watched.get(order.order)) and not watch.holds_for(order):
            del self.watched[order.order]
        if len(self.watched) < MOST_WATCHED and not (order.held or order.cancelled):
            self.watched.setdefault(order.order, WatchedOrder(order.due, order.quantity, is_new))

    def take_decision(self, floor: Floor[OrderT], decision: Decision) -> None:
        for name, trial in (decision.trials or {}).items():
            # A promise that was taken is always followed up, in the place of the newest other order if need be.
            if name not in self.watched and self._make_room():
                self.note(floor.book.open[name], is_new=True)
            if watch := self.watched.get(name):
                watch.trial = trial
                watch.is_new = False
        for name, band in (decision.sightings or {}).items():
            if watch := self.watched.get(name):
                watch.sightings[band] = watch.sightings.get(band, 0) + 1
        if not decision.brief:
            self._review(floor)

    def _make_room(self) -> bool:
        if len(self.watched) >= MOST_WATCHED:
            others = [name for name, watch in self.watched.items() if not (watch.trial and watch.trial.taken)]
            if not others:
                return False
            del self.watched[others[-1]]
        return True

    def _review(self, floor: Floor[OrderT]) -> None:
        """A date that has passed is missed at once. To wait for the order's end would hide the worst for longest."""
        for name, watch in list(self.watched.items()):
            watch.is_new = False
            order = floor.book.find(name)
            if order is None or not watch.holds_for(order):
                del self.watched[name]
            elif name in floor.book.open:
                self._judge(watch, floor.clock.now, is_done=False)
                if not watch.trial and (watch.due is None or watch.due < floor.clock.now) and not watch.sightings:
                    del self.watched[name]
            else:
                if share := floor.book.retired[name].share:
                    self._judge(watch, order.arrived + share.flow_time * floor.clock.unit_seconds, is_done=True)
                del self.watched[name]

    def _judge(self, watch: WatchedOrder, at: float, is_done: bool) -> None:
        """`at` is the order's end if it is done, and otherwise now."""
        if (trial := watch.trial) and ((missed := at > trial.promise + ON_TIME_SECONDS) or is_done):
            if trial.taken:
                self.margins.learn_from_promise(trial.margin, missed)
            else:
                self.margins.learn_from_own_date(trial.margin, missed, had_time=trial.had_time)
            watch.trial = None
        if watch.due is not None and ((late := at > watch.due + ON_TIME_SECONDS) or is_done):
            self.odds.learn(watch.sightings, late)
            watch.sightings = {}
