"""Which orders wait for which: an order's `after`, and those of them that it still `awaits`.

Orders may arrive in any order, so a name that the cell does not know is waited for. The exception is a name that the
journal says arrived before. That order has left the cell's bounded memory, and is taken to be finished.

An order's `links` are the entries that name other cells. `floor.links` has what is known of those.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Generic, TypedDict

from dispatcher.floor.clock import SAME_INSTANT_SECONDS
from dispatcher.floor.floor import Floor
from dispatcher.floor.links import Place
from dispatcher.floor.orders import Link, OrderT
from dispatcher.floor.refusal import Refused
from schemas.errors import shown
from schemas.events import OrderEvent, Predecessor

_MOST_NAMED_OF_A_CYCLE = 8


class Waits(TypedDict):
    """An order's fields that say what it waits for."""

    after: list[str]
    awaits: list[str]
    links: list[Link]


class Precedence(Generic[OrderT]):
    """Its state is in the orders themselves."""

    def __init__(self, floor: Floor[OrderT]) -> None:
        self._floor = floor
        self._book = floor.book

    def links(self, event: OrderEvent, after: Sequence[str | Predecessor], order: OrderT | None = None) -> Waits:
        """What an event's `after` means for a new order, or for the `order` that it changes. It changes nothing."""
        names, links = self._here_and_elsewhere(event.order, after)
        if cycle := self._cycle(event.order, names):
            raise Refused(f"after: would make a cycle, in which {_spoken(cycle)}")
        self._refuse_cycle_across_cells(event.order, names, links)
        forgotten = {name for name in event.arrived_before or () if not self._book.knows(name)}
        if order is not None:
            # What was known of a predecessor still holds once the cell has forgotten it.
            forgotten = forgotten.union(order.after).difference(order.awaits)
        awaits = self._unfinished(names, taken_as_finished=forgotten) + self._not_here(links, order)
        return Waits(after=names, awaits=awaits, links=links)

    def link(self, order: OrderT) -> None:
        """The order has been opened, or has a new `after`."""
        for name in order.after:
            self._followers.setdefault(name, set()).add(order.order)
        for link in order.links:
            self._linked.setdefault(link.label, set()).add(order.order)
            self._floor.links.watch(link)

    def unlink(self, order: OrderT) -> None:
        """The order has been closed, or is about to get a new `after`."""
        for index, names in ((self._followers, order.after), (self._linked, [each.label for each in order.links])):
            for name in names:
                followers = index.get(name, set())
                followers.discard(order.order)
                if not followers:
                    index.pop(name, None)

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
            here = self._unfinished(each.after, taken_as_finished=set(each.after).difference(each.awaits))
            each.awaits = here + self._not_here(each.links, each)
            if each.awaits:
                each.cleared_at = None

    def followers_of(self, name: str) -> list[OrderT]:
        """The open orders that have it in their `after`."""
        return [self._book.open[follower] for follower in sorted(self._followers.get(name, ()))]

    def linked_to(self, label: str) -> list[OrderT]:
        """The open orders that have this order of another cell in their `after`."""
        return [self._book.open[follower] for follower in sorted(self._linked.get(label, ()))]

    def resumed(self, order: OrderT) -> None:
        """Other cells were told of its cancellation, so it waits for their word anew."""
        for link in order.links:
            self._floor.links.watch(link)
        self._await_elsewhere(order, self._not_here(order.links, None))

    def follow_links(self, order: OrderT) -> bool:
        """Brings `awaits` up to date with other cells' word and with the time. Returns whether it has changed."""
        return self._await_elsewhere(order, self._not_here(order.links, order))

    def end_transfers(self) -> bool:
        """Returns whether time alone has brought an order what it awaited."""
        watches = self._floor.links.watches.items()
        finished = [label for label, watch in watches if watch.standing and watch.standing.state == "finished"]
        waiting = [order for label in finished for order in self.linked_to(label) if label in order.awaits]
        arrived = [order for order in waiting if self.follow_links(order)]
        return bool(arrived)

    def behind(self, name: str) -> set[Place]:
        """All the orders that are known to wait for it, directly or not, in any cell."""
        cell = self._floor.cell
        found: set[Place] = set()
        visited = {name}
        to_visit = [name]
        while to_visit:
            order = to_visit.pop()
            for need in self._floor.links.needs_of(order):
                found.update([Place(need.cell, need.follower), *need.chain])
            followers = self._followers.get(order, set())
            found.update(Place(cell, each) for each in followers)
            to_visit += followers - visited
            visited |= followers
        return found

    def obstacles_elsewhere(self, orders: Iterable[OrderT]) -> dict[str, str]:
        """By label: the orders of other cells that these await and cannot be planned from, and what they are."""
        obstacles: dict[str, str] = {}
        for order in orders:
            awaited = [link for link in order.links if link.label in order.awaits]
            behind = self.behind(order.order) if awaited else set()
            for link in awaited:
                if Place(link.cell, link.order) in behind:
                    obstacles[link.label] = "is in a cycle of orders that wait for each other"
                elif obstacle := self._floor.links.obstacle(link):
                    obstacles.setdefault(link.label, obstacle)
        return obstacles

    @cached_property
    def _linked(self) -> dict[str, set[str]]:
        linked: dict[str, set[str]] = {}
        for order in self._book.open.values():
            for link in order.links:
                linked.setdefault(link.label, set()).add(order.order)
        return linked

    @cached_property
    def _followers(self) -> dict[str, set[str]]:
        followers: dict[str, set[str]] = {}
        for order in self._book.open.values():
            for name in order.after:
                followers.setdefault(name, set()).add(order.order)
        return followers

    def _here_and_elsewhere(self, name: str, after: Sequence[str | Predecessor]) -> tuple[list[str], list[Link]]:
        """An order that is named twice counts once, with the longer transfer time."""
        names = []
        links: dict[str, Link] = {}
        for entry in after:
            if isinstance(entry, str):
                names.append(entry)
            elif entry.cell != self._floor.cell:
                link = Link(entry.cell, entry.order, entry.transfer or 0.0)
                links[link.label] = max(link, links.get(link.label, link), key=lambda each: each.transfer)
            elif entry.transfer:
                raise Refused(f"after: order {shown(entry.order)} is in this cell, so it can have no transfer time")
            else:
                names.append(entry.order)
        if alike := links.keys() & {name, *names}:
            raise Refused(f"after: {shown(min(alike))} stands for an order of this cell and for one of another")
        return list(dict.fromkeys(names)), list(links.values())

    def _not_here(self, links: list[Link], order: OrderT | None) -> list[str]:
        """The labels of those that are unfinished or on their way. With no word, what `order` knew of them holds."""
        clock = self._floor.clock
        labels = []
        for link in links:
            if (standing := self._floor.links.standing_of(link)) is None:
                is_here = order is not None and link in order.links and link.label not in order.awaits
            else:
                arrival = self._floor.links.arrival(link, clock.unit_seconds) or 0.0
                is_here = standing.state == "finished" and arrival <= clock.now + SAME_INSTANT_SECONDS
            if not is_here:
                labels.append(link.label)
        return labels

    def _await_elsewhere(self, order: OrderT, labels: list[str]) -> bool:
        awaits = [name for name in order.awaits if name in order.after] + labels
        if awaits == order.awaits:
            return False
        clock = self._floor.clock
        arrived = self._floor.links.ready_at(order, clock.unit_seconds) or clock.now
        order.awaits = awaits
        order.cleared_at = None if awaits else min(arrived, clock.now)
        self._book.revision += 1
        return True

    def _refuse_cycle_across_cells(self, name: str, names: list[str], links: list[Link]) -> None:
        if not self._floor.links.audiences:
            return
        behind = self.behind(name)
        awaited = [
            *(Place(self._floor.cell, each) for each in names),
            *(Place(each.cell, each.order) for each in links),
        ]
        for each in awaited:
            if each in behind:
                raise Refused(
                    f"after: would make a cycle across cells, since order {shown(each.order)} in cell"
                    f" {shown(each.cell)} already waits for {shown(name)}, directly or through other orders"
                )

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
