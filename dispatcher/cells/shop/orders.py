"""An order in a shop: a quantity that follows its own steps, or those of a part."""

from dataclasses import dataclass, field

from pydantic import SkipValidation

from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import Order
from dispatcher.floor.saving import Setting
from schemas.routes import Route
from schemas.steps import SentStep


@dataclass(slots=True, kw_only=True)
class ShopOrder(Order):
    part: str = ""
    steps: list[SentStep] | None = None
    # The number of its latest sub-batch.
    lots: int = 0
    # Pieces that were finished while it was cancelled, and so went into no kit.
    outside_kits: int = 0
    # Its steps as the plant file resolves them. Only the catalogue sets this, when it is first asked.
    route: Setting[SkipValidation[Route]] = field(default=(), compare=False, repr=False)

    @property
    def holds_card(self) -> bool:
        """One that must wait for other orders gives its card up meanwhile, since they may need it."""
        return self.released > 0 and not self.awaits

    @property
    def free_since(self) -> float | None:
        """From when its first steps may begin. None while it waits for other orders."""
        return None if self.awaits else max(self.arrived, self.earliest_start or 0.0, self.cleared_at or 0.0)

    def next_lot(self) -> int:
        self.lots += 1
        return self.lots


ShopFloor = Floor[ShopOrder]
