"""What a cell knows of orders in other cells: those that ours wait for, and those that wait for ours.

An order of another cell goes by a label, such as "A in cell cutting". The label stands in its follower's `awaits` until
that order is finished and the transfer time has passed, so whatever holds an order back for a component holds here too.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.floor.orders import Link, Order, label_of
from dispatcher.floor.recent import remember
from schemas.links import LinkNeeded, LinkProgress, LinkState
from schemas.messages import Notice


class Place(NamedTuple):
    """An order anywhere in the plant."""

    cell: str
    order: str


@dataclass(frozen=True, slots=True)
class Standing:
    """How an order stands, as in `link.progress`."""

    state: LinkState
    ends: float | None = None
    good: int | None = None
    short: int = 0
    why: str | None = None

    @classmethod
    def of(cls, event: LinkProgress) -> "Standing":
        return cls(event.state, event.ends, event.good, event.short, event.why)


@dataclass(frozen=True, slots=True)
class Need:
    """What the order `follower` in `cell` needs of an order that it waits for, as in `link.needed`."""

    cell: str
    follower: str
    by: float | None = None
    penalty: float = 0.0
    rushed: bool = False
    chain: tuple[Place, ...] = ()

    @classmethod
    def of(cls, event: LinkNeeded) -> "Need":
        chain = tuple(Place(each.cell, each.order) for each in event.chain)
        return cls(event.sender, event.follower, event.by, event.penalty, event.rushed, chain)

    @property
    def label(self) -> str:
        return label_of(self.cell, self.follower)


@dataclass(slots=True)
class WatchedLink:
    """An order of another cell that some of ours have in their `after`."""

    cell: str
    order: str
    # The version of our first notice about it. An answer to an earlier one may be out of date.
    since: int | None = None
    standing: Standing | None = None
    version: int = -1
    # By follower: what that cell was last told.
    told: dict[str, Need] = field(default_factory=dict)
    retell: bool = False


@dataclass(slots=True)
class Audience:
    """Another cell that has asked after one of our orders."""

    # By follower, with the version of each.
    needs: dict[str, Need] = field(default_factory=dict)
    versions: dict[str, int] = field(default_factory=dict)
    since: int = 0
    # Its place among our rushed orders, while one of its followers is rushed.
    rush: int | None = None
    # The order arrived before the cell's memory of closed orders begins.
    long_closed: bool = False
    told: Standing | None = None
    retell: bool = False


@dataclass
class Links:
    # By label.
    watches: dict[str, WatchedLink] = field(default_factory=dict)
    # By our order, which need not have arrived, and then by cell.
    audiences: dict[str, dict[str, Audience]] = field(default_factory=dict)
    # The versions at which links lately ended, so that a late notice does not bring one back.
    ended_links: dict[str, int] = field(default_factory=dict)
    # The decisions that have sent notices with no news from the floor in between, and when the first of them fell.
    exchanges: int = 0
    exchanges_since: float = 0.0
    # The cells whose daemons are away.
    away: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.watches or self.audiences)

    def needs_of(self, order: str) -> list[Need]:
        """What orders in other cells need of one of ours."""
        audiences = self.audiences.get(order, {})
        return [audiences[cell].needs[name] for cell in sorted(audiences) for name in sorted(audiences[cell].needs)]

    def rush_of(self, order: str) -> int | None:
        """The place among the rushed orders that it takes from a follower in another cell."""
        rushes = [each.rush for each in self.audiences.get(order, {}).values() if each.rush is not None]
        return min(rushes, default=None)

    def standing_of(self, link: Link) -> Standing | None:
        """None until the other cell has answered."""
        watch = self.watches.get(link.label)
        return watch.standing if watch else None

    def arrival(self, link: Link, unit_seconds: float) -> float | None:
        """When the awaited order's pieces are here, by its forecast or its real end. None if that is not known."""
        standing = self.standing_of(link)
        return None if standing is None or standing.ends is None else standing.ends + link.transfer * unit_seconds

    def ready_at(self, order: Order, unit_seconds: float) -> float | None:
        """The last arrival that is known, of what the order still awaits from other cells."""
        arrivals = (self.arrival(link, unit_seconds) for link in order.links if link.label in order.awaits)
        return max((each for each in arrivals if each is not None), default=None)

    def transfers_end(self, orders: Iterable[Order], unit_seconds: float) -> list[float]:
        """When each finished order that is still on its way arrives."""
        return [
            arrival
            for order in orders
            for link in order.links
            if link.label in order.awaits and (standing := self.standing_of(link)) and standing.state == "finished"
            if (arrival := self.arrival(link, unit_seconds)) is not None
        ]

    def obstacle(self, link: Link) -> str | None:
        """Why a follower cannot be planned, in words that follow "which"."""
        if self.is_cut_off(link):
            return "cannot be heard of while that cell's daemon is away"
        standing = self.standing_of(link)
        if standing is None:
            return "that cell has not yet reported on"
        if standing.state == "finished" or (standing.state == "open" and standing.ends is not None):
            return None
        if standing.state == "blocked":
            return f"is blocked: {standing.why}"
        words = {"unknown": "is unknown", "held": "is on hold", "cancelled": "is cancelled"}
        return words.get(standing.state, "has no forecast yet")

    def is_cut_off(self, link: Link) -> bool:
        """Whether word of the order's finish has yet to come, from a cell that is away."""
        standing = self.standing_of(link)
        return link.cell in self.away and not (standing and standing.state == "finished")

    def note_away(self, cells: list[str]) -> bool:
        """Returns whether that is news."""
        is_news = cells != self.away
        self.away = cells
        return is_news

    def watch(self, link: Link) -> None:
        self.watches.setdefault(link.label, WatchedLink(link.cell, link.order))

    def version_of_need(self, event: LinkNeeded) -> int:
        """That of the latest notice about the same link."""
        audience = self.audiences.get(event.order, {}).get(event.sender)
        if audience and event.follower in audience.versions:
            return audience.versions[event.follower]
        return self.ended_links.get(_link_key(event), -1)

    def end_link(self, event: LinkNeeded) -> None:
        remember(self.ended_links, _link_key(event), event.version)
        audiences = self.audiences.get(event.order, {})
        if audience := audiences.get(event.sender):
            audience.needs.pop(event.follower, None)
            audience.versions.pop(event.follower, None)
            if not audience.needs:
                del audiences[event.sender]
        if not audiences:
            self.audiences.pop(event.order, None)

    def retell(self, cell: str) -> bool:
        """Returns whether there is anything to tell that cell."""
        watches = [watch for watch in self.watches.values() if watch.cell == cell]
        audiences = [each[cell] for each in self.audiences.values() if cell in each]
        for watch in watches:
            watch.retell = True
        for audience in audiences:
            audience.retell = True
        return bool(watches or audiences)

    def note_told(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            if notice.type == LinkNeeded.type:
                self._note_need(notice.to, LinkNeeded.model_validate(notice.payload))
            elif notice.type == LinkProgress.type:
                progress = LinkProgress.model_validate(notice.payload)
                audience = self.audiences[progress.order][notice.to]
                audience.told = Standing.of(progress)
                audience.retell = False
        # A decision tells of every follower, so these have none.
        self.watches = {label: watch for label, watch in self.watches.items() if watch.told}

    def _note_need(self, cell: str, event: LinkNeeded) -> None:
        watch = self.watches.setdefault(label_of(cell, event.order), WatchedLink(cell, event.order))
        watch.since = event.since
        watch.retell = False
        if event.withdrawn:
            watch.told.pop(event.follower, None)
        else:
            watch.told[event.follower] = Need.of(event)


def _link_key(event: LinkNeeded) -> str:
    return f"{event.order}\n{event.sender}\n{event.follower}"
