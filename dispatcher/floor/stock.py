"""Stock levels, and how scarce stock is shared out. A material that was never reported is taken to be there."""

from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from pydantic import Field

from dispatcher.floor.deliveries import Deliveries
from dispatcher.floor.orders import Order
from dispatcher.floor.refusal import Refused
from dispatcher.floor.wording import figure
from schemas.errors import shown
from schemas.limits import MOST_MATERIALS

# Amounts that differ by less than this are the same.
ROUNDING = 1e-9


class Use(NamedTuple):
    """An amount of a material."""

    material: str
    amount: float

    def times(self, pieces: float) -> "Use":
        return Use(self.material, self.amount * pieces)


class Claim(NamedTuple):
    """An order's wish for the material of its unreleased pieces."""

    order: Order
    material: str
    per_piece: float
    # The time units that it can wait without being late.
    slack: float
    # It can use its pieces only in multiples of this, or all of them.
    multiple: int
    # The pieces that have their share already.
    covered: int = 0
    # The penalty that it is spared by not having to wait for new stock.
    saving: float = 0.0
    # The time units that the order takes.
    work: float = 0.0

    @property
    def pieces(self) -> int:
        return self.order.unsupplied - self.covered

    @property
    def amount(self) -> float:
        return self.per_piece * self.pieces

    def against_a_wait_of(self, units: float) -> "Claim":
        return self._replace(saving=self.order.penalty * max(0.0, units - self.slack))


@dataclass(slots=True)
class Level:
    level: float
    # The sender's time of the report.
    at: float | None = None


@dataclass
class Stock:
    levels: Annotated[dict[str, Level], Field(alias="stock")] = field(default_factory=dict)
    deliveries: Deliveries = field(default_factory=Deliveries)

    def report(self, material: str, level: float, stamp: float | None) -> bool:
        """Takes the storehouse's word for a level, and returns whether that is news."""
        last = self.levels.get(material)
        if last is None and len(self.levels) >= MOST_MATERIALS:
            raise Refused(f"material: the cell already knows its limit of {MOST_MATERIALS} materials")
        if last is not None and last.at is not None and stamp is not None and stamp < last.at:
            raise Refused(f"at: older than the last level of {shown(material)}, which has overtaken it")
        if last is not None and level > last.level:
            self.deliveries.receive(material, level - last.level)
        self.levels[material] = Level(level, stamp)
        return last is None or last.level != level

    def available(self, material: str | None) -> float:
        """A level below zero leaves nothing to use."""
        return max(0.0, self.levels[material].level) if material in self.levels else float("inf")

    def covers(self, use: Use) -> bool:
        return use.amount <= self.available(use.material) + ROUNDING

    def take(self, use: Use) -> Use | None:
        """Takes as much as is there, and returns that. Nothing is taken of a material that was never reported."""
        if use.material not in self.levels:
            return None
        held = self.levels[use.material]
        taken = min(use.amount, self.available(use.material))
        held.level = round(held.level - taken, 9)
        return Use(use.material, taken)

    def give_back(self, use: Use) -> None:
        held = self.levels[use.material]
        held.level = round(held.level + use.amount, 9)

    def shortage(self, use: Use) -> str:
        level = self.levels[use.material].level
        rivalry = "" if level < use.amount else ", but other orders save more with it"
        needs = f"it needs {figure(use.amount)} and {figure(level)} is in stock"
        return f"waits for material {use.material}: {needs}{rivalry}"


def share(level: float, claims: list[Claim]) -> dict[str, int]:
    """How many pieces each order may start with this much of a material, for those orders that cannot start all.

    Rushed orders come first. Then orders are covered whole, by their saving for each unit of material, unless the
    single largest saving is worth more than that. What is left starts as many pieces as it can.
    """
    level += ROUNDING
    return _best_share(level, claims).allowed if sum(claim.amount for claim in claims) > level else {}


class _Share(NamedTuple):
    saving: float
    allowed: dict[str, int]


def _best_share(level: float, claims: list[Claim]) -> _Share:
    by_rate = sorted(claims, key=lambda claim: (-claim.saving / claim.amount, claim.order.due or float("inf")))
    affordable = (claim for claim in by_rate if claim.amount <= level)
    largest = max(affordable, key=lambda claim: claim.saving, default=by_rate[0])
    largest_first = [largest, *(claim for claim in by_rate if claim is not largest)]
    return max(_share_in_turn(level, by_rate), _share_in_turn(level, largest_first), key=lambda share: share.saving)


def _share_in_turn(level: float, claims: list[Claim]) -> _Share:
    saving = 0.0
    short = []
    for claim in sorted(claims, key=lambda claim: claim.order.rush or float("inf")):
        if claim.amount <= level:
            level -= claim.amount
            saving += claim.saving
        else:
            short.append(claim)
    allowed = {}
    for claim in short:
        pieces = int(level / claim.per_piece) // claim.multiple * claim.multiple
        allowed[claim.order.order] = pieces
        level -= pieces * claim.per_piece
    return _Share(saving, allowed)
