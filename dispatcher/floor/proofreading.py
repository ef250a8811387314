"""Finds what looks like a mistake in an event that has been accepted."""

from collections.abc import Callable, Iterator
from typing import Generic

from dispatcher.floor.cautions import Doubt
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.spellings import ListedNames
from dispatcher.floor.stock import Use
from schemas.errors import shown
from schemas.events import Event, OrderEvent, StockEvent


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
