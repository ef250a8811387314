"""A customer order, and its part in each cell."""

from dataclasses import dataclass, field

from pydantic import JsonValue

from dispatcher.floor.orders import Order, OrderBook
from schemas.links import LinkProgress
from schemas.products import WayEntry
from schemas.times import to_text


@dataclass(slots=True)
class Leg:
    # As the plant file had it when the order came.
    entry: WayEntry
    # The version of the order that the cell has answered last, and its answer.
    answered: int = 0
    taken: bool = False
    refused: str | None = None
    heard: LinkProgress | None = None

    @property
    def cell(self) -> str:
        return self.entry.cell

    @property
    def progress(self) -> LinkProgress | None:
        """Until the cell has taken the order, what it tells may be about another with the same id."""
        return self.heard if self.taken else None

    @property
    def is_finished(self) -> bool:
        return self.progress is not None and self.progress.state == "finished"


@dataclass(slots=True, kw_only=True)
class CustomerOrder(Order):
    product: str
    legs: list[Leg] = field(default_factory=list)
    # Counts what the cells have been told of it, and the version at which they were last asked for their progress.
    version: int = 0
    watch_version: int = 0
    # The last quantity that no cell refused.
    agreed_quantity: int = 1
    # The last thing that a cell would not do, and whether the order was cancelled for it.
    refusal: str | None = None
    is_refused: bool = False

    def terms(self, number: int) -> dict[str, JsonValue]:
        """The fields of its order in a cell. Those before the last learn their urgency from the links."""
        entry = self.legs[number].entry
        terms = entry.fields_for(self.quantity) | {"penalty": 0}
        if self.info:
            terms["info"] = self.info
        if number > 0:
            link: dict[str, JsonValue] = {"cell": self.legs[number - 1].cell, "order": self.order}
            terms["after"] = [link | {"transfer": entry.transfer} if entry.transfer else link]
        elif self.earliest_start is not None:
            terms["earliest_start"] = to_text(self.earliest_start)
        if number == len(self.legs) - 1:
            terms["penalty"] = self.penalty
            if self.due is not None:
                terms["due"] = to_text(self.due)
        return terms

    def leg_in(self, cell: str) -> Leg | None:
        return next((leg for leg in self.legs if leg.cell == cell), None)


CustomerBook = OrderBook[CustomerOrder]
