"""Which orders wait for which: an order's `after`, and those of them that it still `awaits`.

Orders may arrive in any order, so a name that the cell does not know is waited for. The exception is a name that the
journal says arrived before. That order has left the cell's bounded memory, and is taken to be finished.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Generic, TypedDict

from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.refusal import Refused
from schemas.errors import shown
from schemas.events import OrderEvent, OrderInCell

_MOST_NAMED_OF_A_CYCLE = 8


class Links(TypedDict):
    """An order's fields that say what it waits for."""

    after: list[str]
    awaits: list[str]


class Precedence(Generic[OrderT]):
    """Its state is in the orders themselves."""

    def __init__(self, floor: Floor[OrderT]) -> None:
        self._floor = floor
        self._book = floor.book

    def links(self, event: OrderEvent, after: Sequence[str | OrderInCell], order: OrderT | None = None) -> Links:
        """What an event's `after` means for a new order, or for the `order` that it changes. It changes nothing."""
        names = list(dict.fromkeys(map(self._name_of, after)))
        if cycle := self._cycle(event.order, names):
            raise Refused(f"after: would make a cycle, in which {_spoken(cycle)}")
        forgotten = {name for name in event.arrived_before or () if not self._book.knows(name)}
        if order is not None:
            # What was known of a predecessor still holds once the cell has forgotten it.
            forgotten = forgotten.union(order.after).difference(order.awaits)
        return Links(after=names, awaits=self._unfinished(names, taken_as_finished=forgotten))

    def link(self, order: OrderT) -> None:
        """The order has been opened, or has a new `after`."""
        for name in order.after:
            self._followers.setdefault(name, set()).add(order.order)

    def unlink(self, order: OrderT) -> None:
        """The order has been closed, or is about to get a new `after`."""
        for name in order.after:
            followers = self._followers.get(name, set())
            followers.discard(order.order)
            if not followers:
                self._followers.pop(name, None)

    def finished(self, order: OrderT, at: float) -> None:
        for follower in self.followers_of(order.order):
            follower.awaits = [name for name in follower.awaits if name != order.order]
            if not follower.awaits:
                follower.cleared_at = at
            self._book.revision += 1

    def reopened(self, order: OrderT) -> None:
        """Its followers wait again, and it catches up on what its own predecessors did while it was closed."""
        self.link(order)
        for each in (order, *self.followers_of(order.order)):
            each.awaits = self._unfinished(each.after, taken_as_finished=set(each.after).difference(each.awaits))
            if each.awaits:
                each.cleared_at = None

    def followers_of(self, name: str) -> list[OrderT]:
        """The open orders that have it in their `after`."""
        return [self._book.open[follower] for follower in sorted(self._followers.get(name, ()))]

    @cached_property
    def _followers(self) -> dict[str, set[str]]:
        followers: dict[str, set[str]] = {}
        for order in self._book.open.values():
            for name in order.after:
                followers.setdefault(name, set()).add(order.order)
        return followers

    def _name_of(self, entry: str | OrderInCell) -> str:
        if isinstance(entry, str):
            return entry
        if entry.cell != self._floor.cell:
            raise Refused(
                f"after: order {shown(entry.order)} is in cell {shown(entry.cell)},"
                " and an order can wait only for orders of its own cell"
            )
        return entry.order

    def _unfinished(self, names: Iterable[str], taken_as_finished: set[str]) -> list[str]:
        """`taken_as_finished` counts only for the names that the cell does not know."""
        book = self._book
        return [
            name
            for name in names
            if (book.closed.get(name) != "finished" if book.knows(name) else name not in taken_as_finished)
        ]

    def _cycle(self, name: str, after: list[str]) -> list[str]:
        """The way from the order back to itself, if there is one. Closed orders count, since they may be reopened."""
        closed = (each.order for each in self._book.retired.values())
        if name not in after and name not in self._followers and not any(name in each.after for each in closed):
            return []
        reached_from = dict.fromkeys(after, name)
        to_visit = list(after)
        while to_visit and name not in reached_from:
            if order := self._book.find(to_visit.pop()):
                further = [each for each in order.after if each not in reached_from]
                reached_from |= dict.fromkeys(further, order.order)
                to_visit += further
        if name not in reached_from:
            return []
        way = [name, reached_from[name]]
        while way[-1] != name:
            way.append(reached_from[way[-1]])
        return way[::-1]


def _spoken(cycle: list[str]) -> str:
    waits = [f"{shown(order)} waits for {shown(before)}" for order, before in pairwise(cycle)]
    if len(waits) > _MOST_NAMED_OF_A_CYCLE:
        waits[_MOST_NAMED_OF_A_CYCLE - 1 : -1] = ["and so on"]
    return ", ".join(waits)
