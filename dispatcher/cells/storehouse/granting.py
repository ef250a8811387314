"""From what each order should have to what each cell may have now.

A grant is lowered at once. It is raised only out of what is free, and what was lowered becomes free only when its cell
has answered. That is why no material is promised twice, however late a notice comes.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from dispatcher.cells.storehouse.accounts import Account
from dispatcher.cells.storehouse.allotment import Allotted
from dispatcher.cells.storehouse.shelves import Shelf
from dispatcher.floor.deliveries import Delivery
from dispatcher.floor.stock import ROUNDING
from schemas.claims import Arrival

# A cell repeats its movements until they are confirmed. So many are worth a notice for that alone.
_MOST_UNCONFIRMED = 8
# What is spare is told again once it has changed by this share.
_SPARE_TOLERANCE = 0.1


class Offer(NamedTuple):
    """What a cell may use from now on, and may plan on."""

    amount: float
    deliveries: list[Arrival]
    spare: float
    why: str | None

    def is_news_to(self, account: Account) -> bool:
        told = Offer(account.granted, account.deliveries, account.spare, account.why)
        return account.retell or self != told or account.booked - account.confirmed >= _MOST_UNCONFIRMED


def offers(
    shelf: Shelf, shares: Sequence[Allotted], deliveries: Sequence[Delivery], users: Collection[str]
) -> dict[str, Offer]:
    """By cell. `users` are the cells that can need the material, and so get some ahead."""
    needs = _needs(shelf, shares)
    amounts = _within_what_is_free(shelf, shares, needs, _targets(shelf, needs, users))
    arrivals = _arrivals(shelf, shares, deliveries, users)
    return {
        cell: Offer(
            amount=round(amounts[cell], 9),
            deliveries=arrivals[cell],
            spare=_spare(shelf, account, amounts[cell]) if cell in users else 0.0,
            why=_why(shelf, cell, amounts[cell], needs[cell]),
        )
        for cell, account in shelf.accounts.items()
    }


def _needs(shelf: Shelf, shares: Sequence[Allotted]) -> dict[str, float]:
    """The orders that are not listed come after all that are."""
    needs = dict.fromkeys(shelf.accounts, 0.0)
    for share in shares:
        needs[share.cell] += share.on_hand * share.claim.per_piece
    if all(share.on_hand == share.claim.pieces for share in shares):
        for cell, account in shelf.accounts.items():
            needs[cell] += min(account.further, max(0.0, shelf.level - sum(needs.values())))
    return needs


def _targets(shelf: Shelf, needs: Mapping[str, float], users: Collection[str]) -> dict[str, float]:
    """Half of what nobody claims is granted ahead. A grant that is near enough to that is left alone."""
    surplus = max(0.0, shelf.level - shelf.claimed)
    targets = {}
    for cell, account in shelf.accounts.items():
        most_ahead = surplus / len(users) if cell in users else 0.0
        ahead = max(math.floor(most_ahead / 2), min(1, math.floor(most_ahead)))
        is_near = ahead / 2 - ROUNDING <= account.granted - needs[cell] <= most_ahead + ROUNDING
        targets[cell] = account.granted if is_near else needs[cell] + ahead
    return targets


def _within_what_is_free(
    shelf: Shelf, shares: Sequence[Allotted], needs: Mapping[str, float], targets: Mapping[str, float]
) -> dict[str, float]:
    """A grant rises by a whole order's share at a time, lest a part of it be spent on a lesser order."""
    amounts = {cell: min(account.granted, targets[cell]) for cell, account in shelf.accounts.items()}
    held = {cell: account.held for cell, account in shelf.accounts.items()}
    free = shelf.free

    def raise_to(cell: str, amount: float) -> None:
        nonlocal free
        more = max(0.0, amount - held[cell])
        if amount > amounts[cell] and (more <= free + ROUNDING or more <= ROUNDING):
            free -= more
            held[cell] += more
            amounts[cell] = amount

    so_far: dict[str, float] = defaultdict(float)
    for share in sorted(shares, key=lambda share: (not share.claim.rushed, -share.claim.penalty)):
        so_far[share.cell] += share.on_hand * share.claim.per_piece
        raise_to(share.cell, so_far[share.cell])
    for cell in amounts:
        raise_to(cell, needs[cell])
    if all(amounts[cell] >= needs[cell] - ROUNDING for cell in amounts):
        for cell in amounts:
            raise_to(cell, targets[cell])
    return amounts


def _arrivals(
    shelf: Shelf, shares: Sequence[Allotted], deliveries: Sequence[Delivery], users: Collection[str]
) -> dict[str, list[Arrival]]:
    """What no order needs of the last deliveries is split evenly, so that quotes can count on it."""
    by_cell: dict[str, dict[float, float]] = {cell: defaultdict(float) for cell in shelf.accounts}
    for share in shares:
        for arrives, pieces in share.awaited.items():
            by_cell[share.cell][arrives] += pieces * share.claim.per_piece
    spare = shelf.level + sum(each.quantity for each in deliveries) - shelf.claimed
    for delivery in reversed(deliveries):
        unclaimed = min(max(0.0, spare), delivery.quantity)
        spare -= unclaimed
        for cell in users:
            by_cell[cell][delivery.arrives] += math.floor(unclaimed / len(users))
    return {
        cell: [Arrival(quantity=round(quantity, 9), arrives=at) for at, quantity in sorted(coming.items()) if quantity]
        for cell, coming in by_cell.items()
    }


def _spare(shelf: Shelf, account: Account, amount: float) -> float:
    ahead = max(0.0, amount - account.claimed)
    spare = round(max(0.0, shelf.level - shelf.claimed - ahead), 9)
    return account.spare if abs(spare - account.spare) <= _SPARE_TOLERANCE * spare else spare


def _why(shelf: Shelf, cell: str, amount: float, need: float) -> str | None:
    """It names no figure, so that it seldom changes."""
    if amount >= shelf.accounts[cell].claimed - ROUNDING:
        return None
    if amount < need - ROUNDING:
        holders = [name for name, account in shelf.accounts.items() if name != cell and account.held]
        return f"more is to be given back by {' or '.join(holders)}"
    if shelf.counted is None and not shelf.level:
        return "it has not been counted yet"
    if shelf.level + ROUNDING >= shelf.accounts[cell].claimed:
        return "orders in other cells save more with the rest"
    return "the plant is short of it"
