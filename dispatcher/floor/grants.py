"""A cell's side of the plant's materials: what the storehouse has granted, and what the cell has done with it.

The cell's `Stock` shows what is left of each grant, so planners treat it like any other material.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from dispatcher.floor.deliveries import Delivery
from dispatcher.floor.refusal import Refused
from dispatcher.floor.saving import Setting
from dispatcher.floor.stock import Level, Stock, Use
from schemas.claims import Movement, StockGranted
from schemas.errors import shown
from schemas.messages import ClaimTerms


@dataclass(slots=True)
class Grant:
    """One material. `limit` and `taken` are running totals, and `taken` never falls."""

    version: int = 0
    limit: float = 0.0
    taken: float = 0.0
    spare: float = 0.0
    why: str | None = None
    # The storehouse's time of the grant. No use of it is dated earlier, whatever the two clocks say.
    at: float = 0.0
    # How many movements there have been, and those that the storehouse has yet to confirm.
    moved: int = 0
    movements: list[Movement] = field(default_factory=list)
    # A digest of the last claim. None says that the storehouse must be told, even if nothing has changed.
    told: str | None = ""

    @property
    def left(self) -> float:
        return max(0.0, round(self.limit - self.taken, 9))


@dataclass
class Grants:
    # The storehouse of each of the plant's materials.
    owners: Setting[Mapping[str, str]]
    grants: dict[str, Grant] = field(default_factory=dict)
    # The version of the last claim, of whichever material.
    claims_sent: int = 0
    # By order, as the last plan had them: how urgently it needs material, and when its parts go into stock.
    claim_terms: dict[str, ClaimTerms] = field(default_factory=dict)
    stock_forecasts: dict[str, float] = field(default_factory=dict)
    # What each lately finished order has put into stock.
    stocked: dict[str, Use] = field(default_factory=dict)

    def take_over(self, stock: Stock) -> None:
        """Brings the stock into line with the settings. The cell's own level of a plant material no longer counts."""
        for material in [each for each in self.grants if each not in self.owners]:
            del self.grants[material]
            stock.levels.pop(material, None)
            stock.deliveries.replace(material, [])
        for material in self.owners:
            if material not in self.grants:
                self.grants[material] = Grant()
                stock.deliveries.replace(material, [])
            self._show(stock, material)

    def require_own(self, material: str) -> None:
        if owner := self.owners.get(material):
            raise Refused(f"material: {shown(material)} belongs to the plant, so send this to the cell {owner}")

    def receive(self, stock: Stock, event: StockGranted) -> bool:
        """Returns whether the plan needs another look."""
        material = event.material
        if self.owners.get(material) != event.sender:
            raise Refused(f"material: this cell's settings do not give {shown(material)} to {shown(event.sender)}")
        grant = self.grants[material]
        if event.version <= grant.version:
            return False
        before = (grant.left, grant.why, stock.deliveries.expected.get(material))
        grant.version = event.version
        grant.limit = event.limit
        grant.spare = event.spare
        grant.why = event.why
        grant.at = max(grant.at, event.at or 0.0)
        grant.movements = [each for each in grant.movements if each.number > event.booked]
        if event.confirm or event.seen > self.claims_sent:
            grant.told = None
        # These three rise only in a cell that has begun anew, which so takes up the totals where they stood.
        grant.taken = max(grant.taken, event.taken)
        grant.moved = max(grant.moved, event.booked)
        self.claims_sent = max(self.claims_sent, event.seen)
        stock.deliveries.replace(material, [Delivery(each.quantity, each.arrives) for each in event.deliveries])
        self._show(stock, material)
        return before != (grant.left, grant.why, stock.deliveries.expected.get(material))

    def take(self, stock: Stock, use: Use, job: str, at: float) -> Use | None:
        """As `Stock.take`. Of a plant material all is booked, even what the floor has taken beyond the grant."""
        if (grant := self.grants.get(use.material)) is None:
            return stock.take(use)
        grant.taken = round(grant.taken + use.amount, 9)
        self.move(use.times(-1), at, job)
        self._show(stock, use.material)
        return use

    def give_back(self, stock: Stock, use: Use, job: str, at: float) -> None:
        """A plant material goes back to the storehouse, which alone knows whether it has been counted since."""
        if use.material in self.grants:
            self.move(use, at, job)
        elif use.material in stock.levels:
            stock.give_back(use)

    def move(self, change: Use, at: float, job: str | None = None) -> None:
        if change.amount and (grant := self.grants.get(change.material)):
            grant.moved += 1
            when = max(at, grant.at) if job else at
            grant.movements.append(Movement(number=grant.moved, at=when, change=change.amount, job=job))
            grant.told = None

    def with_spare(self, stock: Stock) -> Stock:
        """The stock as a quote sees it, with what the storehouse would grant for the asking."""
        levels = {material: Level(each.left + each.spare) for material, each in self.grants.items() if each.spare}
        return replace(stock, levels=stock.levels | levels) if levels else stock

    def tell_again(self, storehouse: str) -> None:
        for material, grant in self.grants.items():
            if self.owners[material] == storehouse:
                grant.told = None

    def _show(self, stock: Stock, material: str) -> None:
        stock.levels[material] = Level(self.grants[material].left)
