"""What a cell tells the storehouse: its claims, its use, and the parts that it makes for stock."""

from collections import defaultdict
from collections.abc import Callable
from hashlib import sha256
from typing import Generic

from dispatcher.floor.floor import Floor
from dispatcher.floor.grants import Grant
from dispatcher.floor.orders import Order, OrderT
from dispatcher.floor.recent import remember
from dispatcher.floor.stock import Use
from schemas.claims import Arrival, OrderClaim, StockClaimed
from schemas.limits import MOST_CLAIMS
from schemas.links import NoticeEvent
from schemas.messages import Decision, Notice

# With the version, an id stays within the limit on a name.
_SENDER_IN_AN_ID = 150


def notice_of(event: NoticeEvent, to: str) -> Notice:
    """The sender's versions are never used twice, so one names the notice."""
    payload = event.model_dump(mode="json", exclude_defaults=True)
    payload["id"] = f"{event.sender[:_SENDER_IN_AN_ID]}-{event.type}-{event.version}"
    return Notice(cell=event.sender, to=to, type=event.type, payload=payload)


def stocked_as(floor: Floor[OrderT], order: Order) -> str | None:
    """The plant material that the order's good pieces become."""
    part = floor.settings.known_parts().get(getattr(order, "part", ""))
    material = order.into_stock or (part.into_stock if part else None)
    return material if material in floor.grants.owners else None


def put_into_stock(floor: Floor[OrderT], order: OrderT, at: float) -> None:
    if floor.grants.owners and (material := stocked_as(floor, order)):
        made = Use(material, order.finished)
        remember(floor.grants.stocked, order.order, made)
        floor.grants.move(made, at)


def take_out_of_stock(floor: Floor[OrderT], order: OrderT) -> None:
    """A finished order is open again."""
    if made := floor.grants.stocked.pop(order.order, None):
        floor.grants.move(made.times(-1), floor.clock.now)


class Claimant(Generic[OrderT]):
    def __init__(self, floor: Floor[OrderT], material_of: Callable[[OrderT], Use | None]) -> None:
        self._floor = floor
        self._grants = floor.grants
        self._material_of = material_of

    def after_event(self) -> list[Notice]:
        """Only what cannot wait for the next plan: a movement, or an answer."""
        return self._tell([material for material, grant in self._grants.grants.items() if grant.told is None])

    def after_decision(self, decision: Decision) -> list[Notice]:
        """Its releases have taken their material by now, so the storehouse hears of that at once."""
        grants = self._grants
        terms = grants.claim_terms | (decision.claim_terms or {})
        forecasts = grants.stock_forecasts | (decision.stock_forecasts or {})
        grants.claim_terms = {name: each for name, each in terms.items() if each is not None}
        grants.stock_forecasts = {name: each for name, each in forecasts.items() if each is not None}
        return self._tell(list(grants.grants))

    def _tell(self, materials: list[str]) -> list[Notice]:
        if not materials:
            return []
        claims = self._claims()
        making = self._making()
        notices = []
        for material in materials:
            grant = self._grants.grants[material]
            digest = _digest(claims[material], making[material])
            if digest != grant.told:
                grant.told = digest
                notices.append(self._notice(material, grant, claims[material], making[material]))
        return notices

    def _notice(self, material: str, grant: Grant, claims: list[OrderClaim], making: list[Arrival]) -> Notice:
        self._grants.claims_sent += 1
        claims = sorted(claims, key=_urgency)
        event = StockClaimed(
            sender=self._floor.cell,
            version=self._grants.claims_sent,
            material=material,
            claims=claims[:MOST_CLAIMS],
            further=sum(claim.pieces * claim.per_piece for claim in claims[MOST_CLAIMS:]),
            making=sorted(making, key=lambda each: each.arrives)[:MOST_CLAIMS],
            taken=grant.taken,
            movements=grant.movements,
            seen=grant.version,
            limit=grant.limit,
        )
        return notice_of(event, to=self._grants.owners[material])

    def _claims(self) -> defaultdict[str, list[OrderClaim]]:
        claims = defaultdict(list)
        for name, terms in self._grants.claim_terms.items():
            order = self._floor.book.open.get(name)
            if order is None or order.held or order.cancelled or not order.unsupplied:
                continue
            if (per_piece := self._material_of(order)) and per_piece.amount > 0:
                claim = OrderClaim(order=name, pieces=order.unsupplied, per_piece=per_piece.amount, **dict(terms))
                claims[per_piece.material].append(claim)
        return claims

    def _making(self) -> defaultdict[str, list[Arrival]]:
        making = defaultdict(list)
        for name, ends in self._grants.stock_forecasts.items():
            order = self._floor.book.open.get(name)
            if order and not order.cancelled and (material := stocked_as(self._floor, order)):
                making[material].append(Arrival(quantity=max(0, order.quantity - order.lost), arrives=ends, order=name))
        return making


def _urgency(claim: OrderClaim) -> tuple[bool, float, float]:
    return not claim.rushed, float("inf") if claim.needed_by is None else claim.needed_by, -claim.penalty


def _digest(claims: list[OrderClaim], making: list[Arrival]) -> str:
    """Empty where there is nothing to tell."""
    lines = sorted(each.model_dump_json() for each in (*claims, *making))
    return sha256("\n".join(lines).encode()).hexdigest()[:16] if lines else ""
