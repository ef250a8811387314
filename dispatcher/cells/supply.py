"""Which pieces have material, now or from a delivery, and what to say of those that wait for it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.floor.clock import Clock
from dispatcher.floor.deliveries import Delivery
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


class Portion(NamedTuple):
    """The pieces that a claim gets from a delivery or, with none, from the stock, and whether it still lacks any."""

    claim: Claim
    delivery: Delivery | None
    pieces: int
    is_short: bool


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
    reason = _lack(floor, use)
    if supply and supply.awaited:
        reason += f"; {'enough' if complete else 'some'} is expected at {clock.spoken(supply.arrives)}"
    elif coming := deliveries.coming(use.material, clock.now):
        reason += f"; the {figure(sum(each.quantity for each in coming))} on its way will not cover it"
    if overdue := deliveries.overdue(use.material, clock.now):
        reason += f"; the delivery expected at {clock.spoken(overdue[0].arrives)} is overdue, and is not counted on"
    return reason


def portions(
    clock: Clock, restock_s: float, level: float, deliveries: Sequence[Delivery], turns: Sequence[list[Claim]]
) -> Iterator[Portion]:
    """Shares out the stock, and then each delivery with what is left. Who gets none waits for the next.

    The claims of each turn share what those of the turns before have left. A level below zero is a debt, which the
    first deliveries pay.
    """
    waits = [clock.offset(each.arrives) for each in deliveries]
    waits.append(max(waits, default=0.0) + restock_s / clock.unit_seconds)
    waiting = list(turns)
    for delivery, wait in zip([None, *deliveries], waits, strict=True):
        level += delivery.quantity if delivery else 0.0
        for turn, claims in enumerate(waiting):
            allowed = share(max(0.0, level), [claim.against_a_wait_of(wait) for claim in claims])
            short = []
            for claim in claims:
                pieces = allowed.get(claim.order.order, claim.pieces)
                level -= pieces * claim.per_piece
                is_short = claim.order.order in allowed
                if is_short:
                    short.append(claim._replace(covered=claim.covered + pieces))
                yield Portion(claim, delivery, pieces, is_short)
            waiting[turn] = short


def _share_as_it_comes(floor: Floor[OrderT], material: str, claims: list[Claim]) -> dict[str, Supply]:
    deliveries = floor.stock.deliveries.coming(material, floor.clock.now)
    level = floor.stock.levels[material].level
    found: dict[str, Supply] = {}
    for claim, delivery, pieces, is_short in portions(
        floor.clock, floor.settings.restock_s, level, deliveries, [claims]
    ):
        name = claim.order.order
        if is_short:
            found.setdefault(name, Supply(on_hand=pieces))
        if delivery and pieces:
            found[name].awaited += pieces
            found[name].arrives = delivery.arrives
    return found


def _lack(floor: Floor[OrderT], use: Use) -> str:
    if (grant := floor.grants.grants.get(use.material)) is None:
        return floor.stock.shortage(use)
    granted = f"{floor.grants.owners[use.material]} has granted this cell {figure(grant.left)}"
    rivalry = "" if grant.left < use.amount else ", but other orders save more with it"
    why = grant.why or "its answer is awaited"
    if floor.grants.owners[use.material] in floor.links.away:
        why = "its daemon is away"
    return f"waits for material {use.material}: it needs {figure(use.amount)} and {granted}{rivalry}; {why}"
