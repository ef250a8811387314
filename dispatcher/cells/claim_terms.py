"""What a plan means for the storehouse: how urgently orders need material, and when their parts go into stock.

A decision records only what has changed. A time that has moved a little has not changed, so that notices come to rest.
"""

from collections.abc import Mapping
from typing import TypeVar

from dispatcher.cells.drafts import Draft
from dispatcher.cells.situation import Situation
from dispatcher.floor.claims import stocked_as
from dispatcher.floor.orders import OrderT
from dispatcher.floor.stock import Claim
from schemas.messages import ClaimTerms

# A time has moved if by more than this, and by more than this share of how far off it is.
_TOLERANCE_SECONDS = 60.0
_TOLERANCE_SHARE = 0.05
# A start only dates a shortage, so it may be rougher.
_START_TOLERANCE_SECONDS = 900.0
# A notice cannot carry a time that is much later.
_LAST_INSTANT = 7e9

_Value = TypeVar("_Value")


def changed_terms(situation: Situation[OrderT], draft: Draft) -> dict[str, ClaimTerms | None]:
    """An order that could not start even with its material claims none."""
    floor = situation.floor
    grants = floor.grants
    if not grants.owners:
        return {}
    terms = {}
    for name, order in floor.book.open.items():
        if order.held or order.cancelled or not order.unsupplied or name in situation.unplannable:
            continue
        if (claim := situation.claim_of(order)) and claim.material in grants.owners:
            terms[name] = _terms(situation, draft, claim, grants.claim_terms.get(name))
    return _changes(grants.claim_terms, terms)


def changed_forecasts(situation: Situation[OrderT], draft: Draft) -> dict[str, float | None]:
    floor = situation.floor
    if not floor.grants.owners:
        return {}
    now = floor.clock.now
    told = floor.grants.stock_forecasts
    forecasts = {}
    for name, order in floor.book.open.items():
        if stocked_as(floor, order) and (end := draft.end_of(name)) is not None and end < _LAST_INSTANT:
            # One that has passed is not counted on, so it is always renewed.
            last = told[name] if told.get(name, now) > now else None
            forecasts[name] = _settled(last, end, now, _TOLERANCE_SECONDS)
    return _changes(told, forecasts)


def _terms(situation: Situation[OrderT], draft: Draft, claim: Claim, last: ClaimTerms | None) -> ClaimTerms:
    """`needed_by` comes from the due date and not from the plan, which itself depends on what is granted."""
    order = claim.order
    now = situation.clock.now
    needed_by = None
    if order.due is not None:
        needed_by = min(max(0.0, order.due - claim.work * situation.clock.unit_seconds), _LAST_INSTANT)
    starts = None
    if order.order in draft.starts and order.order not in situation.awaited:
        start = min(draft.starts[order.order].start, _LAST_INSTANT)
        starts = _settled(last.starts if last else None, start, now, _START_TOLERANCE_SECONDS)
    return ClaimTerms(
        multiple=max(1, claim.multiple),
        needed_by=needed_by,
        penalty=order.penalty,
        rushed=order.rush is not None,
        starts=starts,
        follows=bool(order.awaits),
        leads=situation.is_awaited(order.order),
    )


def _settled(last: float | None, new: float, now: float, tolerance: float) -> float:
    if last is not None and abs(new - last) <= max(tolerance, _TOLERANCE_SHARE * (new - now)):
        return last
    return new


def _changes(old: Mapping[str, _Value], new: Mapping[str, _Value]) -> dict[str, _Value | None]:
    gone: dict[str, _Value | None] = {name: None for name in old if name not in new}
    return gone | {name: value for name, value in new.items() if old.get(name) != value}
