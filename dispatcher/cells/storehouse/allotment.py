"""Which orders should have a material, from the stock and from each delivery, whichever cell they are in."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dispatcher.cells.storehouse.shelves import Shelf
from dispatcher.cells.supply import Portion, portions
from dispatcher.colony.kernels import INFINITY
from dispatcher.floor.clock import Clock
from dispatcher.floor.deliveries import Delivery
from dispatcher.floor.orders import Order
from dispatcher.floor.stock import Claim
from schemas.claims import OrderClaim

# Stock is taken from an order only for one that saves this many times as much, so that it does not go to and fro.
_HOLDERS_ADVANTAGE = 1.05


@dataclass(slots=True)
class Allotted:
    """An order's share, in pieces."""

    cell: str
    claim: OrderClaim
    on_hand: int = 0
    # By the instant at which they come.
    awaited: dict[float, int] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """No cell has a slash in its name."""
        return f"{self.cell}/{self.claim.order}"

    @property
    def is_covered(self) -> bool:
        return self.on_hand + sum(self.awaited.values()) == self.claim.pieces


def allot(shelf: Shelf, deliveries: Sequence[Delivery], clock: Clock, restock_s: float) -> list[Allotted]:
    """Orders that wait for others stand back, if that gets material to an order that is waited for."""
    holders = {(cell, order) for cell, account in shelf.accounts.items() for order in account.holders}

    def shared(in_turns: bool) -> list[Allotted]:
        shares = [Allotted(cell, claim) for cell, account in shelf.accounts.items() for claim in account.claims]
        shares.sort(key=lambda share: (share.cell, share.claim.order) not in holders)
        by_key = {share.key: share for share in shares}
        turns: list[list[Claim]] = [[], [], []]
        for share in shares:
            turn = _turn(share.claim) if in_turns else 0
            turns[turn].append(_rival(share, clock, is_holder=(share.cell, share.claim.order) in holders))
        for portion in portions(clock, restock_s, shelf.level, deliveries, turns):
            _note(by_key[portion.claim.order.order], portion)
        return shares

    plain = shared(in_turns=False)
    if not _leaders_short(plain) or not any(share.claim.follows for share in plain):
        return plain
    return min(plain, shared(in_turns=True), key=_leaders_short)


def _turn(claim: OrderClaim) -> int:
    if not claim.follows:
        return 0
    return 1 if claim.leads else 2


def _leaders_short(shares: list[Allotted]) -> int:
    return sum(share.claim.leads and not share.is_covered for share in shares)


def _rival(share: Allotted, clock: Clock, is_holder: bool) -> Claim:
    claim = share.claim
    order = Order(
        order=share.key,
        arrived=0.0,
        due=claim.needed_by,
        penalty=claim.penalty * (_HOLDERS_ADVANTAGE if is_holder else 1.0),
        quantity=claim.pieces,
        rush=1 if claim.rushed else None,
    )
    slack = INFINITY if claim.needed_by is None else max(0.0, clock.offset(claim.needed_by))
    return Claim(order, material="", per_piece=claim.per_piece, slack=slack, multiple=claim.multiple)


def _note(share: Allotted, portion: Portion) -> None:
    if portion.delivery is None:
        share.on_hand = portion.pieces
    elif portion.pieces:
        arrives = portion.delivery.arrives
        share.awaited[arrives] = share.awaited.get(arrives, 0) + portion.pieces
