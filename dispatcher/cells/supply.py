"""Which pieces have material, now or from a delivery, and what to say of those that wait for it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.stock import Claim, Use, share
from dispatcher.floor.wording import figure


@dataclass(slots=True)
class Supply:
    """The material for an order's unreleased pieces."""

    on_hand: int
    awaited: int = 0
    # When the last of the awaited pieces has its material.
    arrives: float = 0.0


def supplies(floor: Floor[OrderT], claims: Iterable[Claim]) -> dict[str, Supply]:
    """For the orders that stock on hand does not cover."""
    by_material = defaultdict(list)
    for claim in claims:
        if claim.material in floor.stock.levels and claim.per_piece > 0:
            by_material[claim.material].append(claim)
    found: dict[str, Supply] = {}
    for material, rivals in by_material.items():
        found |= _share_as_it_comes(floor, material, rivals)
    return found


def shortage(floor: Floor[OrderT], use: Use, supply: Supply | None = None, complete: bool = False) -> str:
    """Why an order waits. `complete` says that the awaited pieces are all that it lacks."""
    clock = floor.clock
    deliveries = floor.stock.deliveries
    reason = floor.stock.shortage(use)
    if supply and supply.awaited:
        reason += f"; {'enough' if complete else 'some'} is expected at {clock.spoken(supply.arrives)}"
    elif coming := deliveries.coming(use.material, clock.now):
        reason += f"; the {figure(sum(each.quantity for each in coming))} on its way will not cover it"
    if overdue := deliveries.overdue(use.material, clock.now):
        reason += f"; the delivery expected at {clock.spoken(overdue[0].arrives)} is overdue, and is not counted on"
    return reason


def _share_as_it_comes(floor: Floor[OrderT], material: str, claims: list[Claim]) -> dict[str, Supply]:
    """Shares out the stock, and then each delivery with what is left. Who gets none waits for the next."""
    clock = floor.clock
    deliveries = floor.stock.deliveries.coming(material, clock.now)
    restock = floor.settings.restock_s / clock.unit_seconds
    waits = [clock.offset(each.arrives) for each in deliveries]
    waits.append(max(waits, default=0.0) + restock)
    # A level below zero is a debt, which the first deliveries pay.
    level = floor.stock.levels[material].level
    found: dict[str, Supply] = {}
    for delivery, wait in zip([None, *deliveries], waits, strict=True):
        level += delivery.quantity if delivery else 0.0
        allowed = share(max(0.0, level), [claim.against_a_wait_of(wait) for claim in claims])
        short = []
        for claim in claims:
            name = claim.order.order
            pieces = allowed.get(name, claim.pieces)
            level -= pieces * claim.per_piece
            if name in allowed:
                found.setdefault(name, Supply(on_hand=pieces))
                short.append(claim._replace(covered=claim.covered + pieces))
            if delivery and pieces:
                found[name].awaited += pieces
                found[name].arrives = delivery.arrives
        claims = short
    return found
