"""What will run out, when, and which orders that delays."""

from collections.abc import Sequence

from dispatcher.cells.drafts import MOST_LISTED
from dispatcher.cells.storehouse.allotment import Allotted
from dispatcher.cells.storehouse.shelves import Shelf
from dispatcher.floor.clock import Clock
from dispatcher.floor.deliveries import Delivery
from dispatcher.floor.stock import ROUNDING
from schemas.storehouse import DelayedOrder, Shortage


def shortage_of(
    material: str,
    shelf: Shelf,
    shares: Sequence[Allotted],
    deliveries: Sequence[Delivery],
    clock: Clock,
    restock_s: float,
) -> Shortage | None:
    short = shelf.claimed - shelf.level
    if short <= ROUNDING:
        return None
    restocked = max((each.arrives for each in deliveries), default=clock.now) + restock_s
    delayed = [_delay(share, clock, restocked) for share in shares if share.on_hand < share.claim.pieces]
    delayed.sort(key=lambda each: (-each.penalty, each.cell, each.order))
    starts = [share.claim.starts for share in shares if share.on_hand and share.claim.starts is not None]
    return Shortage(
        material=material,
        runs_out=max([clock.now, *starts]),
        short=round(short, 9),
        to_order=round(max(0.0, short - sum(each.quantity for each in deliveries)), 9),
        orders=delayed[:MOST_LISTED],
        order_count=len(delayed),
    )


def _delay(share: Allotted, clock: Clock, restocked: float) -> DelayedOrder:
    """Lateness that an order has already is not put down to the material."""
    claim = share.claim
    covered_at = max(share.awaited) if share.is_covered else None
    late = 0.0
    if claim.needed_by is not None:
        late = max(0.0, (covered_at or restocked) - max(claim.needed_by, clock.now)) / clock.unit_seconds
    return DelayedOrder(
        cell=share.cell,
        order=claim.order,
        lacks=round((claim.pieces - share.on_hand) * claim.per_piece, 9),
        needed_by=claim.needed_by,
        covered_at=covered_at,
        late=round(late, 6),
        penalty=round(late * claim.penalty, 6),
    )
