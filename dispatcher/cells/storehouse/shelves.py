"""The level of each material: its last count, with the movements since, in whatever order the news of them came."""

from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.cells.storehouse.accounts import Account
from dispatcher.floor.recent import MOST_REMEMBERED
from dispatcher.floor.refusal import Refused
from schemas.claims import Movement
from schemas.errors import shown


class Booked(NamedTuple):
    cell: str
    at: float
    change: float
    job: str | None


@dataclass(slots=True)
class Shelf:
    """One material."""

    level: float = 0.0
    # When it was last counted.
    counted: float | None = None
    # The latest movements that the count does not include, and the time of the last that has been forgotten.
    since_count: list[Booked] = field(default_factory=list)
    forgotten: float = 0.0
    # By cell.
    accounts: dict[str, Account] = field(default_factory=dict)

    @property
    def claimed(self) -> float:
        return round(sum(account.claimed for account in self.accounts.values()), 9)

    @property
    def free(self) -> float:
        """What no cell holds. It is below zero after a count that found less than was granted."""
        return round(self.level - sum(account.held for account in self.accounts.values()), 9)

    def count(self, material: str, quantity: float, at: float, is_dated: bool) -> None:
        """A count that does not say when it was made includes all that has been booked."""
        if is_dated and self.counted is not None and at < self.counted:
            raise Refused(f"at: older than the last level of {shown(material)}, which has overtaken it")
        if is_dated and at < self.forgotten:
            raise Refused(f"at: over {MOST_REMEMBERED} movements of {shown(material)} have followed, so count it again")
        later = [each for each in self.since_count if each.at > at] if is_dated else []
        self.level = quantity
        self.counted = max(at, self.counted or at)
        self.since_count = []
        for each in later:
            self._enter(each)

    def book(self, cell: str, movement: Movement) -> None:
        """What happened before the count is in the count. At its very instant, the lower level is believed."""
        is_counted = self.counted is not None and movement.at < self.counted
        is_in_doubt = movement.at == self.counted and movement.change > 0 and movement.job is None
        if not is_counted and not is_in_doubt:
            self._enter(Booked(cell, movement.at, movement.change, movement.job))

    def _enter(self, booked: Booked) -> None:
        if booked.change > 0 and booked.job is not None and not self._was_taken_since_count(booked):
            # The count has replaced our reckoning, and may well have found this material still on the shelf.
            return
        self.level = round(self.level + booked.change, 9)
        self.since_count.append(booked)
        if len(self.since_count) > MOST_REMEMBERED:
            self.forgotten = max(self.forgotten, self.since_count.pop(0).at)

    def _was_taken_since_count(self, returned: Booked) -> bool:
        same_job = (each for each in self.since_count if (each.cell, each.job) == (returned.cell, returned.job))
        return round(sum(each.change for each in same_job) + returned.change, 9) <= 0


@dataclass
class Shelves:
    shelves: dict[str, Shelf] = field(default_factory=dict)
    # The version of the last grant, of whichever material.
    grants_sent: int = 0
