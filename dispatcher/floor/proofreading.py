"""Finds what looks like a mistake in an event that has been accepted."""

from collections.abc import Callable, Iterator
from typing import Generic

from dispatcher.floor.cautions import Doubt, unused_field
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.spellings import ListedNames
from dispatcher.floor.stock import Use
from schemas.errors import shown
from schemas.events import Event, OrderArrived, OrderChanged, OrderEvent, StockEvent

# The journal does not tell this penalty from one that was left out.
_USUAL_PENALTY = 1


class Proofreader(Generic[OrderT]):
    def __init__(self, floor: Floor[OrderT], material_of: Callable[[OrderT], Use | None]) -> None:
        self._floor = floor
        self._material_of = material_of
        self._parts = ListedNames(floor.settings.known_parts())
        self._materials = ListedNames(floor.settings.known_materials())

    def doubts(self, event: Event) -> Iterator[Doubt]:
        if not isinstance(event, OrderEvent | StockEvent):
            return
        fields = event.given()
        if material := fields.get("material"):
            known = self._materials.spelling_of(material) or self._first_spelling(material)
            yield from _other_case("material", material, known)
        if part := fields.get("part"):
            yield from _other_case("part", part, self._parts.spelling_of(part) or part)
        if event.only_asks and fields.get("revenue"):
            yield unused_field(event, "revenue", "has no effect on a quote, which counts only penalties")
        if event.only_asks and fields.get("info"):
            yield unused_field(event, "info", "has no effect on a quote, which leads to no release")
        if event.only_asks and fields.get("into_stock"):
            yield unused_field(event, "into_stock", "has no effect on a quote, which makes nothing")
        if isinstance(event, OrderArrived | OrderChanged) and (order := self._floor.book.open.get(event.order)):
            if "material_quantity" in fields and self._material_of(order) is None:
                yield unused_field(event, "material_quantity", "has no effect on an order that has no material")
            if fields.get("penalty", _USUAL_PENALTY) != _USUAL_PENALTY and order.due is None:
                yield unused_field(event, "penalty", "has no effect on an order that has no due date")

    def _first_spelling(self, material: str) -> str:
        floor = self._floor
        if not floor.spellings.spellings:
            # A cell from an older database has stock and orders, but has noted no spellings.
            uses = filter(None, map(self._material_of, floor.book.open.values()))
            for name in (*floor.stock.levels, *(use.material for use in uses)):
                if name != material:
                    floor.spellings.first(name)
        return floor.spellings.first(material)


def _other_case(what: str, name: str, known: str) -> Iterator[Doubt]:
    if name != known:
        reason = f"{what}: {shown(name)} differs from {shown(known)} only by case, and is taken to be another {what}"
        yield Doubt(cause=f"{what} {name}", reason=reason)
