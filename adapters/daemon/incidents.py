"""The latest breakdowns and rushes, each with the cells' views from just before and just after it."""

import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from schemas.products import DeskPlan
from schemas.views import CellView

Views = Mapping[str, CellView]
Kind = Literal["breakdown", "rush"]

# On the plant's clock: how long linked cells get to answer an incident. Later plans are no longer put down to it.
SETTLING_SECONDS = 10.0
# One cell's answer can be seen before the cause in another, so views that are this close count as one moment.
_MOMENT_SECONDS = 1.0
_MOST_KEPT = 5


@dataclass(frozen=True)
class Incident:
    kind: Kind
    cell: str
    # The machine or the order.
    subject: str
    at: float
    before: Views
    after: Views


class Incidents:
    def __init__(self) -> None:
        # Oldest first. It is replaced and never changed, so readers need no lock.
        self.latest: tuple[Incident, ...] = ()
        self._lock = threading.Lock()
        self._views: Views = {}
        self._moment = 0.0
        self._before_moment: Views = {}

    def note(self, view: CellView) -> None:
        """What a cell's first view shows is no news, since there is no plan to compare it with."""
        at = view.plan.at
        with self._lock:
            earlier = self._views
            if at > self._moment + _MOMENT_SECONDS:
                self._moment = at
                self._before_moment = earlier
            self._views = {**earlier, view.name: view}
            incidents = [
                replace(each, after=self._views) if at <= each.at + SETTLING_SECONDS else each for each in self.latest
            ]
            if last := earlier.get(view.name):
                before = {**earlier, **self._before_moment} if at >= self._moment else earlier
                for kind, subject in _news(last, view):
                    cell = _owner_of(subject, view.name, self._views) if kind == "rush" else view.name
                    new = Incident(kind, cell, subject, at, before, self._views)
                    if not any(_repeats(new, known, last) for known in incidents):
                        incidents.append(new)
            self.latest = tuple(incidents[-_MOST_KEPT:])


def _owner_of(order: str, cell: str, views: Views) -> str:
    """A customer's rush shows in each cell on its way, and is one incident of the desk."""
    return next((name for name, view in views.items() if _passes_through(view, order, cell)), cell)


def _repeats(new: Incident, known: Incident, last: CellView) -> bool:
    """A view lists only so many orders, so one that comes into it has not been rushed again."""
    if new.kind != "rush" or (known.kind, known.cell, known.subject) != (new.kind, new.cell, new.subject):
        return False
    return new.at <= known.at + SETTLING_SECONDS or new.subject not in _rushes(last)


def _passes_through(desk: CellView, order: str, cell: str) -> bool:
    orders = desk.plan.orders if isinstance(desk.plan, DeskPlan) else []
    return any(each.order == order and leg.cell == cell for each in orders for leg in each.way)


def _news(last: CellView, view: CellView) -> Iterator[tuple[Kind, str]]:
    were_down = {machine.name for machine in last.machines if machine.state == "down"}
    for machine in view.machines:
        if machine.state == "down" and machine.name not in were_down:
            yield "breakdown", machine.name
    were_rushed = _rushes(last)
    for order, is_rushed in _rushes(view).items():
        if is_rushed and not were_rushed.get(order):
            yield "rush", order


def _rushes(view: CellView) -> dict[str, bool]:
    orders = view.plan.orders if isinstance(view.plan, DeskPlan) else view.orders.values()
    return {each.order: each.rushed for each in orders}
