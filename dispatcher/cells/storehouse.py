"""Sharing out scarce stock, and asking the storehouse for material in time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dispatcher.cells.state import FloorState, Order
from dispatcher.cells.wording import figure
from schemas.messages import Storehouse

# A request may go out this much early, so that a plan which slides with the clock does not ring for ever.
_EARLY_SECONDS = 60.0


class Need(NamedTuple):
    material: str
    quantity: float
    at: float


class Claim(NamedTuple):
    order: Order
    material: str
    per_piece: float
    # The penalty that it is spared by not having to wait for new stock.
    saving: float
    # It can use its pieces only in multiples of this, or all of them.
    step: int


def share_out(state: FloorState, claims: Iterable[Claim]) -> dict[str, int]:
    """How many pieces each order may start, for those orders that cannot start all.

    Rushed orders come first. Then orders are covered whole, by their saving for each unit of material, unless the
    single largest saving is worth more than that. What is left starts as many pieces as it can.
    """
    by_material = defaultdict(list)
    for claim in claims:
        if claim.material in state.stock and claim.per_piece > 0:
            by_material[claim.material].append(claim)
    allowed = {}
    for material, rivals in by_material.items():
        level = state.stock[material].level + 1e-9
        if sum(map(_amount, rivals)) > level:
            rivals.sort(key=lambda claim: (-claim.saving / _amount(claim), claim.order.due or float("inf")))
            largest = max((claim for claim in rivals if _amount(claim) <= level), key=_saving, default=rivals[0])
            tries = [_cover(level, each) for each in (rivals, [largest, *(c for c in rivals if c is not largest)])]
            allowed.update(max(tries, key=lambda result: result[0])[1])
    return allowed


def _amount(claim: Claim) -> float:
    return claim.per_piece * (claim.order.quantity - claim.order.released)


def _saving(claim: Claim) -> float:
    return claim.saving


def _cover(level: float, claims: list[Claim]) -> tuple[float, dict[str, int]]:
    saved, short = 0.0, []
    for claim in sorted(claims, key=lambda claim: claim.order.rush or float("inf")):
        if _amount(claim) <= level:
            level, saved = level - _amount(claim), saved + claim.saving
        else:
            short.append(claim)
    allowed = {}
    for claim in short:
        allowed[claim.order.order] = int(level / claim.per_piece) // claim.step * claim.step
        level -= allowed[claim.order.order] * claim.per_piece
    return saved, allowed


def shortage(state: FloorState, material: str, amount: float) -> str:
    level = state.stock[material].level
    rivalry = "" if level < amount else ", but other orders save more with it"
    return f"waits for material {material}: it needs {figure(amount)} and {figure(level)} is in stock{rivalry}"


def messages_for(
    cell: str, state: FloorState, needs: Mapping[str, Need], retrieval_s: float
) -> tuple[list[Storehouse], list[float]]:
    """The requests and withdrawals that are due now, and the instants at which further requests fall due."""
    messages, later, standing = [], [], set()
    lead = retrieval_s + _EARLY_SECONDS
    for order, (material, quantity) in state.requests.items():
        need = needs.get(order)
        # A request stands until its job has slipped well past the time in which it could be fetched again.
        if need and (need.material, need.quantity) == (material, quantity) and need.at <= state.now + 2 * lead:
            standing.add(order)
        else:
            fields = {"order": order, "material": material, "needed_at": state.now}
            messages.append(Storehouse(cell=cell, quantity=0, withdrawn=True, **fields))
    for order, need in needs.items():
        if need.at > state.now + lead:
            later.append(need.at - retrieval_s)
        elif order not in standing:
            fields = {"order": order, "material": need.material, "needed_at": need.at}
            messages.append(Storehouse(cell=cell, quantity=need.quantity, **fields))
    return messages, later
